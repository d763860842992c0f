"""When, under noise, the default method doubles its sample."""

from __future__ import annotations

import math

import numpy as np

from sid.engine.incumbent import ELITE
from sid.evaluation.visit import Visit
from sid.methods.default.descent import Descent

UNLIMITED_GROWTH = 8
"""How far the sample may grow when no limit says what can be afforded."""


class Growth:
    def __init__(self, descent: Descent) -> None:
        self._descent, self._run = descent, descent.run
        self._grown_at = self._descent_cost = descent.run.budget.replications
        self.escapes_pay = not descent.geometry.general[descent.geometry.free].all()
        """Taken for granted with binaries; with other inputs, once an escape has clearly won."""

    @property
    def only_polishes(self) -> bool:
        """Escapes had their chance on the first sample, and none clearly won."""
        return not self.escapes_pay and self._descent.sample > self._run.objective.sample

    @property
    def due(self) -> bool:
        """Escapes are cheapest on a small sample, so each size gets its share of them first."""
        if self.only_polishes:
            return self.worthwhile
        escaped = self._run.budget.replications - self._grown_at
        return self._may_grow() and escaped >= self._descent_cost * (
            0.5 if self._noise_hides() else 4
        )

    @property
    def worthwhile(self) -> bool:
        return self._may_grow() and self._noise_hides()

    def _may_grow(self) -> bool:
        if not self._run.problem.noisy:
            return False
        run, budget, descent = self._run, self._run.budget, self._descent
        left = budget.replications_left
        if math.isfinite(budget.time_limit):
            left = min(left, budget.seconds_left * budget.replications / budget.seconds)
        if math.isinf(left):
            return descent.sample < UNLIMITED_GROWTH * run.objective.sample
        return left >= (3 if self.escapes_pay else 1.2) * descent.surveyor.cost(2 * descent.sample)

    def _noise_hides(self) -> bool:
        """Whether the incumbent's lead, or a requirement's verdict, is within the noise."""
        run, best = self._run, self._run.best
        if best is None or math.isinf(best.cost):
            return False
        if run.objective.requirements or self._descent.sample < 2 * run.objective.sample:
            return True
        rivals = (
            run.assessor.difference(v, best)
            for v in run.elite.members()[:ELITE]
            if v.key != best.key
        )
        return any(error > 0 and worse < 2.5 * error for worse, error in rivals)

    def double(self) -> Visit:
        """Double the sample, and descend again from the best of the elite."""
        run, descent = self._run, self._descent
        began = run.budget.replications
        leaders = [run.best, *run.elite.members()[: 3 * self.escapes_pay]] if run.best else []
        descent.sample *= 2
        descent.terms.handicaps = np.zeros(descent.terms.size)
        home = min((descent.visit(v.point) for v in leaders), key=lambda v: v.rank)
        descent.steps = descent.finest_steps(home)
        home = descent.descend(home)
        self._grown_at = run.budget.replications
        self._descent_cost = self._grown_at - began
        return home
