"""Mixed-integer programs as matrices: what methods build and solvers read."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from sid.core.curves import Curves
from sid.core.errors import SolverError
from sid.core.shapes import Indices, Vector

LARGEST = 1e15
"""Solvers reject, or silently drop, coefficients from this size."""


def power_of_two(sizes: ArrayLike) -> Vector:
    """The nearest ones. Scaling by them changes no digit."""
    return np.asarray(2.0 ** np.round(np.log2(sizes)), dtype=float)


@dataclass(frozen=True, eq=False)
class Rows:
    """Constraints of the form lower ≤ matrix · x ≤ upper.

    matrix: a SciPy sparse array, stored by rows.
    lower, upper: each row's limits, which may be infinite.
    """

    matrix: sparse.csr_array
    lower: Vector
    upper: Vector

    def __len__(self) -> int:
        return len(self.lower)

    def __iter__(self) -> Iterator[tuple[list[int], list[float], float, float]]:
        """Each row's columns, coefficients and limits."""
        indices, values = self.matrix.indices.tolist(), self.matrix.data.tolist()
        spans = pairwise(self.matrix.indptr.tolist())
        for (a, b), lower, upper in zip(
            spans, self.lower.tolist(), self.upper.tolist(), strict=True
        ):
            yield indices[a:b], values[a:b], lower, upper

    def violated_by(self, point: Vector) -> bool:
        activity = self.matrix @ point
        slack = 2e-6 * np.maximum(np.abs(activity), 1)
        return bool(((activity < self.lower - slack) | (activity > self.upper + slack)).any())


