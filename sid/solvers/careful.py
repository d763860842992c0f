"""Stands between us and any solver, so that its tolerances cannot make an answer false."""

from __future__ import annotations

import heapq
import math
from dataclasses import replace
from itertools import count
from time import perf_counter
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from sid.core.errors import InputError, SolverError
from sid.core.program import LARGEST, Effort, Program, Rows, Solution, power_of_two
from sid.core.protocols import Session
from sid.core.shapes import Vector
from sid.formulation.scaling import spreads

IGNORED = 2e-9
"""Solvers drop coefficients of about this size."""
LEAK = 1e-6
"""By how much rounding the integers may move a row before the point is in doubt."""
MOST_BRANCHES = 40
TRUSTED_SPREAD = 1e9
"""With coefficients further apart in one row, solvers have called feasible models infeasible."""
TRUSTED_COSTS = 1e12
"""With costs further apart, no unit keeps them all within a solver's range."""


def cost_unit(program: Program) -> float:
    """The unit of cost in which the solver sees the objective.

    The smallest cost is brought to about 1, so that the dual tolerance does not hide it. Beside
    a penalty it may be down to 10⁻² or, where that would make the penalty too large, less.
    """
    sizes = np.abs(program.cost) * program.column_units
    sizes = sizes[(sizes > 1e-14 * sizes.max(initial=0)) & (program.lower < program.upper)]
    if not len(sizes):
        return float(power_of_two(np.abs(program.cost).max(initial=0) or 1.0))
    least, most = sizes.min(), sizes.max()
    if least >= 2.0**-7 and most <= 2.0**20:
        return 1.0
    return float(power_of_two(max(min(max(least, most / 1e6), 100 * least), most / 1e10)))


class Careful:
    """A session that shows its solver the program in good units, and checks the integers."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.lazy_cuts = bool(getattr(session, "lazy_cuts", False))
        self.global_bounds = bool(getattr(session, "global_bounds", True))
        # A solver knows the blocks that it has loaded by their identity.
        self._blocks: WeakKeyDictionary[Rows, Rows | None] = WeakKeyDictionary()
        self._units = np.zeros(0)
        """Of the columns, as those blocks were scaled."""

    def can_prove(self, program: Program) -> bool:
        """Whether the solver's bound for this model can be taken as a proof."""
        rows, costs = spreads(program)
        trusted = getattr(self._session, "trusted_spread", TRUSTED_SPREAD)
        sound = program.convex or self.global_bounds
        return sound and rows.ratio < trusted and costs.ratio < TRUSTED_COSTS

    def check_takes(self, program: Program) -> None:
        if program.curves is not None and not getattr(self._session, "nonlinear", False):
            owner, settings = program.curves.members[0].owner, getattr(self._session, "settings", 0)
            raise InputError(
                f"{owner[0].upper()}{owner[1:]} is nonlinear, which the solver "
                f'{getattr(settings, "name", "in use")} cannot take. Use the solver "scip" (the '
                'extra scip) or "gurobi", linearise it, or move that part into an oracle.'
            )

    def solve(self, program: Program, effort: Effort) -> Solution:
        self.check_takes(program)
        began = perf_counter()
        solution = self._in_units(program, effort)
        if effort.quick or effort.lazy is not None:
            return solution
        if _leak(program, solution) is not None:
            return self._branch(program, effort, solution, began + effort.seconds)
        return self._polished(program, effort, solution)

    def _polished(self, program: Program, effort: Effort, solution: Solution) -> Solution:
        """A MILP solver uses up its tolerance on the rows, and so beats the true optimum by 10⁻⁶.
        With the integers fixed, the LP's vertex does not."""
        point, whole = solution.point, np.flatnonzero(program.integer)
        if solution.status != "optimal" or point is None or len(whole) in (0, program.width):
            return solution
        rows, activity = program.rows, program.rows.matrix @ point
        excess = np.maximum(rows.lower - activity, activity - rows.upper) - 1e-12 * abs(activity)
        if program.curves is not None or excess.max(initial=0) < 1e-8:
            return solution
        rest = program.fixed(whole, point[whole].round()).relaxed()
        vertex = self._in_units(rest, replace(effort, cutoff=None))
        if vertex.status != "optimal":
            return solution
        rise = vertex.bound - program.value(point)
        rounding = 0 < rise <= LEAK * abs(vertex.bound)  # then the bound had the same error
        return replace(solution, point=vertex.point, bound=solution.bound + rise * rounding)

    def _in_units(self, program: Program, effort: Effort) -> Solution:
        unit, units = cost_unit(program), program.column_units
        self._follow(units)
        blocks = tuple(self._block(rows, program) for rows in program.blocks)
        if unit == 1 and program.units is None:
            return self._session.solve(replace(program, blocks=blocks), effort)
        scaled = Program(
            program.cost * units / unit,
            program.lower / units,
            program.upper / units,
            program.integer,
            blocks,
            program.offset / unit,
            curves=program.curves,
        )
        if (ask := effort.lazy) is not None:

            def lazy(point: Vector, bound: float) -> Rows | None:
                rows = ask(point * units, bound * unit)
                return rows and self._block(rows, program)

            effort = replace(effort, lazy=lazy)
        if effort.cutoff is not None:
            effort = replace(effort, cutoff=effort.cutoff / unit)
        found = self._session.solve(scaled, effort)
        return Solution(
            found.status,
            None if found.point is None else found.point * units,
            found.bound * unit,
            [point * units for point in found.pool],
            None if found.row_duals is None else found.row_duals * unit,
            None if found.column_duals is None else found.column_duals * unit / units,
        )

    def _follow(self, units: Vector) -> None:
        """Programs can share a block and measure its columns differently."""
        shared = min(len(units), len(self._units))
        if not np.array_equal(units[:shared], self._units[:shared]):
            self._blocks.clear()
            self._units = units
        elif len(units) > shared:
            self._units = units

    def _block(self, rows: Rows, program: Program) -> Rows:
        if rows not in self._blocks:
            made = _scaled(rows, program)
            self._blocks[rows] = None if made is rows else made  # or it would never be freed
        return self._blocks[rows] or rows

    def _branch(self, program: Program, effort: Effort, first: Solution, end: float) -> Solution:
        """A solver takes 10⁻⁷ for 0, which a big-M turns into a real amount. Fix the integers
        to see what the point is truly worth, and branch on the culprit if that is less."""

        def solve(part: Program) -> Solution:
            return self._in_units(part, replace(effort, seconds=max(end - perf_counter(), 1e-3)))

        order, whole = count(), np.flatnonzero(program.integer)
        nodes = [(first.bound, next(order), program, first)]
        best, value, status, floor = None, math.inf, first.status, math.inf
        while nodes and next(order) < 4 * MOST_BRANCHES and status != "interrupted":
            bound, _, part, found = heapq.heappop(nodes)
            point, column = found.point, _leak(part, found)
            if point is not None and column is not None:
                point = solve(part.fixed(whole, np.round(point[whole])).relaxed()).point
            if point is not None and program.value(point) < value:
                best, value = point, program.value(point)
            close = best is not None and value - bound <= max(effort.gap, 1e-9) * abs(value)
            if close or column is None or found.point is None or perf_counter() > end:
                floor = min(floor, bound)
                continue
            level, low, high = round(found.point[column]), part.lower[column], part.upper[column]
            for limits in ((low, level - 1), (level, level), (level + 1, high)):
                if limits[0] <= limits[1]:
                    child = part.bounded(np.array([column]), *limits)
                    answer = solve(child)
                    heapq.heappush(nodes, (max(answer.bound, bound), next(order), child, answer))
                    status = (
                        answer.status if answer.status in ("stopped", "interrupted") else status
                    )
        floor = min(floor, value, *(node[0] for node in nodes))
        if status == "optimal" and (nodes or perf_counter() > end):
            status = "stopped"
        if best is None and status == "optimal":
            status = "infeasible" if floor >= (effort.cutoff or math.inf) else "stopped"
        return Solution(status, best, floor)


