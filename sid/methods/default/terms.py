"""The quantities that get local cuts: each oracle of the objective, and each requirement."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.evaluation.objective import excess
from sid.evaluation.record import Evaluation
from sid.evaluation.visit import Visit


@dataclass(frozen=True)
class Facet:
    """A local cut: a term's value at `anchor`, and its change when one input moves.

    Input j changes it by `up[j]` on rising by `rise[j]`, and by `down[j]` on falling by
    `fall[j]`. A distance of 0 says that the input cannot go that way.
    """

    term: int
    value: float
    anchor: Vector
    rise: Vector
    fall: Vector
    up: Vector
    down: Vector

    @cached_property
    def slopes(self) -> Vector:
        """Of the chord between the two sides."""
        span = self.rise + self.fall
        return np.divide(self.up - self.down, span, out=np.zeros(len(span)), where=span > 0)

    def curve(self, k: int, offsets: Vector) -> Vector:
        """Input k's effect: the parabola through its secants if convex, else the two lines."""
        rise, fall = self.rise[k], self.fall[k]
        ahead = self.up[k] / rise if rise else self.slopes[k]
        behind = -self.down[k] / fall if fall else ahead
        if ahead <= behind:
            return np.where(offsets > 0, ahead, behind) * offsets
        bend = (ahead - behind) / (rise + fall)
        return (ahead - bend * rise) * offsets + bend * offsets**2


class Terms:
    """The objective's terms come first, then the requirements'. For all, lower is better."""

    def __init__(self, run: Run) -> None:
        self._run, self._objective = run, run.objective
        self.size = run.objective.size
        self.oracles = [*range(self.size), *(oracle for _, oracle in run.objective.requirements)]
        self.handicaps = np.zeros(self.size)
        """Added to the terms of a worst case, to press on one that will not come down."""
        self.tilt = 0.15
        """Under a worst case, the weight of the terms' mean, which gives plateaus a slope."""

    def of_oracle(self, oracle: int) -> list[int]:
        return [term for term, own in enumerate(self.oracles) if own == oracle]

    def level(self, term: int, evaluation: Evaluation) -> float:
        if term < self.size:
            return self._objective.term(evaluation)
        return excess(
            self._run.objective.requirements[term - self.size][0],
            evaluation,
            self._run.assessor.caution,
        )

    def change(
        self, term: int, base: Evaluation, probe: Evaluation, others: Sequence[Evaluation]
    ) -> float:
        """A term's paired difference between two evaluations. `others` are all oracles' at
        the base, which matter where risk is taken of their sum."""
        if term >= self.size:
            requirement = self._run.objective.requirements[term - self.size][0]
            return excess(requirement, probe) - excess(requirement, base)
        objective = self._objective
        if others and objective.joint and not objective.worst_case:
            rest = [each.head(probe.count) if probe.count > 1 else each for each in others]
            return objective.total([*rest[:term], probe, *rest[term + 1 :]]) - objective.total(rest)
        return objective.term(probe) - objective.term(base)

    def merit(self, visit: Visit) -> tuple[bool, float, float]:
        """What a descent lowers. The incumbent is still judged by the true objective."""
        cost = visit.cost
        if self._objective.worst_case and self.size and np.isfinite(cost):
            levels = [self.level(term, visit.evaluations[term]) for term in range(self.size)]
            cost += self.tilt * sum(levels) / self.size
            cost += max(levels + self.handicaps) - max(levels)
        return not visit.feasible, visit.violation, cost

    def improves(self, visit: Visit, on: Visit) -> bool:
        new, old = self.merit(visit), self.merit(on)
        if new[:2] != old[:2]:
            return new[:2] < old[:2]
        return new[2] < old[2] - 1e-10 * abs(old[2])
