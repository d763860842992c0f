"""Mending a master's broken rows by a chain of small changes, far faster than a solver can."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Vector
from sid.formulation.domain import ModelDomain

OPTIONS = 10
"""The most variables of a row that are weighed against each other."""


class Repair:
    """Keeps the rows marked in `hard`. An assignment's flip thus becomes a reassignment."""

    def __init__(
        self, model: ModelDomain, rng: np.random.Generator, hard: NDArray[np.bool_]
    ) -> None:
        self._rng, program = rng, model.program
        rows = program.rows
        self._matrix = rows.matrix[np.flatnonzero(hard)]
        self._widened = [limit[hard] for limit in model.widened]
        self._low, self._high = (limit.tolist() for limit in self._widened)
        self._limits = list(zip(rows.lower[hard].tolist(), rows.upper[hard].tolist(), strict=True))
        self._lower, self._upper = program.lower.tolist(), program.upper.tolist()
        self._integer = program.integer.tolist()
        self._rows, self._columns = _entries(self._matrix), _entries(self._matrix.T.tocsr())
        self._units = [max((abs(a) for _, a in row), default=1.0) for row in self._rows]

    def __call__(self, point: Vector, held: Iterable[int] = (), wish: Vector | None = None) -> bool:
        """Mend `point` in place, leaving the columns `held` alone, and say if that worked.

        wish: values to stay near, where there is a choice.
        """
        if not self._rows:
            return True
        at = self._matrix @ point
        broken = set(np.flatnonzero((at < self._widened[0]) | (at > self._widened[1])).tolist())
        if not broken:
            return True
        values, activity = point.tolist(), at.tolist()
        # No column goes back the way it came, so the chain cannot cycle.
        barred = {(j, rising) for j in held for rising in (True, False)}
        for _ in range(30 + 3 * len(broken) + 2 * (wish is not None) * len(values)):
            row = min(broken, key=lambda r: (self._limits[r][1] - self._limits[r][0], r))
            if (change := self._mending(row, values, activity, barred, wish)) is None:
                return False
            column, step = change
            values[column] = min(
                max(values[column] + step, self._lower[column]), self._upper[column]
            )
            barred.add((column, step < 0))
            for r, a in self._columns[column]:
                activity[r] += a * step
                (broken.add if self._excess(r, activity[r]) else broken.discard)(r)
            if not broken:
                point[:] = values
                return True
        return False

    def _excess(self, row: int, activity: float) -> float:
        return max(self._low[row] - activity, activity - self._high[row], 0.0) / self._units[row]

    def _mending(
        self,
        row: int,
        values: list[float],
        activity: list[float],
        barred: set[tuple[int, bool]],
        wish: Vector | None,
    ) -> tuple[int, float] | None:
        """The column and step, give or take, that help this row and harm the others least."""
        low, high = self._limits[row]
        need = (low if activity[row] < low else high) - activity[row]
        entries = self._rows[row]
        options: list[tuple[float, int, float]] = []
        noise = self._rng.random(OPTIONS).tolist()
        for place in self._rng.permutation(len(entries)).tolist():
            j, a = entries[place]
            step = min(max(need / a, self._lower[j] - values[j]), self._upper[j] - values[j])
            if not step or (j, step > 0) in barred:
                continue
            if self._integer[j]:  # a large shortfall is shared among several columns
                step = math.copysign(max(int(abs(step) / 2), 1), step)
            harm = sum(
                self._excess(r, activity[r] + b * step) - self._excess(r, activity[r])
                for r, b in self._columns[j]
                if r != row
            )
            score = harm / abs(step) + 1.2 * noise[len(options)]
            if wish is not None:
                score += (
                    2 * (abs(values[j] + step - wish[j]) - abs(values[j] - wish[j])) / abs(step)
                )
            options.append((score, j, step))
            if len(options) == OPTIONS:
                break
        return min(options)[1:] if options else None


def _entries(matrix: Any) -> list[list[tuple[int, float]]]:
    starts, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    return [list(zip(indices[a:b], data[a:b], strict=True)) for a, b in pairwise(starts)]
