"""An oracle's inputs as a linear map of the master's variables, and the bounds that they have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from sid.core.cut import Box
from sid.core.program import Program
from sid.core.shapes import Indices, Vector

MOST_VALUES = 4096
"""An expression that can take more values than this counts as continuous."""
PROPAGATION_ROUNDS = 20


@dataclass(frozen=True)
class InputMap:
    """The inputs are `matrix` · x[columns] + `offset`, or x[columns] itself with no matrix."""

    columns: Indices
    matrix: sparse.csr_array | None = None
    offset: Vector | None = None

    @classmethod
    def of(cls, terms: Sequence[tuple[Indices, Sequence[float], float]]) -> InputMap:
        """From each input's columns, coefficients and constant."""
        owned, coefficients, constants = zip(*terms, strict=True)
        columns, places = np.unique(np.concatenate(owned), return_inverse=True)
        starts, values = np.cumsum([0, *map(len, owned)]), np.concatenate(coefficients) * 1.0
        matrix = sparse.csr_array((values, places, starts), shape=(len(terms), len(columns)))
        return cls(columns, matrix, np.array(constants, dtype=float))

    def __len__(self) -> int:
        return len(self.columns if self.offset is None else self.offset)

    def __call__(self, points: Vector) -> Vector:
        """At a point of the master, or at each row of a matrix of them."""
        own = points[..., self.columns]
        return own if self.matrix is None else (self.matrix @ own.T).T + self.offset

    def linear(self, slopes: Vector) -> tuple[Vector, float]:
        """slopes · inputs, as coefficients on `columns` and a constant."""
        if self.matrix is None or self.offset is None:
            return slopes, 0.0
        return self.matrix.T @ slopes, float(slopes @ self.offset)

    def term(self, j: int) -> tuple[Indices, Vector, float]:
        """One input's columns, coefficients and constant."""
        if self.matrix is None or self.offset is None:
            return self.columns[j : j + 1], np.ones(1), 0.0
        own = slice(self.matrix.indptr[j], self.matrix.indptr[j + 1])
        return self.columns[self.matrix.indices[own]], self.matrix.data[own], float(self.offset[j])

    def box(self, program: Program, choices: Choices) -> Box:
        if self.matrix is None:
            return Box.of(program, self.columns)
        lower, upper, whole, grids = zip(
            *(_range(*self.term(j), program, choices) for j in range(len(self))), strict=True
        )
        listed = {j: grid for j, grid in enumerate(grids) if grid is not None}
        return Box(np.array(lower), np.array(upper), np.array(whole)).on_grids(listed)


class Choices:
    """Rows that allow one of several binaries: exactly one, or at most one.

    rows: all of them. groups: the columns of some that share no column, with whether one is needed.
    """

    def __init__(self, program: Program) -> None:
        rows, binary = program.rows, program.integer & (program.lower >= 0) & (program.upper <= 1)
        matrix, lengths = rows.matrix, np.diff(rows.matrix.indptr)
        owners, first = np.repeat(np.arange(len(rows)), lengths), np.ones(len(rows))
        first[lengths > 0] = matrix.data[matrix.indptr[:-1][lengths > 0]]
        odd = (matrix.data != first[owners]) | ~binary[matrix.indices]
        low, high = np.sort([rows.lower / first, rows.upper / first], axis=0)
        alike = np.bincount(owners, odd, len(rows)) == 0
        self.rows: NDArray[np.bool_] = alike & (lengths > 1) & (high > 1 - 1e-9) & (high < 2 - 1e-9)
        self.groups: list[tuple[Indices, bool]] = []
        self.group_of = np.full(program.width, -1)
        for row in sorted(np.flatnonzero(self.rows).tolist(), key=lambda row: low[row] <= 1e-9):
            columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]].astype(np.intp)
            if (self.group_of[columns] < 0).all():
                self.group_of[columns] = len(self.groups)
                self.groups.append((columns, bool(low[row] > 1e-9)))


