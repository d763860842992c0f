"""Units in which a program's numbers are of ordinary size.

Solvers work to absolute tolerances of about 10⁻⁷, so they misjudge a model whose numbers are all
tiny or all huge. Every unit here is a power of two, which makes scaling exact, and whatever is of
ordinary size already is left as it is.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sid.core.program import Program, Rows, power_of_two
from sid.core.shapes import Vector

SMALL, LARGE = 2.0**-7, 2.0**14
"""Numbers between these need no scaling."""
LARGE_COLUMN = 2.0**10
"""The size to which a large variable is brought. More would blunt its bounds' tolerance."""
GENEROUS = 64.0
"""A bound or right side may be merely generous, so it counts for this much less than a term."""
WIDEST = 1e6
"""The largest coefficient that a row is scaled up to."""
NOISE = 1e-13
"""Of a row's largest coefficient: anything smaller is taken for a rounding error."""


def balanced(program: Program) -> Program:
    """The same program, with a unit for each column and its rows multiplied out to suit."""
    rows = program.rows
    units = np.ones(program.width) if program.curves else _column_units(program)
    least, most = extremes(abs(rows.matrix) @ sparse.diags_array(units))
    # The smallest coefficient becomes 1, so that a big-M does not hide the rest of its row.
    ideal = np.clip(most / WIDEST, least, 1e3 * least)
    fine = (most == 0) | ((least >= SMALL) & (least <= LARGE) & (most <= LARGE * WIDEST))
    factors = 1 / power_of_two(np.where(fine, 1.0, ideal))
    if (units == 1).all() and (factors == 1).all():
        return replace(program, units=None)
    matrix = sparse.csr_array(sparse.diags_array(factors) @ rows.matrix)
    matrix.sort_indices()
    scaled = Rows(matrix, factors * rows.lower, factors * rows.upper)
    return replace(program, blocks=(scaled,), units=None if (units == 1).all() else units)


def extremes(sizes: sparse.csr_array) -> tuple[Vector, Vector]:
    """Each row's smallest entry that is more than noise, and its largest; 0 for an empty row."""
    sizes = sparse.csr_array(sizes)
    owners = np.repeat(np.arange(sizes.shape[0]), np.diff(sizes.indptr))
    least, most = np.full(sizes.shape[0], np.inf), np.zeros(sizes.shape[0])
    np.maximum.at(most, owners, sizes.data)
    real = sizes.data > NOISE * most[owners]
    np.minimum.at(least, owners[real], sizes.data[real])
    return np.where(most > 0, least, 0.0), most


def _column_units(program: Program) -> Vector:
    """A continuous variable gets a unit only if all the evidence says that it is tiny, or huge.

    The evidence is its bounds, and the other terms of its rows: integers and right sides first,
    and then variables whose size is known by now.
    """
    rows, width = program.rows, program.width
    matrix = abs(rows.matrix).tocoo()
    sides, bounds = (_finite_sizes(each.lower, each.upper) for each in (rows, program))
    known = program.integer | (program.lower == program.upper)
    units, sizes, costs = np.ones(width), known.astype(float), np.abs(program.cost)
    closed = np.isfinite(program.upper - program.lower)
    while not known.all():
        least, most = extremes(abs(rows.matrix) @ sparse.diags_array(sizes))
        least = np.minimum(_or_infinity(least), _or_infinity(sides / GENEROUS))
        low, high = _or_infinity(bounds / GENEROUS), np.zeros(width)
        np.minimum.at(low, matrix.col, least[matrix.row] / matrix.data)
        np.maximum.at(high, matrix.col, np.maximum(most, sides)[matrix.row] / matrix.data)
        high = np.where(closed & ((high == 0) | (bounds < high)), bounds, high)
        if not (found := ~known & (high > 0)).any():
            break
        cheapest = _or_infinity(costs * sizes).min()
        low = np.minimum(low, np.divide(cheapest, costs, np.full(width, np.inf), where=costs > 0))
        tiny, huge = found & (high < SMALL), found & (low > LARGE) & (high > LARGE)
        units[tiny], units[huge] = high[tiny], np.minimum(low, high)[huge] / LARGE_COLUMN
        sizes[found] = np.where(huge, LARGE_COLUMN * units, units)[found]
        known = known | found
    return power_of_two(units)


def _finite_sizes(lower: Vector, upper: Vector) -> Vector:
    ends = np.abs([lower, upper])
    return np.where(np.isfinite(ends), ends, 0.0).max(axis=0)


def _or_infinity(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, np.inf)


class Spread(NamedTuple):
    """How many times the small ones beside it a coefficient is, and where it stands."""

    ratio: float = 0.0
    row: int = 0
    column: int = 0


def widest_spread(matrix: sparse.csr_array, units: Vector) -> Spread:
    """What no scaling can mend, such as a big-M or a penalty. A row's small coefficients are its
    lowest quarter, so that a few tiny ones do not make the rest look huge."""
    sizes = sparse.csr_array(abs(matrix) @ sparse.diags_array(units))
    if not sizes.nnz:
        return Spread()
    lengths = np.diff(sizes.indptr)
    order = np.lexsort((sizes.data, np.repeat(np.arange(len(lengths)), lengths)))
    rows = np.flatnonzero(lengths)
    largest = order[sizes.indptr[rows + 1] - 1]
    small = sizes.data[order[sizes.indptr[rows] + (lengths[rows] - 1) // 4]]
    ratios = np.where(small > NOISE * sizes.data[largest], sizes.data[largest] / small, 1.0)
    worst = int(np.argmax(ratios))
    return Spread(float(ratios[worst]), int(rows[worst]), int(sizes.indices[largest[worst]]))


def spreads(program: Program) -> tuple[Spread, Spread]:
    """Of the rows, and of the objective."""
    matrices = program.rows.matrix, sparse.csr_array(program.cost[None])
    rows, objective = (widest_spread(each, program.column_units) for each in matrices)
    return rows, objective
