"""A second-stage LP that is solved at many inputs, and the strongest cuts that its duals allow.

Three things set it apart from solving the LP as written.

- A row y ≤ a + b·x on one variable becomes a bound. That is most rows of a transport problem.
- What falls into independent blocks gives a cut for each.
- Duals say little about a binary input that is 0, since any large price on its capacity is
  optimal. So each such row is priced twice, for the input at 0 and at 1, which is a knapsack.
  The cut joins the two values (as Fischetti, Ljubić and Sinnl do for facility location).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from hashlib import blake2b
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sid.core.program import Program, Rows, Solution
from sid.core.protocols import Session
from sid.core.shapes import Indices, Vector
from sid.formulation.inputs import propagated
from sid.solvers.careful import Careful
from sid.solvers.config import Solver
from sid.solvers.knapsacks import Knapsacks

Mask = NDArray[np.bool_]

MOST_SOLVERS = 500
"""Each holds half a megabyte or more. Further layouts take turns on one."""


class Planes(NamedTuple):
    """The cost of each block is at least constants + slopes · inputs."""

    constants: Vector
    slopes: Vector


class _Side(NamedTuple):
    """Rows that bound one variable from one side, by one input."""

    rows: Indices
    columns: Indices
    inputs: Indices
    own: Vector
    linked: Vector


class Layout:
    """All that follows from the matrix, which scenarios that differ in other data share."""

    def __init__(self, rows: Rows, copies: Indices, binary: Mask) -> None:
        matrix, width = rows.matrix, rows.matrix.shape[1]
        self.input_of = np.full(width, -1)
        self.input_of[copies] = np.arange(len(copies))
        entries = matrix.tocoo()
        linking = self.input_of[entries.col] >= 0
        links, others = (np.bincount(entries.row, m, len(rows)) for m in (linking, ~linking))
        self._entries = entries, linking
        single = (links == 1) & (others == 1) & (np.isinf(rows.lower) != np.isinf(rows.upper))
        self.sides = [self._side(single, np.isinf(rows.upper), way) for way in (1, -1)]
        self.kept = np.delete(np.arange(len(rows)), np.concatenate([s.rows for s in self.sides]))
        self.matrix = matrix[self.kept]
        self.links = self.matrix[:, copies].tocoo()
        own = self.matrix @ sparse.diags_array(1.0 * (self.input_of < 0))
        own.eliminate_zeros()
        graph = sparse.block_array([[None, own], [own.T, None]])
        labels = connected_components(graph, directed=False)[1]
        present = np.unique(labels[len(self.kept) :][self.input_of < 0])
        labels = np.searchsorted(present, labels) % max(len(present), 1)
        self.blocks, self.row_block = max(len(present), 1), labels[: len(self.kept)]
        self.column_block = labels[len(self.kept) :]
        self._gate(own, links[self.kept] == 1, binary)

    def _side(self, single: Mask, floors: Mask, way: int) -> _Side:
        (entries, linking), chosen = self._entries, single[self._entries[0].row]
        own, linked = np.flatnonzero(chosen & ~linking), np.flatnonzero(chosen & linking)
        below = (entries.data[own] > 0) == floors[entries.row[own]]
        own, linked = (each[below == (way > 0)] for each in (own, linked))
        first = np.unique(entries.col[own], return_index=True)[1]
        own, linked = own[first], linked[first]
        inputs = self.input_of[entries.col[linked]]
        return _Side(entries.row[own], entries.col[own], inputs, *entries.data[[own, linked]])

    def _gate(self, own: sparse.csr_array, one_link: Mask, binary: Mask) -> None:
        """Choose rows that one binary input governs, as it does any moving bound in them, and
        that share no variable."""
        links, governor = self.links, np.full((2, own.shape[1]), -1)
        for bounds, side in zip(governor, self.sides, strict=True):
            bounds[side.columns] = side.inputs
        taken, chosen = np.zeros(own.shape[1], dtype=bool), []
        for k in np.flatnonzero(one_link[links.row] & binary[links.col]).tolist():
            columns = own.indices[own.indptr[links.row[k]] : own.indptr[links.row[k] + 1]]
            alike = np.isin(governor[:, columns], (-1, links.col[k])).all()
            if len(columns) and alike and not taken[columns].any():
                taken[columns] = True
                chosen.append(k)
        self.gates, self.gate_inputs = links.row[chosen], links.col[chosen]
        self.gate_weights, self.gated = links.data[chosen], own[self.gates].tocoo()


_layouts: WeakValueDictionary[bytes, Layout] = WeakValueDictionary()


def _layout(program: Program, copies: Indices, binary: Mask) -> Layout:
    rows, matrix = program.rows, program.rows.matrix
    parts = matrix.indptr, matrix.indices, matrix.data, np.isinf([rows.lower, rows.upper]), copies
    key = blake2b(b"|".join(each.tobytes() for each in (*parts, binary, np.array(matrix.shape))))
    if (layout := _layouts.get(key.digest())) is None:
        layout = _layouts[key.digest()] = Layout(rows, copies, binary)
    return layout


class Solvers:
    """One solver for each layout. Scenarios at the same inputs have much the same basis, so each
    starts from the one before it, and needs a tenth of the pivots."""

    def __init__(self, solve: Callable[[Session, Program], Solution]) -> None:
        self._solve = solve
        self._sessions: dict[Layout | None, Session] = {}

    def of(self, layout: Layout) -> Callable[[Program], Solution]:
        key = layout if layout in self._sessions or len(self._sessions) < MOST_SOLVERS else None
        if key not in self._sessions:
            self._sessions[key] = Careful(Solver().open())
        return partial(self._solve, self._sessions[key])


class ParametricLP:
    """program: minimises, with its copies within the inputs' box. binary: by input."""

    def __init__(self, program: Program, copies: Indices, binary: Mask, solver: Solvers) -> None:
        self._copies, self._binary = copies, binary
        self._layout = layout = _layout(program, copies, binary)
        self._solve = solver.of(layout)
        self.blocks, rows = layout.blocks, program.rows
        kept = Rows(layout.matrix, rows.lower[layout.kept], rows.upper[layout.kept])
        lower, upper = propagated(program, rounds=2)
        sound = np.flatnonzero((lower <= upper) & (layout.input_of < 0))
        self._program = replace(program, blocks=(kept,)).bounded(sound, lower[sound], upper[sound])
        limits = np.where(np.isinf(rows.lower), rows.upper, rows.lower)
        self._lines = []
        """For each side, its moving bounds as levels + rates · inputs."""
        ends = self._program.lower, self._program.upper
        for side, end, tighter in zip(layout.sides, ends, (np.maximum, np.minimum), strict=True):
            levels, rates = limits[side.rows] / side.own, -side.linked / side.own
            off, on = (tighter(end[side.columns], levels + b * rates) for b in (0, 1))
            whole = binary[side.inputs]  # then a big-M shrinks to the variable's own bound
            self._lines.append((np.where(whole, off, levels), np.where(whole, on - off, rates)))

    def lowest(self) -> float:
        """No input costs less. The moving bounds are at their loosest."""
        return self._solve(self._program).bound

    def planes(self, point: Vector, parts: int) -> Planes | None:
        """With the blocks gathered into so many parts. None if the LP has no optimum."""
        layout, (lower, upper) = self._layout, self._bounds(point)
        lower[self._copies] = upper[self._copies] = point
        crossed = (lower > upper) & (lower < upper + 1e-9 * np.abs(lower))
        lower[crossed] = upper[crossed]
        found = self._solve(replace(self._program, lower=lower, upper=upper))
        if found.point is None or found.row_duals is None or found.column_duals is None:
            return None
        (rows,) = self._program.blocks
        prices, reduced = found.row_duals.copy(), found.column_duals * (layout.input_of < 0)
        # Within its tolerance, a solver may give a dual the sign of a bound that is far away.
        prices[np.isinf(np.where(prices > 0, rows.lower, rows.upper))] = 0
        reduced[
            np.where(reduced > 0, found.point > lower, found.point < upper) & (lower < upper)
        ] = 0
        total = _Total(layout.blocks, parts, len(point))
        total.add(np.zeros(1, int), np.array([self._program.offset]))
        total.slopes[0] += self._program.cost[self._copies]
        self._reprice_gates(prices, reduced, total)
        used, links = np.flatnonzero(prices), layout.links
        limits = np.where(prices > 0, rows.lower, rows.upper)[used]
        total.add(layout.row_block[used], prices[used] * limits)
        total.tilt(layout.row_block[links.row], links.col, -prices[links.row] * links.data)
        self._price_bounds(reduced, point, total)
        planes = Planes(total.constants, total.slopes)
        return planes if np.isfinite(planes.constants).all() else None

    def _bounds(self, point: Vector) -> tuple[Vector, Vector]:
        ends = self._program.lower.copy(), self._program.upper.copy()
        sides = zip(self._layout.sides, self._lines, ends, (np.maximum, np.minimum), strict=True)
        for side, (levels, rates), end, tighter in sides:
            end[side.columns] = tighter(end[side.columns], levels + rates * point[side.inputs])
        return ends

    @cached_property
    def _knapsacks(self) -> Knapsacks:
        """The gated rows, with their inputs at 0 and at 1."""
        layout, (rows,), levels = self._layout, self._program.blocks, np.array([[0.0], [1.0]])
        ends = np.array([self._bounds(each) for each in levels * np.ones(len(self._copies))])
        lower, upper = ends[..., layout.gated.col].swapaxes(0, 1)
        floors, ceilings = (
            each[layout.gates] - levels * layout.gate_weights for each in (rows.lower, rows.upper)
        )
        return Knapsacks(layout.gated.row, layout.gated.data, (lower, upper), (floors, ceilings))

    def _reprice_gates(self, prices: Vector, reduced: Vector, total: _Total) -> None:
        """Add the gated rows' share, and clear the duals that it stands for."""
        layout = self._layout
        if not len(gates := layout.gates):
            return
        gated = layout.gated
        free_of_gate = reduced[gated.col] + prices[gates][gated.row] * gated.data
        values = self._knapsacks.least(free_of_gate, prices[gates])
        fine = np.isfinite(values[0] + values[1])
        off, on = values[:, fine]
        total.add(layout.row_block[gates[fine]], off)
        total.tilt(layout.row_block[gates[fine]], layout.gate_inputs[fine], on - off)
        prices[gates[fine]], reduced[gated.col[fine[gated.row]]] = 0, 0

    def _price_bounds(self, reduced: Vector, point: Vector, total: _Total) -> None:
        layout, ends = self._layout, (self._program.lower, self._program.upper)
        for side, (levels, rates), end, way in zip(
            layout.sides, self._lines, ends, (1, -1), strict=True
        ):
            if len(own := np.flatnonzero(way * reduced[side.columns] > 0)):
                inputs, columns = side.inputs[own], side.columns[own]
                moving = levels[own] + rates[own] * point[inputs]
                binds = self._binary[inputs] | (way * (moving - end[columns]) >= 0)
                blocks, weights = layout.column_block[columns], reduced[columns] * binds
                total.add(blocks, weights * levels[own])
                total.tilt(blocks, inputs, weights * rates[own])
                reduced[columns[binds]] = 0
            if len(columns := np.flatnonzero(way * reduced > 0)):
                total.add(layout.column_block[columns], reduced[columns] * end[columns])


class _Total:
    """Adds up the terms of the dual objective, for each part."""

    def __init__(self, blocks: int, parts: int, inputs: int) -> None:
        self._blocks, self._parts = blocks, parts
        self.constants, self.slopes = np.zeros(parts), np.zeros((parts, inputs))

    def add(self, blocks: Indices, amounts: Vector) -> None:
        self.constants += np.bincount(blocks * self._parts // self._blocks, amounts, self._parts)

    def tilt(self, blocks: Indices, inputs: Indices, amounts: Vector) -> None:
        places = blocks * self._parts // self._blocks * self.slopes.shape[1] + inputs
        self.slopes += np.bincount(places, amounts, self.slopes.size).reshape(self.slopes.shape)
