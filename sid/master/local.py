"""The local master as bare rows, and its cheap solve as a MILP."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sid.core.program import Builder, Program
from sid.core.shapes import Indices, Vector
from sid.master.master import Master

IMPROVEMENT = 1e-5
"""The least predicted gain worth a simulation, in typical slopes."""
PENALTY = 1e3
"""The price of a requirement's excess."""
ROWS_AT_ONCE = 15


class Row(NamedTuple):
    """θ[term] ≥ constant + coefficients · x[columns]."""

    term: int
    columns: Indices
    coefficients: Vector
    constant: float


class LocalMaster:
    """Minimise the base program + weights · θ + the mean over scenarios of max(θ + scenario).

    The terms after the weighted ones are requirements, whose θ should not exceed 0. The last,
    `hard`, collects rows that must not.
    """

    def __init__(self, base: Program, weights: Vector, scenarios: Vector, terms: int) -> None:
        self.base, self.weights, self.scenarios, self.hard = base, weights, scenarios, terms
        self.rows: list[Row] = []

    def add(self, row: Row) -> None:
        self.rows.append(row)

    def missed(self, at: Vector) -> Vector:
        """Each requirement's excess by its first cut, at a point where no segment is in use."""
        point = np.append(at, np.zeros(self.base.width - len(at)))
        own = self.rows[len(self.weights) : self.hard]
        return np.array([row.constant + row.coefficients @ point[row.columns] for row in own])

    def solve(
        self,
        master: Master,
        extra: Sequence[Row],
        box: tuple[Indices, Vector, Vector],
        centre: Vector | None,
    ) -> list[tuple[Vector, float]]:
        """A short MILP solve, and the points met on its way. With `centre`, only better ones."""
        builder = Builder(self.base.bounded(*box))
        thetas = [builder.column(cost=weight) for weight in self.weights]
        for scenario in self.scenarios:
            worst = builder.column(cost=1 / len(self.scenarios))
            for theta, offset in zip(thetas, scenario, strict=True):
                builder.row([worst, theta], [1, -1], offset)
        missed = np.ones(self.hard - len(thetas)) if centre is None else self.missed(centre)
        for excess in missed:  # what holds stays hard; what does not is mended first
            margin = max(-IMPROVEMENT, excess) if excess <= 0 else -IMPROVEMENT
            thetas.append(
                builder.column(
                    margin, np.inf if excess > 0 else margin, cost=PENALTY * (excess > 0)
                )
            )
        thetas.append(builder.column(0, 0))
        now = 0.0 if centre is None else PENALTY * float(np.maximum(missed, 0).sum())
        cutoff = None if centre is None else now - IMPROVEMENT
        program, points = self._generating(master, builder, thetas, [*self.rows, *extra], cutoff)
        penalised = thetas[len(self.weights) :]
        return [
            (point, program.value(point) - float(program.cost[penalised] @ point[penalised]))
            for point in points
            if cutoff is None or program.value(point) <= cutoff
        ]

    def _generating(
        self,
        master: Master,
        builder: Builder,
        thetas: list[int],
        rows: list[Row],
        cutoff: float | None,
    ) -> tuple[Program, list[Vector]]:
        """Of hundreds of requirements few bind, so each joins the program once it is broken:
        first by the LP, which is quick, and then by the MILP."""

        def add(row: Row) -> None:
            builder.row(
                np.append(row.columns, thetas[row.term]),
                np.append(-row.coefficients, 1),
                row.constant,
            )

        def broken(point: Vector) -> list[Row]:
            by = [
                r.constant + r.coefficients @ point[r.columns] - point[thetas[r.term]]
                for r in waiting
            ]
            return [waiting[k] for k in np.argsort(by)[::-1][:ROWS_AT_ONCE] if by[k] > 1e-6]

        many = self.hard - len(self.weights) > 4 * ROWS_AT_ONCE
        waiting = [row for row in rows if many and len(self.weights) <= row.term < self.hard]
        for row in rows:
            if not (many and len(self.weights) <= row.term < self.hard):
                add(row)
        for whole in (False, True)[not many :]:
            while True:
                program = builder.build()
                asked = program if whole else program.relaxed()
                found = master.optimise(
                    asked, nodes=1 if many else 30, gap=0.1, cutoff=cutoff, quick=True
                )
                if found.point is None or not (due := broken(found.point)):
                    break
                waiting = [row for row in waiting if all(row is not each for each in due)]
                for row in due:
                    add(row)
        points = [] if found.point is None else [found.point, *found.pool[:3]]
        return program, [point for point in points if not broken(point)]
