"""What a monotone oracle's evaluations say of the boxes that lie on their worse side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sid.core.risk import Requirement
from sid.core.shapes import Vector
from sid.core.text import number
from sid.cuts import CombinatorialCut, MonotoneCut
from sid.cuts.oriented import better_way
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run
from sid.methods.exact.audit import Contradiction
from sid.methods.exact.families import Families

FEWEST_INPUTS, FEWEST_LEVELS = 3, 16
"""With fewer of both, the tables of the starting cuts say nearly all that there is to say."""


def corners_of(run: Run, families: Sequence[Families]) -> list[Corners]:
    """For the objective's oracles and then the requirements; none if boxes would not pay.

    Cuts do better for an oracle that has parts, or that depends on few inputs at a time.
    """
    best, model, size = run.best, run.model, run.objective.size
    if best is None or not size or math.isinf(best.cost) or not model.input_box.discrete:
        return []
    if run.objective.joint and size > 1:
        return []
    for place, oracle in enumerate(run.problem.all_oracles):
        if not oracle.monotone or oracle.relaxation or not model.may_probe(place):
            return []
    wide = False
    for place, evaluation in enumerate(best.evaluations[:size]):
        at = OraclePoint(run, place, model.inputs(best.point, place), evaluation)
        if len(at.parts) > 1 and MonotoneCut(by_part=True) in families[place].exact:
            return []
        levels = at.box.upper - at.box.lower + 1
        if (levels > 1).sum() >= FEWEST_INPUTS or levels.max() > FEWEST_LEVELS:
            movable = int(
                np.sum(at.point != (at.box.upper if better_way(at) > 0 else at.box.lower))
            )
            windows = [{j for j, _ in cut.steps} for cut in at.cuts(MonotoneCut(by_part=False))]
            few = max(movable / 2, (levels > 1).sum() / 3)
            wide |= movable < 2 or not any(len(window) <= few for window in windows)
    views = [*((None, place) for place in range(size)), *run.objective.requirements]
    return [Corners(run, o, r, families[o]) for r, o in views] if wide else []


class Corners:
    """One oracle, seen for the objective or for a requirement. Its cost is infinite where the
    requirement is missed. Every new evaluation is held against all the others."""

    def __init__(
        self, run: Run, place: int, requirement: Requirement | None, families: Families
    ) -> None:
        self._run, self.columns, box = run, run.model.maps[place].columns, run.model.box(place)
        self._at = at = OraclePoint(run, place, box.lower, requirement=requirement)
        self.way = better_way(at)
        worst, best = at.evaluate([box.lower, box.upper][:: self.way])
        ordered = (
            CombinatorialCut() in families.feasibility and best.feasible and not worst.feasible
        )
        self._refusal = math.inf if ordered else -math.inf
        """What a refusal says of the worse inputs."""
        self._least = -math.inf if requirement or at.bound is None else at.sign * at.bound
        self._readings: dict[bytes, OraclePoint] = {}
        self._table = np.zeros((64, len(self.columns) + 2))
        """A row for each reading: its inputs, larger where better; its proven cost; its cost."""
        count = run.objective.count(place, run.sample)
        for point, evaluation in run.evaluator.known(place, count, family=run.assessor.family):
            self._learn(replace(at, point=point * 1.0, evaluation=evaluation))

    def corner(self, lower: Vector, upper: Vector) -> Vector:
        return (upper if self.way > 0 else lower)[self.columns] + 0.0

    def floor(self, lower: Vector, upper: Vector, simulate: bool) -> float:
        corner = self.corner(lower, upper)
        if simulate and corner.tobytes() not in self._readings:
            (evaluation,) = self._run.probe([(self._at.place, corner)])
            self._learn(replace(self._at, point=corner, evaluation=evaluation))
        table = self._table[: len(self._readings)]
        better = (table[:, :-2] >= self.way * corner).all(axis=1)
        return float(table[better, -2].max(initial=self._least))

    def refuses(self, point: Vector) -> bool:
        reading = self._readings.get((point[self.columns] + 0.0).tobytes())
        return reading is not None and not reading.feasible

    def _learn(self, at: OraclePoint) -> None:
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
        old, slack = self._table[:size], 1e-6 * abs(costs[1]) + self._rounding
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
