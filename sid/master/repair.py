"""Mending a master's broken rows by a chain of small changes, far faster than a solver can."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Vector
from sid.master.master import Master

Mask = NDArray[np.bool_]


def compressed(matrix: Any) -> tuple[Any, Any, Any]:
    """A sparse matrix as the arrays that compiled code takes."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data * 1.0


class Repair:
    """Keeps the rows marked in `hard`, or all. An assignment's flip thus becomes a reassignment."""

    def __init__(self, master: Master, rng: np.random.Generator, hard: Mask | None = None) -> None:
        model, program = master.model, master.model.program
        self._rng, self._budget, rows = rng, master.budget, program.rows
        kept = np.arange(len(rows)) if hard is None else np.flatnonzero(hard)
        matrix = rows.matrix[kept]
        is_input = np.isin(np.arange(program.width), model.input_columns)
        units = abs(matrix).max(axis=1).toarray() if len(kept) else np.ones(0)
        limits = (each[kept] for each in (rows.lower, rows.upper, *model.widened))
        self._rows = (*compressed(matrix), *limits, np.where(units > 0, units, 1.0))
        kinds = program.integer, is_input, program.cost * (hard is None)
        self._columns = (*compressed(matrix.tocsc()), program.lower, program.upper, *kinds)
        self._needless, self._curves = not len(kept), program.curves

    def __call__(
        self, points: Vector, held: Mask | None = None, wishes: Vector | None = None
    ) -> Mask:
        """Mend each row of `points` in place, and say for each whether that worked.

        held: the entries to leave alone. wishes: values to stay near, where there is a choice.
        """
        fine, curves = self._mend(points, held, wishes), self._curves
        if curves is None:
            return fine
        # The kernel takes a curve's column for a free one. Work it out, and mend round it.
        held = np.zeros(points.shape, dtype=bool) if held is None else held.copy()
        held[:, curves.columns] = held[:, curves.tape.columns] = True
        for point in points:
            point[:] = curves.defined(point)
        fine &= np.isfinite(points).all(axis=1)
        points[~np.isfinite(points)] = 0.0
        return fine & self._mend(points, held, wishes)

    def _mend(self, points: Vector, held: Mask | None, wishes: Vector | None) -> Mask:
        if self._needless:
            return np.ones(len(points), dtype=bool)
        from sid.master.repair_kernel import mend  # late: Numba is slow to import

        held = np.zeros(points.shape, dtype=bool) if held is None else held
        wishes = points[:0] if wishes is None else wishes
        seed = int(self._rng.integers(2**31))
        with self._budget.compiling(mend):
            mended: Mask = mend(points, held, wishes, self._rows, self._columns, seed)
        return mended