def _range(
    columns: Indices, coefficients: Vector, constant: float, program: Program, choices: Choices
) -> tuple[float, float, bool, Vector | None]:
    """An expression's least and greatest value; whether it takes the whole numbers between; and
    otherwise its values, if they are few."""
    options: list[Vector] = []
    groups, countable = choices.group_of[columns], True
    for group in np.unique(groups[groups >= 0]).tolist():
        members, needed = choices.groups[group]
        own = (groups == group) & (program.upper[columns] > 0)
        none = not needed or own.sum() < (program.upper[members] > 0).sum()
        options.append(np.append(coefficients[own], [0.0] * int(none or not own.any())))
    for j, a in zip(columns[groups < 0], coefficients[groups < 0], strict=True):
        low, high = program.lower[j], program.upper[j]
        few = high == low or (program.integer[j] and 0 < high - low < MOST_VALUES)
        options.append(a * (low + np.arange(high - low + 1) if few else np.array([low, high])))
        countable &= bool(few)
    lower, upper = (constant + sum(float(end(each)) for each in options) for end in (min, max))
    grid = np.array([constant])
    for each in options:
        countable = countable and len(grid) * len(each) <= 64 * MOST_VALUES
        if countable:
            grid = np.unique(np.add.outer(grid, each))
            grid = grid[np.append(True, np.diff(grid) > 1e-11 * np.abs(grid).max())]
    whole = bool(program.integer[columns].all() and not np.any([*coefficients % 1, constant % 1]))
    if not countable or len(grid) > MOST_VALUES or (whole and len(grid) == upper - lower + 1):
        return lower, upper, whole, None
    return lower, upper, False, grid


def propagated(program: Program, rounds: int = PROPAGATION_ROUNDS) -> tuple[Vector, Vector]:
    """The bounds that each row implies, given the bounds of its other variables."""
    rows, lower, upper = program.rows, program.lower.copy(), program.upper.copy()
    matrix = rows.matrix.tocoo()
    for _ in range(rounds):
        before = lower.copy(), upper.copy()
        for data, limits in ((matrix.data, rows.upper), (-matrix.data, -rows.lower)):
            least = data * np.where(data > 0, lower[matrix.col], upper[matrix.col])
            endless = np.isinf(least)
            least[endless] = 0
            others = np.bincount(matrix.row, least, len(rows))[matrix.row] - least
            known = np.bincount(matrix.row, endless, len(rows))[matrix.row] == endless
            end = np.where(known, limits[matrix.row] - others, math.inf) / data
            np.minimum.at(upper, matrix.col[data > 0], end[data > 0])
            np.maximum.at(lower, matrix.col[data < 0], end[data < 0])
        lower, upper = _rounded(lower, upper, program.integer)
        if np.allclose(before, (lower, upper), rtol=1e-6, atol=0) or (lower > upper).any():
            break
    return lower, upper


def with_implied_bounds(program: Program, columns: Indices) -> Program:
    """Give those of these columns that lack a bound the one that the constraints imply."""
    if np.isfinite(program.upper - program.lower)[columns].all():
        return program
    bounds = program.lower.copy(), program.upper.copy()
    rows = program.rows
    every = LinearConstraint(rows.matrix, rows.lower, rows.upper) if len(rows) else ()
    limits: Any = (program.lower, program.upper)
    for own, implied, side in zip(bounds, propagated(program), (1, -1), strict=True):
        for j in columns[np.isinf(own[columns])].tolist():
            own[j] = implied[j]
            if math.isinf(own[j]):  # it may take several rows together
                aim = side * (np.arange(program.width) == j)
                found = milp(aim, constraints=every, bounds=limits)
                own[j] = {0: side * (found.fun or 0.0), 2: 0.0}.get(found.status, own[j])
    lower, upper = _rounded(*bounds, program.integer)
    return replace(program, lower=lower, upper=upper)


def _rounded(lower: Vector, upper: Vector, whole: NDArray[np.bool_]) -> tuple[Vector, Vector]:
    return np.where(whole, np.ceil(lower - 1e-6), lower), np.where(
        whole, np.floor(upper + 1e-6), upper
    )
