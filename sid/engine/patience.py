"""Ends a search early, whatever its method, once it has stopped gaining."""

from __future__ import annotations

import math

from sid.core.history import Iterate
from sid.engine.run import Run
from sid.evaluation.budget import Stop
from sid.evaluation.visit import Visit

SIGNIFICANT = 1e-5
"""Of the range of costs. A smaller gain does not renew the patience."""


class Patience:
    """evaluations: with no gain. As many iterates with no new call end the search too.
    significant: the least gain in cost that counts.
    """

    def __init__(self, run: Run, evaluations: int, significant: float) -> None:
        self._run, self._evaluations, self._significant = run, evaluations, significant
        self._renew()

    def _renew(self) -> None:
        budget = self._run.budget
        self._mark, self._idle, self._spent = self._run.best, 0, budget.replications
        budget.patience_ends = budget.evaluations + self._evaluations

    def follow(self, _: Iterate) -> None:
        run, budget = self._run, self._run.budget
        if run.bound.value > -math.inf:  # a proof goes on to its end
            budget.patience_ends = math.inf
        elif run.best is not None and self._gains(run.best):
            self._renew()
        else:
            self._idle += budget.replications == self._spent
            self._spent = budget.replications
            if self._idle >= self._evaluations:
                raise Stop("converged")

    def _gains(self, new: Visit) -> bool:
        if (old := self._mark) is None:
            return True
        if new.rank[:2] != old.rank[:2]:
            return new.feasible > old.feasible or new.violation < (1 - SIGNIFICANT) * old.violation
        return new.cost < old.cost - max(self._significant, 0.1 * SIGNIFICANT * abs(new.cost))
