"""What an oracle's evaluations say of other inputs: if it is monotone, of all that are worse."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sid.core.cut import Box
from sid.core.risk import Requirement
from sid.core.shapes import Vector
from sid.core.text import number
from sid.cuts import CombinatorialCut, MonotoneCut
from sid.cuts.oriented import better_way
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run
from sid.methods.exact.audit import Contradiction, readings
from sid.methods.exact.families import Families

FEWEST_INPUTS, FEWEST_LEVELS = 3, 16
"""With fewer of both, tables or the starting cuts soon say all that there is to say."""


def corners_tell(run: Run, families: Sequence[Families]) -> bool:
    """Whether the inputs are integers, and the evaluations are all that there is to go by. Cuts do
    better for an oracle that has a relaxation, or monotone parts."""
    best, size = run.best, run.objective.size
    if best is None or not size or math.isinf(best.cost) or not run.model.input_box.discrete:
        return False
    if (run.objective.joint and size > 1) or any(o.relaxation for o in run.problem.all_oracles):
        return False
    return not any(
        len(at.parts) > 1 and MonotoneCut(by_part=True) in families[at.place].exact and at.probing
        for at in _at_best(run)
    )


def corners_of(run: Run, families: Sequence[Families]) -> list[Corners]:
    """For the objective's oracles, and then for the requirements."""
    views = [*((None, place) for place in range(run.objective.size)), *run.objective.requirements]
    return [Corners(run, place, requirement, families[place]) for requirement, place in views]


def boxes_pay(run: Run) -> bool:
    """Whether any corner may be simulated, and an oracle depends on many inputs at a time."""
    oracles = enumerate(run.problem.all_oracles)
    if not all(oracle.monotone and run.model.may_probe(place) for place, oracle in oracles):
        return False
    for at in _at_best(run):
        levels = at.box.upper - at.box.lower + 1
        if (levels > 1).sum() >= FEWEST_INPUTS or levels.max() > FEWEST_LEVELS:
            movable = np.sum(at.point != (at.box.upper if better_way(at) > 0 else at.box.lower))
            windows = [{j for j, _ in cut.steps} for cut in at.cuts(MonotoneCut(by_part=False))]
            few = max(movable / 2, (levels > 1).sum() / 3)
            if movable < 2 or not any(len(window) <= few for window in windows):
                return True
    return False


def _at_best(run: Run) -> Iterator[OraclePoint]:
    best = run.best
    assert best is not None
    for place, evaluation in enumerate(best.evaluations[: run.objective.size]):
        yield OraclePoint(run, place, run.model.inputs(best.point, place), evaluation)