def _leak(program: Program, solution: Solution) -> int | None:
    """The integer column whose rounding does most to break a row, if rounding breaks any."""
    point = solution.point
    if point is None or not program.integer.any():
        return None
    error = np.where(program.integer & (program.lower < program.upper), point.round() - point, 0)
    if not np.abs(error).max() > 1e-14:
        return None
    rows = program.rows
    moved, activity = rows.matrix @ error, rows.matrix @ (point + error)
    excess = np.minimum(np.maximum(rows.lower - activity, activity - rows.upper), np.abs(moved))
    if not excess.max(initial=0) > LEAK:
        return None
    return int(np.argmax(np.abs(rows.matrix[[int(np.argmax(excess))]].toarray() * error)))


def _scaled(rows: Rows, program: Program) -> Rows:
    """The rows in the columns' units, widened by whatever a solver would leave out of them."""
    matrix, columns = rows.matrix, rows.matrix.indices
    data = matrix.data if program.units is None else matrix.data * program.units[columns]
    sizes = np.abs(data)
    if sizes.max(initial=0) >= LARGEST:
        raise SolverError(
            f"A cut has a coefficient of {LARGEST:g} or more, which no solver handles. "
            "Scale the oracle down, or raise sid.Infeasible in place of a huge penalty."
        )
    if program.units is None and sizes.min(initial=1) > IGNORED:
        return rows
    lower, upper = rows.lower.copy(), rows.upper.copy()
    lost = np.flatnonzero(sizes <= IGNORED)
    owners = np.searchsorted(matrix.indptr, lost, side="right") - 1
    ends = matrix.data[lost] * [program.lower[columns[lost]], program.upper[columns[lost]]]
    ends = np.where(np.isfinite(ends) & (np.abs(ends) > 1e-8), ends, 0)
    np.subtract.at(lower, owners, ends.max(axis=0))
    np.subtract.at(upper, owners, ends.min(axis=0))
    kept = sparse.csr_array(
        (data * (sizes > IGNORED), columns.copy(), matrix.indptr.copy()), matrix.shape
    )
    kept.eliminate_zeros()
    return Rows(kept, lower, upper)
