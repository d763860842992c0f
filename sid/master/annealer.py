"""Hands an all-binary local master to the compiled search."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sid.core.shapes import Vector
from sid.formulation.domain import ModelDomain
from sid.master.local import IMPROVEMENT, PENALTY, LocalMaster, Row
from sid.master.master import Master
from sid.master.repair import compressed


class Annealer:
    """Searches local masters over one master's constraints, without the solver."""

    @staticmethod
    def suits(model: ModelDomain) -> bool:
        """All variables are 0 or 1, too many for the solver to be quick, and inputs as they are."""
        program = model.program
        if any(inputs.matrix is not None for inputs in model.maps):
            return False
        binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
        return bool(binary.all() and np.count_nonzero(program.upper > program.lower) >= 40)

    def __init__(self, master: Master, rng: np.random.Generator) -> None:
        self._budget, self._rng = master.budget, rng
        self.successes = 0
        program = master.model.program
        self._movable = np.flatnonzero(program.upper > program.lower)
        self._matrix = program.rows.matrix
        moving = self._matrix.multiply(program.upper > program.lower).tocsr()
        moving.eliminate_zeros()
        self._constraints = (
            *compressed(moving.tocsc()),
            *compressed(moving),
            *master.model.widened,
        )

    def __call__(
        self, local: LocalMaster, extra: Sequence[Row], centre: Vector, start: Vector | None
    ) -> list[tuple[Vector, float]]:
        """From the centre, a better point; from `start`, the best point of any kind."""
        from sid.master.annealing_kernel import anneal  # late: Numba is slow to import

        budget, rows = self._budget, [*local.rows, *extra]
        budget.check()
        with budget.timed("master"), budget.compiling(anneal):
            point = centre if start is None else start
            cuts = np.zeros((len(point), len(rows)))
            for place, row in enumerate(rows):
                cuts[:, place] = np.bincount(row.columns, row.coefficients, len(point))
            levels = point @ cuts + [row.constant for row in rows]
            size = len(local.weights)
            price = local.base.cost + cuts[:, :size].sum(axis=1)
            order = self._movable[
                np.argsort((price * (1 - 2 * point))[self._movable], kind="stable")
            ]
            lowering = [
                self._movable[(cuts[:, t] * (1 - 2 * point) < 0)[self._movable]]
                for t in range(size)
            ]
            members = np.cumsum([0, *map(len, lowering)]), np.concatenate([order[:0], *lowering])
            breadth = max(int(point.sum()), len(order) // 8, 40)
            far = start is not None
            owners = np.array([row.term for row in rows])
            found, value = anneal(
                point,
                self._constraints,
                self._matrix @ point,
                (local.base.cost, cuts, levels, owners, local.weights, local.scenarios),
                (price, order, *members),
                (0.03 if far else 0.02, 0.001),
                breadth * (60 if far else 25),
                int(self._rng.integers(2**31)),
            )
        value += local.base.value(point)
        now = PENALTY * float(np.maximum(local.missed(centre), 0).sum())
        if not far and value > now - IMPROVEMENT:
            return []
        self.successes += not far
        return [(found, value - PENALTY * float(np.maximum(local.missed(found), 0).sum()))]