class Corners:
    """One oracle, seen for the objective or for a requirement. Its cost is infinite where the
    requirement is missed. Every new evaluation is held against all the others."""

    def __init__(
        self, run: Run, place: int, requirement: Requirement | None, families: Families
    ) -> None:
        self._run, self.columns, box = run, run.model.maps[place].columns, run.model.box(place)
        self._at = at = OraclePoint(run, place, box.lower, requirement=requirement)
        self.place, self.way, self.monotone = place, better_way(at), bool(at.oracle.monotone)
        self._bears_on = np.greater_equal if self.monotone else np.equal
        ordered = self.monotone and at.probing
        if ordered:
            worst, best = at.evaluate([box.lower, box.upper][:: self.way])
            ordered = best.feasible and not worst.feasible
            ordered &= CombinatorialCut() in families.feasibility
        self._refusal = math.inf if ordered else -math.inf
        """What a refusal says of the worse inputs."""
        self._least = 0.0 if requirement else -math.inf if at.bound is None else at.sign * at.bound
        self._readings: dict[bytes, OraclePoint] = {}
        self._table = np.zeros((64, len(box.lower) + 2))
        """A row for each reading: its inputs, larger where better; its proven cost; its cost."""
        for reading in readings(run, place, requirement):
            self._learn(reading)

    def corner(self, lower: Vector, upper: Vector) -> Vector:
        return (upper if self.way > 0 else lower)[self.columns] + 0.0

    def floor(self, lower: Vector, upper: Vector, simulate: bool) -> float:
        corner = self.corner(lower, upper)
        if simulate:
            self.read(corner)
        table = self._table[: len(self._readings)]
        better = (table[:, :-2] >= self.way * corner).all(axis=1)
        return float(table[better, -2].max(initial=self._least))

    def floors(self, points: Vector) -> Vector:
        """The least that each of these inputs may cost."""
        table = self._table[: len(self._readings)]
        better = np.ones((len(points), len(table)), bool)
        for j, values in enumerate(self.way * points.T):
            better &= self._bears_on(table[:, j], values[:, None])
        floors = np.where(better, table[:, -2], -math.inf).max(axis=1, initial=self._least)
        for refused in table[np.isinf(table[:, -1]), :-2]:
            floors[(self.way * points == refused).all(axis=1)] = math.inf
        return floors

    def knows(self, inputs: Vector) -> bool:
        return (inputs + 0.0).tobytes() in self._readings

    def read(self, inputs: Vector) -> bool:
        """Simulate these inputs, and say whether they were new."""
        if new := not self.knows(_on_grid(inputs, self._at.box)):
            (evaluation,) = self._run.probe([(self.place, inputs)])
            self._learn(replace(self._at, point=inputs, evaluation=evaluation))
        return new

    def refuses(self, point: Vector) -> bool:
        reading = self._readings.get((point[self.columns] + 0.0).tobytes())
        return reading is not None and not reading.feasible

    def _learn(self, at: OraclePoint) -> None:
        at = replace(at, point=_on_grid(at.point, at.box))
        assert at.evaluation is not None
        if not at.feasible:
            costs = math.inf if at.evaluation.feasible else self._refusal, math.inf
        elif at.requirement is not None:
            costs = 0.0, 0.0
        else:
            costs = at.sign * at.proven, at.sign * at.value
        size = len(self._readings)
        if size == len(self._table):
            self._table = np.vstack([self._table, self._table])
        self._table[size] = new = np.append(self.way * at.point, costs)
        self._readings[at.point.tobytes()] = at
        old, slack = self._table[: size * self.monotone], 1e-6 * abs(costs[1]) + self._rounding
        above = (old[:, :-2] >= new[:-2]).all(axis=1) & (old[:, -2] > costs[1] + slack)
        below = (old[:, :-2] <= new[:-2]).all(axis=1) & (
            old[:, -1] + 1e-6 * np.abs(old[:, -1]) + self._rounding < costs[0]
        )
        for k in np.flatnonzero(above | below)[:1]:
            other = list(self._readings.values())[k]
            raise self._contradiction(*((at, other) if above[k] else (other, at)))

    @property
    def _rounding(self) -> float:
        best = self._run.best
        return 0.0 if best is None else 1e-9 * abs(best.cost)

    def _contradiction(self, worse: OraclePoint, better: OraclePoint) -> Contradiction:
        """The inputs that should have been worse gave the better value."""
        place, where = self._at.place, self._run.evaluator.where
        who = f'Oracle "{self._run.problem.oracle_names[place]}"'
        found = f"{number(worse.value)} at ({where(place, worse.point)})"
        if better.evaluation is not None and not better.evaluation.feasible:
            text = f"{who} is infeasible at ({where(place, better.point)}), but gives {found}."
            return Contradiction(text, (place, "feasibility"))
        other = f"{number(better.value)} at ({where(place, better.point)})"
        text = f"{who} is declared {better.oracle.monotone}, but gives {found} and {other}."
        return Contradiction(text, None)


def _on_grid(inputs: Vector, box: Box) -> Vector:
    """An expression's value may be off by rounding."""
    return (box.at(box.levels(inputs)) if box.grids else inputs) + 0.0
