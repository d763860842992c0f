"""Declarations can be false, so every cut is held against every evaluation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sid.core.cut import Box, Cut
from sid.core.risk import Requirement
from sid.core.shapes import Vector
from sid.core.text import number
from sid.cuts.oriented import better_way
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run


class Contradiction(Exception):
    """doubt: the reading of `monotone` to give up, if the proof can go on without it."""

    def __init__(self, message: str, doubt: tuple[int, str] | None) -> None:
        super().__init__(message)
        self.doubt = doubt


class Claim(NamedTuple):
    """origin: where the cut was made; None for the oracle's bound."""

    cut: Cut
    origin: Vector | None
    monotone: bool


def readings(
    run: Run, place: int, requirement: Requirement | None, seen: set[bytes] | None = None
) -> Iterator[OraclePoint]:
    """An oracle's evaluations that are not yet `seen`. Those of an earlier run may lie outside
    today's domain, of which no cut says anything."""
    box, seen = run.model.box(place), set() if seen is None else seen
    count = run.objective.count(place, run.sample)
    for point, evaluation in run.evaluator.known(place, count, family=run.assessor.family):
        if point.tobytes() not in seen:
            seen.add(point.tobytes())
            if _is_within(point * 1.0, box):
                yield OraclePoint(run, place, point * 1.0, evaluation, None, requirement)


def _is_within(point: Vector, box: Box) -> bool:
    nearest = np.clip(np.where(box.integer, point.round(), point), box.lower, box.upper)
    for j, grid in box.grids.items():
        nearest[j] = grid[np.abs(grid - point[j]).argmin()]
    return bool((np.abs(nearest - point) <= 1e-9 * np.abs(point)).all())


class Audit:
    """Of one oracle, seen for the objective or for one requirement."""

    def __init__(self, run: Run, place: int, requirement: Requirement | None = None) -> None:
        self._run, self.place, self.requirement = run, place, requirement
        self._claims: list[Claim] = []
        self._checked = 0
        self._seen: set[bytes] = set()
        self._readings: list[OraclePoint] = []
        self._points: list[Vector] = []
        self._values: list[float] = []
        self._parts: list[Vector] = []

    def enter(self, claim: Claim) -> None:
        self._claims.append(claim)

    def check(self) -> None:
        old = len(self._points)
        self._catch_up()
        for claims, start in (
            (self._claims[: self._checked], old),
            (self._claims[self._checked :], 0),
        ):
            if claims and start < len(self._points):
                self._hold(claims, start)
        self._checked = len(self._claims)

    def _catch_up(self) -> None:
        for at in readings(self._run, self.place, self.requirement, self._seen):
            if at.feasible:
                self._readings.append(at)
                self._points.append(at.point)
                self._values.append(at.value)
                self._parts.append(at.parts)

    def _hold(self, claims: list[Claim], start: int) -> None:
        points, values = np.array(self._points[start:]), np.array(self._values[start:])
        parts: dict[int, Vector] = {}
        usual = 1e-3 * self._magnitude(values)
        for claim in claims:
            cut = claim.cut
            if cut.feasibility:
                excess = cut(points) - 1e-5 * max(abs(cut.constant) / 100, 1)
            else:
                if cut.part is not None and cut.part not in parts:
                    column = [
                        p[cut.part] if cut.part < len(p) else np.nan for p in self._parts[start:]
                    ]
                    parts[cut.part] = np.array(column)
                actual = values if cut.part is None else parts[cut.part]
                size = np.abs(actual) + abs(cut.constant) + usual
                excess = self._run.objective.sign * (cut(points) - actual) - 1e-6 * size
            if (excess > 0).any():
                raise self._contradiction(claim, self._readings[start + int(np.nanargmax(excess))])

    def _magnitude(self, values: Vector) -> float:
        """Of the objective. The values alone may all be 0, and make rounding look like a breach."""
        best, program = self._run.best, self._run.model.program
        if best is not None and np.isfinite(best.cost):
            return self._run.assessor.magnitude(best)
        costs = np.abs(program.cost * program.column_units)
        return max(np.abs(values).max(), min(costs[costs > 0], default=0.0))

    def _contradiction(self, claim: Claim, at: OraclePoint) -> Contradiction:
        cut, oracle = claim.cut, at.oracle
        found = f"{number(at.value)} at {self._where(at.point)}"
        doubt = None
        if claim.origin is None and oracle.bound is not None:
            text = f"has the bound {number(float(oracle.bound))}, but gives {found}"
        elif claim.monotone and cut.feasibility:
            doubt = self.place, "feasibility"
            text = f"is infeasible at {self._where(claim.origin)}, but gives {found}"
        elif claim.monotone and cut.part is not None:
            doubt, text = (self.place, "parts"), "has a part that is not monotone"
        elif claim.monotone and (better := self._better_yet_worse(at)):
            text = (
                f"is declared {oracle.monotone}, but gives {found} and "
                f"{number(better.value)} at {self._where(better.point)}"
            )
        else:
            ruled = (
                "rules that point out"
                if cut.feasibility
                else f"promises {number(float(cut(at.point)))}"
            )
            text = f"gives {found}, but the cut from {self._where(claim.origin)} {ruled}"
            if oracle.relaxation is not None and oracle.relaxation.convex:
                text += ", which speaks against convex=True"
        if self.requirement is not None:
            doubt = None  # here the cut rests on the declared monotonicity itself
        return Contradiction(
            f'Oracle "{self._run.problem.oracle_names[self.place]}" {text}.', doubt
        )

    def _better_yet_worse(self, at: OraclePoint) -> OraclePoint | None:
        way = better_way(at)
        rivals = [each for each in self._readings if (way * (each.point - at.point) >= 0).all()]
        worst = max(rivals, key=lambda each: at.sign * each.value)
        return worst if worst is not at else None

    def _where(self, point: Vector | None) -> str:
        return (
            "its relaxation"
            if point is None
            else f"({self._run.evaluator.where(self.place, point)})"
        )
