"""Nonlinear programs by outer approximation (Duran and Grossmann; Kelley).

An interior-point solver finds a point, and the curves are replaced by their tangents there. At a
stationary point, that LP's duals are the multipliers of the Lagrangian (Liu, eq. 4). If the
curves are convex, every tangent is valid, so the LP's bound is a proof however the point was
found, and more tangents close any gap. If they are not, nothing is proven.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from time import perf_counter

import numpy as np
from scipy import sparse

from sid.core.errors import InputError
from sid.core.program import Effort, Program, Rows, Solution
from sid.core.shapes import Vector
from sid.formulation.inputs import propagated
from sid.solvers.careful import Careful
from sid.solvers.highs import HighsSession
from sid.solvers.interior import Local, local_solver
from sid.solvers.session import Adapter
from sid.solvers.settings import Settings

ROUNDS = 300
FINEST_GAP = 1e-8
TOLERANCE = 3e-7
"""By how much a point may break a row."""
STEEPEST = 1e8
NUDGES = (0.0, 1e-14, 1e-11, 1e-8, 1e-5, 1e-3, 0.03, 0.3, 0.7, 1.0)
"""Where a curve has no usable tangent, as √y has none at 0, it is taken this much further in."""
STARTS = 4
"""Of a nonconvex program."""


class OuterSession(Adapter):
    """The solvers "pounce" and "ipopt". HiGHS does the linear and the integer work."""

    nonlinear, global_bounds = True, False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._local = local_solver(settings, "A nonlinear model")
        self._linear = Careful(HighsSession(Settings(seed=settings.seed)))

    def solve(self, program: Program, effort: Effort) -> Solution:
        if program.curves is None:
            return self._linear.solve(program, effort)
        return super().solve(program, effort)

    def _solve(self, program: Program, effort: Effort) -> Solution:
        assert program.curves is not None
        whole = (program.integer & (program.lower < program.upper)).any()
        if whole and not program.convex:
            raise InputError(
                f"The solver {self.settings.name} takes integers only beside convex quadratics, or "
                f"with convex=True, but {program.curves.members[0].owner} is nonlinear. Use the "
                'solver "scip" or "gurobi".'
            )
        tight = _tightened(program)
        (owners, read), values = (
            program.curves.tape.jacobian_places,
            program.curves.tape.at(tight.lower).values,
        )
        settled = np.bincount(owners, (tight.lower < tight.upper)[read]) == 0
        if (settled & ~(values < math.inf)).any():  # such as −log y, where y must be 0
            return Solution("infeasible")
        search = _Search(program if whole else program.relaxed(), effort, self._local, self._linear)
        try:
            with self._raising_interrupt():
                return search.convex() if program.convex else search.local()
        except KeyboardInterrupt:
            self.interrupted = True
            return Solution("stopped", search.best)


class _Search:
    def __init__(self, program: Program, effort: Effort, local: Local, linear: Careful) -> None:
        assert program.curves is not None
        self._program, self._curves, self._effort = program, program.curves, effort
        self._local, self._linear, self._end = local, linear, perf_counter() + effort.seconds
        self._outer = replace(program, curves=None)
        self.best: Vector | None = None
        self._inside = next(self._starts(program))
        """A point at which the curves are defined, if any has been met."""

    def convex(self) -> Solution:
        program, whole = self._program, np.flatnonzero(self._program.integer)
        rows_alone = self._solve(replace(self._outer, cost=0 * program.cost).relaxed())
        if rows_alone.point is None:
            return rows_alone
        self._descend(program.relaxed(), rows_alone.point)
        found, tried = Solution("stopped"), set()
        for _ in range(ROUNDS):
            found = self._solve(self._outer)
            point = found.point
            if found.status == "unbounded":
                point = self._solve(self._near(self._inside, 1e3)).point
            if point is None or found.status == "stopped":
                break
            self._offer(point)
            if (
                not self._closed(found.bound)
                and (key := point[whole].round().tobytes()) not in tried
            ):
                tried.add(key)
                self._descend(program.fixed(whole, point[whole].round()).relaxed(), point)
            if self._closed(found.bound) or not self._add_tangents(point, only_violated=True):
                break
        else:
            found = replace(found, status="stopped")
        if self.best is None:
            return found if found.point is None else Solution("stopped", bound=found.bound)
        value = program.value(self.best)
        if found.status == "unbounded":
            return found
        if found.bound > value + 1e-5 * max(abs(value), 1):  # so some tangent is not valid
            return replace(found, status="optimal", point=self.best, bound=-math.inf)
        return replace(found, point=self.best, bound=min(found.bound, value), pool=())

    def local(self) -> Solution:
        """The best of a few local optima, with its multipliers."""
        tight = _tightened(self._program)
        if (rows_alone := self._solve(replace(self._outer, cost=0 * tight.cost))).point is None:
            return rows_alone
        for start in islice(self._starts(tight), STARTS):
            self._offer(self._local(tight, start, self._seconds))
        if self.best is None:
            return Solution("stopped")
        self._add_tangents(self.best)
        found = self._solve(self._near(self.best, 1.0))
        return Solution("optimal", self.best, -math.inf, (), found.row_duals, found.column_duals)

    def _descend(self, program: Program, fallback: Vector) -> None:
        """Take tangents at a continuous program's optimum, or where it is least infeasible."""
        tight = _tightened(program)
        point = self._local(tight, next(self._starts(tight)), self._seconds)
        if point is None or not self._holds(point, curved=False):
            point = fallback  # beyond the rows, a curve such as 1 / (1 − y) need not be convex
        self._offer(point)
        self._add_tangents(point)

    def _starts(self, program: Program) -> Iterator[Vector]:
        """The user's values, and then others, as far as the curves are defined there."""
        lower, upper, rng = program.lower, program.upper, np.random.default_rng(0)
        origin = np.clip(0, lower, upper)
        low = np.where(np.isfinite(lower), lower, origin - 10)
        high = np.where(np.isfinite(upper), upper, origin + 10)
        margin = np.minimum((high - low) / 4, 1.0)
        first = np.ones(program.width)
        first[list(self._curves.hints)] = list(self._curves.hints.values())
        starts = [np.clip(first, low + margin / 50, high - margin / 50)]
        starts += [low + (high - low) * share for share in (0.5, 0.05, 0.95)]
        drawn = (low + (high - low) * rng.random(program.width) for _ in range(2 * STARTS))
        yield from (s for s in chain(starts, drawn) if np.isfinite(program.defined(s)).all())
        yield starts[0]

    def _offer(self, point: Vector | None) -> None:
        program = self._program
        if point is None or np.abs(point - point.round())[program.integer].max(initial=0) > 1e-6:
            return
        point = program.defined(np.clip(point, program.lower, program.upper))
        better = self.best is None or program.value(point) < program.value(self.best)
        if better and self._holds(point):
            self.best = point

    def _holds(self, point: Vector, curved: bool = True) -> bool:
        rows, point = self._program.rows, self._program.defined(point)
        activity = rows.matrix @ point
        slack = TOLERANCE + 1e-11 * (abs(rows.matrix) @ np.abs(point))
        fine = (activity >= rows.lower - slack) & (activity <= rows.upper + slack)
        if not curved:
            fine[rows.matrix[:, self._curves.columns].nonzero()[0]] = True
        return bool(fine.all() and np.isfinite(point).all())

    def _closed(self, bound: float) -> bool:
        if self.best is None:
            return False
        value = self._program.value(self.best)
        return value - bound <= max(self._effort.gap, FINEST_GAP) * max(abs(value), 0.1)

    def _add_tangents(self, point: Vector, only_violated: bool = False) -> bool:
        """t ≥ f(x̄) + ∇f(x̄)ᵀ(x − x̄) for each curve. Says whether there were any."""
        curves, tape, width = self._curves, self._curves.tape, self._program.width
        (owners, read), count = tape.jacobian_places, len(curves.members)
        slopes, levels = np.zeros(len(owners)), np.full(count, np.nan)
        for nudge in NUDGES:
            at = point + nudge * (self._inside - point)
            here = tape.at(at)
            values, gradient = here.values, here.jacobian
            steep = np.bincount(owners, ~(np.abs(gradient) < STEEPEST), count) > 0
            new = np.isnan(levels) & np.isfinite(values) & ~steep
            slopes[new[owners]] = gradient[new[owners]]
            levels[new] = (values - np.bincount(owners, slopes * at[read], count))[new]
            if not np.isnan(levels).any():
                break
        places = np.append(owners, np.arange(count)), np.append(read, curves.columns)
        matrix = sparse.csr_array((np.append(-slopes, np.ones(count)), places), (count, width))
        matrix.eliminate_zeros()
        slack = 2e-8 + 1e-12 * np.abs(levels)
        wanted = matrix @ point < levels - slack if only_violated else np.isfinite(levels)
        upper = np.where([each.equation for each in curves.members], levels, math.inf)
        if wanted.any():
            block = Rows(matrix[np.flatnonzero(wanted)], levels[wanted], upper[wanted])
            self._outer = replace(self._outer, blocks=(*self._outer.blocks, block))
        return bool(wanted.any())

    def _near(self, point: Vector, reach: float) -> Program:
        """The LP within a box, where tangents alone would leave it unbounded."""
        outer, read = self._outer, self._curves.tape.columns
        room = reach * (1 + np.abs(point[read]))
        lower, upper = outer.lower[read], outer.upper[read]
        ends = (np.clip(point[read] + way * room, lower, upper) for way in (-1, 1))
        return outer.bounded(read, *ends)

    @property
    def _seconds(self) -> float:
        return max(self._end - perf_counter(), 1e-3)

    def _solve(self, program: Program) -> Solution:
        effort = Effort(self._seconds, self._effort.gap / 2, cold=self._effort.cold)
        found = self._linear.solve(program, effort)
        if found.status == "interrupted":
            raise KeyboardInterrupt
        return found


def _tightened(program: Program) -> Program:
    """With the bounds that the rows imply. An interior-point solver keeps bounds but not rows as
    it goes, and it needs room: a variable that has none is fixed."""
    assert program.curves is not None
    lower, upper = propagated(program)
    pinned = np.isclose(lower, upper, rtol=1e-12, atol=0) | (lower > upper)
    lower[pinned] = upper[pinned] = np.clip(upper, program.lower, program.upper)[pinned]
    own = np.union1d(program.curves.tape.columns, np.flatnonzero(pinned))
    return program.bounded(own, lower[own], upper[own])
