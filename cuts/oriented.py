"""A monotone oracle seen from its good side, so that one formula serves all four cases."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sid.core.cut import Cut, CutPoint, Reading
from sid.core.shapes import Vector

TABLE_LEVELS = 64
"""An input with more levels is not tabulated."""


def better_way(at: CutPoint) -> int:
    """1 if larger inputs are better for a monotone oracle, and otherwise −1."""
    return 1 if (at.oracle.monotone == "decreasing") == (at.sign > 0) else -1


class Oriented:
    """Each input has levels from 0, its worst level, to `top`. Moving up never raises a part's
    cost, which is its value when minimising and the negative when maximising."""

    def __init__(self, at: CutPoint, by_part: bool = True) -> None:
        self._at, box = at, at.box
        self._upwards = better_way(at) > 0
        self._box, self.top = box, box.levels(box.upper)
        self.levels = self._turned(box.levels(at.point))
        exact = at.feasible and at.proven == at.value
        self.parts = len(at.parts) if by_part and exact else 1

    def read(self, points: Sequence[Vector]) -> Sequence[Reading]:
        return self._at.evaluate([self._box.at(self._turned(levels)) for levels in points])

    def _turned(self, levels: Vector) -> Vector:
        return levels if self._upwards else self.top - levels

    def costs(self, points: Sequence[Vector]) -> Vector:
        """A row of the parts' proven costs for each point; −∞ where nothing is known."""
        rows = np.full((len(points), self.parts), -np.inf)
        for row, reading in zip(rows, self.read(points), strict=True):
            if not reading.feasible:
                continue
            if self.parts == 1:
                row[:] = self._at.sign * reading.proven
            elif len(parts := reading.parts) == self.parts and reading.proven == reading.value:
                row[:] = self._at.sign * parts
        return rows

    def with_top(self, levels: dict[int, float]) -> Vector:
        point = self.top.copy()
        point[list(levels)] = list(levels.values())
        return point

    def column(self, j: int, start: int = 0, others: dict[int, float] | None = None) -> Vector:
        """Costs as input j climbs from `start`, with inputs not in `others` at the top."""
        fixed = others or {}
        limit = self.costs([self.with_top(fixed)])[0]
        rows = np.tile(limit, (int(self.top[j]) + 1 - start, 1))
        for level in range(start, int(self.top[j])):
            rows[level - start] = self.costs([self.with_top(fixed | {j: level})])[0]
            if (rows[level - start] == limit).all():  # nothing lies between equal ends
                break
        return np.maximum.accumulate(rows[::-1])[::-1]

    def window(self, holds: Callable[[Vector], bool]) -> Vector:
        """The point with as many inputs at the top as leave `holds` true, found by halving."""
        point, pending = self.levels.copy(), [np.flatnonzero(self.levels < self.top)]
        while pending:
            group = pending.pop()
            trial = point.copy()
            trial[group] = self.top[group]
            if len(group) and holds(trial):
                point = trial
            elif len(group) > 1:
                pending += np.array_split(group, 2)[::-1]
        return point

    def cut(
        self, cost: float, drops: Iterable[tuple[int, float, float]], part: int | None = None
    ) -> Cut:
        """A part's cost ≥ `cost` − Σ drop · [input j has reached `level`], over `drops`.

        With no part it is a feasibility cut: the right side must not be positive.
        """
        sign = 1 if part is None else self._at.sign
        steps: dict[tuple[int, float], float] = defaultdict(float)
        for j, level, drop in drops:
            if drop > 0 and self._upwards:
                steps[j, self._box.value(j, level)] -= sign * drop
            elif drop > 0:
                cost -= drop
                steps[j, self._box.value(j, self.top[j] - level + 1)] += sign * drop
        named = part if self.parts > 1 else None
        return Cut(sign * cost, None, dict(steps), valid=True, part=named, feasibility=part is None)
