"""What simulation feeds back to the search: which candidates are promising, and the base."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from sid.engine.incumbent import ELITE
from sid.engine.run import Run
from sid.evaluation.visit import Visit

FIRST_SIMULATED = 5
LONG_SHOTS = 0.1
"""The share simulated of those that could win only if their estimate is unusually true."""
TEMPERATURE = 0.1
"""As a share of the usual worsening."""


@dataclass
class Candidate:
    """cost: simulated if it has a visit; else its estimate, corrected as the base's was."""

    point: Any
    estimate: float
    cost: float
    visit: Visit | None = None


class Steering:
    def __init__(self, run: Run, paired: bool) -> None:
        self._run, self._paired = run, paired
        self.sample = run.sample
        self.base: Candidate | None = None
        self.simulated: dict[Hashable, Candidate] = {}
        self._least_gap, self._most_gap = math.inf, -math.inf
        """Of simulated cost over estimate."""
        self._worsenings: deque[float] = deque(maxlen=50)

    def consider(self, point: Any, estimate: float) -> None:
        base, key = self.base, self._run.domain.key(point)
        candidate = self.simulated.get(key)
        if candidate is None and self._promising(estimate):
            candidate = self._simulate(point, estimate)
        if candidate is None and base is not None:
            candidate = Candidate(point, estimate, base.cost + estimate - base.estimate)
        if candidate is not None and (base is None or self._accepts(candidate, base)):
            self.base = candidate

    @property
    def centre(self) -> Any:
        """The base or, half of the time, the best."""
        best, base = self._run.best, self.base
        chosen: Any = base if best is None or self._run.rng.random() < 0.5 else best
        return chosen.point

    def consider_aside(self, point: Any, estimate: float) -> None:
        """A point that the engine has not searched, which only a simulation can make the base."""
        new = math.isfinite(estimate) and self._run.domain.key(point) not in self.simulated
        if new and self._promising(estimate):
            candidate = self._simulate(point, estimate)
            if self.base is None or _rank(candidate) <= _rank(self.base):
                self.base = candidate

    def grow(self) -> None:
        """Double the short simulation, for the elite first."""
        keys = (visit.key for visit in self._run.elite.members()[:ELITE])
        elite = [self.simulated[key] for key in keys if key in self.simulated]
        self.sample *= 2
        self.simulated, self._least_gap, self._most_gap = {}, math.inf, -math.inf
        best = self._run.best
        for each in sorted(elite, key=lambda each: best is None or each.point is not best.point):
            self._simulate(each.point, each.estimate, paired=False)
        self.base = min(self.simulated.values(), key=_rank, default=self.base)

    def _promising(self, estimate: float) -> bool:
        run, best = self._run, self._run.best
        if best is None or best.violation:
            return True
        if not run.objective.size:  # the cost needs no simulation
            return estimate < best.cost
        if len(self.simulated) < FIRST_SIMULATED:
            return True
        if not run.objective.noisy:
            return estimate + self._least_gap < best.cost or self._long_shot(estimate, best)
        elite = [visit for visit in run.elite.members()[:ELITE] if visit.feasible]
        bar = max(visit.cost for visit in elite) if elite else math.inf
        return estimate + self._least_gap < bar or self._long_shot(estimate, best)

    def _long_shot(self, estimate: float, best: Visit) -> bool:
        hope = min(2 * self._least_gap - self._most_gap, 0)
        return estimate + hope < best.cost and self._run.rng.random() < LONG_SHOTS

    def _simulate(self, point: Any, estimate: float, paired: bool = True) -> Candidate:
        run, best, few = self._run, self._run.best, self._run.objective.whole(self.sample // 4)
        candidate = None
        tested = paired and self._paired and 10 <= few < self.sample and run.objective.noisy
        if tested and best is not None and best.feasible and not run.objective.requirements:
            (glance,) = run.assessor.visits([point], few)
            worse, error = run.assessor.difference(glance, best) if glance.feasible else (0.0, 0.0)
            if worse > 2.5 * error > 0:
                run.record(glance, estimate=estimate)
                candidate = Candidate(point, estimate, best.cost + worse, glance)
        if candidate is None:
            visit = run.visit(point, self.sample, estimate=estimate)
            candidate = Candidate(point, estimate, visit.cost, visit)
        if math.isfinite(gap := candidate.cost - estimate):
            self._least_gap, self._most_gap = min(self._least_gap, gap), max(self._most_gap, gap)
        self.simulated[run.domain.key(point)] = candidate
        return candidate

    def _accepts(self, candidate: Candidate, base: Candidate) -> bool:
        new, old = _rank(candidate), _rank(base)
        if candidate.visit is None and self._run.objective.requirements:
            return False
        if new <= old or new[:2] != old[:2] or math.isinf(candidate.cost):
            return new <= old
        self._worsenings.append(worse := candidate.cost - base.cost)
        return self._run.rng.random() < math.exp(-worse / (TEMPERATURE * fmean(self._worsenings)))


def _rank(candidate: Candidate) -> tuple[bool, float, float]:
    standing = (False, 0.0) if candidate.visit is None else candidate.visit.rank[:2]
    return *standing, candidate.cost
