"""The run's side of `CutPoint`: what cut families are shown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sid.core.cut import Box, Cut, Duals, Reading
from sid.core.errors import InputError
from sid.core.oracle import Oracle
from sid.core.protocols import CutFamily
from sid.core.risk import Requirement
from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.evaluation.objective import excess
from sid.evaluation.record import Evaluation


@dataclass(frozen=True)
class OraclePoint:
    """One oracle at one input. Seen for a `requirement`, it is feasible where that is met.

    Without an `evaluation`, only the relaxation can be asked.
    """

    run: Run
    place: int
    point: Vector
    evaluation: Evaluation | None = None
    expected: Vector | None = None
    requirement: Requirement | None = None
    known_bound: float | None = None
    losing_cost: float = math.inf

    @property
    def _evaluation(self) -> Evaluation:
        return self.evaluation or self.run.probe([(self.place, self.point)])[0]

    @property
    def oracle(self) -> Oracle:
        return self.run.problem.all_oracles[self.place]

    @property
    def feasible(self) -> bool:
        evaluation, requirement = self._evaluation, self.requirement
        return evaluation.feasible and (requirement is None or excess(requirement, evaluation) <= 0)

    @property
    def value(self) -> float:
        if self._risky:
            return self.run.objective.sign * self.run.objective.term(self._evaluation)
        return self._evaluation.value

    @property
    def _risky(self) -> bool:
        return self.run.problem.risk is not None and self.requirement is None

    @property
    def proven(self) -> float:
        evaluation = self._evaluation
        if evaluation.proven == evaluation.value:
            return self.value
        return -self.sign * math.inf if self._risky else evaluation.proven

    @property
    def parts(self) -> Vector:
        return np.array([self.value]) if self._risky else self._evaluation.parts

    @property
    def box(self) -> Box:
        return self.run.model.box(self.place)

    @property
    def sign(self) -> int:
        return self.run.objective.sign if self.requirement is None else self.requirement.sign

    @property
    def bound(self) -> float | None:
        return self.oracle.bound if self.known_bound is None else self.known_bound

    @property
    def relaxation(self) -> Duals:
        return self.run.master.relaxation(self.place)

    @property
    def probing(self) -> bool:
        return self.run.model.may_probe(self.place)

    @property
    def theta(self) -> Vector:
        count = len(self.parts)
        if self.expected is None or len(self.expected) != count:
            return np.full(count, -self.sign * math.inf)
        return self.expected

    @property
    def losing(self) -> float:
        return self.sign * self.losing_cost

    def evaluate(self, points: Sequence[Vector]) -> Sequence[Reading]:
        inputs = [np.array(point, dtype=float) for point in points]
        evaluations = self.run.probe((self.place, point) for point in inputs)
        return [
            OraclePoint(self.run, self.place, point, evaluation, requirement=self.requirement)
            for point, evaluation in zip(inputs, evaluations, strict=True)
        ]

    def cuts(self, family: CutFamily) -> list[Cut]:
        made = family(self)
        cuts = list(made) if isinstance(made, Iterable) else [made]
        if not all(isinstance(cut, Cut) for cut in cuts):
            raise InputError(f"The cut family {family!r} must return a sid.cuts.Cut, or several.")
        return cuts