@dataclass(frozen=True, eq=False)
class Program:
    """A mixed-integer program as arrays, which always minimises cost · x + offset.

    A solver gets it already scaled. It is immutable, so its methods return changed copies.

    cost: each column's coefficient in the objective.
    lower, upper: each column's bounds, which may be infinite.
    integer: whether each column must be a whole number.
    blocks: the constraints, as a tuple of `Rows`. Programs that extend one another share their
        blocks, which is how a solver knows what it has loaded already.
    offset: the constant of the objective.
    units: the natural size of each column, if any is far from 1. Solvers never see these.
    curves: its nonlinear terms, or None. Only a solver whose object has `nonlinear = True` is given
        a program with any. Such a program has no units.
    """

    cost: Vector
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    blocks: tuple[Rows, ...] = ()
    offset: float = 0.0
    units: Vector | None = field(default=None, kw_only=True)
    curves: Curves | None = field(default=None, kw_only=True)

    @classmethod
    def empty(cls) -> Program:
        return cls(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.cost)

    @property
    def column_units(self) -> Vector:
        return np.ones(self.width) if self.units is None else self.units

    @cached_property
    def rows(self) -> Rows:
        """All constraints, as one `Rows`."""
        if len(self.blocks) == 1 and self.blocks[0].matrix.shape[1] == self.width:
            return self.blocks[0]
        matrices = [
            sparse.csr_array((m.data, m.indices, m.indptr), shape=(m.shape[0], self.width))
            for m in (block.matrix for block in self.blocks)
        ]
        return Rows(
            sparse.vstack([sparse.csr_array((0, self.width)), *matrices], format="csr"),
            np.concatenate([[], *(block.lower for block in self.blocks)]),
            np.concatenate([[], *(block.upper for block in self.blocks)]),
        )

    def value(self, point: Vector) -> float:
        """Return the objective at `point`."""
        return float(self.cost @ point) + self.offset

    def defined(self, point: Vector) -> Vector:
        """Return `point` with the columns of the nonlinear terms worked out from the others."""
        return point if self.curves is None else self.curves.defined(point)

    @property
    def convex(self) -> bool:
        """Whether its continuous relaxation is known to be convex."""
        return self.curves is None or self.curves.convex

    def relaxed(self) -> Program:
        """Return the program with every column continuous."""
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def bounded(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> Program:
        """Return the program with `lower` and `upper` as the bounds of these `columns`."""
        new_lower, new_upper = self.lower.copy(), self.upper.copy()
        new_lower[columns], new_upper[columns] = lower, upper
        return replace(self, lower=new_lower, upper=new_upper)

    def fixed(self, columns: Indices, values: ArrayLike) -> Program:
        """Return the program with these `columns` fixed to `values`."""
        return self.bounded(columns, values, values)


class Builder:
    """Collects columns and rows to add to a program."""

    def __init__(self, base: Program | None = None) -> None:
        self._base = base or Program.empty()
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[ArrayLike, ArrayLike, float, float]] = []

    @property
    def width(self) -> int:
        return self._base.width + len(self._columns)

    def column(
        self,
        lower: float = -math.inf,
        upper: float = math.inf,
        *,
        cost: float = 0.0,
        integer: bool = False,
    ) -> int:
        self._columns.append((cost, lower, upper, integer))
        return self.width - 1

    def row(
        self,
        columns: ArrayLike,
        coefficients: ArrayLike,
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        """Add lower ≤ coefficients · x[columns] ≤ upper. Repeated columns add up."""
        self._rows.append((columns, coefficients, lower, upper))

    def build(self) -> Program:
        program, units = self._base, self._base.units
        if self._columns:
            cost, lower, upper, integer = zip(*self._columns, strict=True)
            program = replace(
                program,
                cost=np.append(program.cost, cost),
                lower=np.append(program.lower, lower),
                upper=np.append(program.upper, upper),
                integer=np.append(program.integer, integer),
                units=None if units is None else np.append(units, np.ones(len(cost))),
            )
        if self._rows:
            program = replace(program, blocks=(*program.blocks, self._block()))
        self._base, self._columns, self._rows = program, [], []
        return program

    def _block(self) -> Rows:
        columns, coefficients, lower, upper = zip(*self._rows, strict=True)
        starts = np.cumsum([0, *map(len, columns)])
        values = np.concatenate(coefficients).astype(float)
        if not np.isfinite(values).all() or np.isnan([lower, upper]).any():
            raise SolverError("A cut has NaN in it. Check the cut family, and the oracle's slopes.")
        matrix = sparse.csr_array(
            (values, np.concatenate(columns).astype(np.int32), starts),
            shape=(len(lower), self.width),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return Rows(matrix, np.array(lower, dtype=float), np.array(upper, dtype=float))


@dataclass(frozen=True)
class Effort:
    """How hard a solver should try in one solve.

    seconds: the time limit.
    gap: the gap at which it may stop, as a share of the incumbent's objective.
    nodes: the most branch-and-bound nodes, or None for no limit.
    cutoff: points with a worse objective are of no interest, and may count as infeasible.
    quick: any good point will do, so skip what only pays off in a long solve.
    cold: keep nothing from earlier solves, so that the answer cannot depend on them.
    lazy: a function to call with each integer point found, and the bound so far. It returns `Rows`
        that cut the point off, or None.
    """

    seconds: float = math.inf
    gap: float = 0.0
    nodes: int | None = None
    cutoff: float | None = None
    quick: bool = False
    cold: bool = False
    lazy: Callable[[Vector, float], Rows | None] | None = None


@dataclass(frozen=True)
class Solution:
    """What one solve of a `Program` found.

    status: "optimal" (within the gap), "stopped" (a limit came first), "interrupted", "infeasible"
        or "unbounded".
    point: the value of each column, or None if no feasible point was found.
    bound: a proven lower bound on the optimum, including the program's offset.
    pool: other good points met on the way, best first.
    row_duals, column_duals: for an LP, the objective's slope in each row's or column's bound.
    """

    status: Literal["optimal", "stopped", "interrupted", "infeasible", "unbounded"]
    point: Vector | None = None
    bound: float = -math.inf
    pool: Sequence[Vector] = ()
    row_duals: Vector | None = None
    column_duals: Vector | None = None
