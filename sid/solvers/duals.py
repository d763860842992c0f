"""Slopes and bounds from an oracle's relaxation."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sid.core.cut import Box, Tangent
from sid.core.errors import InputError
from sid.core.program import Builder, Program, Rows, Solution
from sid.core.protocols import Session
from sid.core.shapes import Vector
from sid.formulation.convexity import counterexample
from sid.formulation.formulation import ALWAYS_NAMED
from sid.formulation.recourse import Recourse
from sid.solvers.config import Solver
from sid.solvers.interior import installed
from sid.solvers.parametric import ParametricLP, Planes, Solvers
from sid.solvers.second_stage import SecondStage

Solve = Callable[[Session, Program], Solution]

FINE = 1024.0
"""Magnifies a distance, so that a cut still tells a point just outside a curved boundary."""


class CompiledRelaxation:
    """Implements `Duals`. The duals are HiGHS's, since not every solver reports any; for a
    nonlinear model they are those of its tangents at a local optimum.

    Its copies range over the inputs' `box`. Only `slack` heeds their own bounds, so that a bound
    which the oracle does not share cannot rule out a point.

    `solve` runs a program to its end under the run's limits, or raises.
    """

    def __init__(
        self, recourse: Recourse, box: Box, sign: int, solve: Solve, shared: Solvers | None = None
    ) -> None:
        self.recourse, self.copies = recourse, recourse.copies
        self._sign, self._solve, self._shared = sign, solve, shared or Solvers(solve)
        self._latest: tuple[Vector, Solution] | None = None
        self._lifted: tuple[object, Planes | None] | None = None
        self._sessions: dict[str, Session] = {}
        integer = recourse.program.integer.copy()
        self.convex = recourse.program.convex
        self.is_linear = not integer.any()
        """Whether the model has no integers once its copies are fixed."""
        integer[self.copies] = box.integer
        self.program = replace(recourse.program, integer=integer).bounded(
            self.copies, box.lower, box.upper
        )
        self._linear = self.program.relaxed()

    def benders(self, point: Vector) -> Tangent | None:
        # The reduced cost of a fixed copy is its cost less the coupling rows' duals times
        # its coefficients in them: the λ of (19), summed over the rows of each input.
        if self._latest is None or not np.array_equal(self._latest[0], point):
            self._latest = (
                point.copy(),
                self._run("benders", self._linear.fixed(self.copies, point)),
            )
        solution = self._latest[1]
        if solution.column_duals is None:
            return None
        return self._tangent(solution, solution.column_duals[self.copies])

    def copy_rows(self, point: Vector) -> Tangent | None:
        """The duals of the rows x = ξ, for the Lagrangian cut (20)."""
        builder, units = Builder(self._linear), self.program.column_units[self.copies]
        for column, value, unit in zip(self.copies, point / units, units, strict=True):
            builder.row([column], [1 / unit], value, value)
        solution = self._run("copies", builder.build())
        if solution.row_duals is None:
            return None
        first = len(self._linear.rows)
        return self._tangent(solution, solution.row_duals[first : first + len(point)] / units)

    def lifted(self, point: Vector, parts: int) -> tuple[Vector, Vector] | None:
        if self._parametric is None:
            return None
        if self._lifted is None or self._lifted[0] != (point.tobytes(), parts):
            planes = self._parametric.planes(point, min(parts, self._parametric.blocks))
            self._lifted = (point.tobytes(), parts), planes
        planes = self._lifted[1]
        return planes and (self._sign * planes.constants, self._sign * planes.slopes)

    @cached_property
    def _parametric(self) -> ParametricLP | None:
        if self.program.curves is not None or self.recourse.strain.ratio >= ALWAYS_NAMED:
            return None
        own = Box.of(self.program, self.copies)
        binary = own.integer & (own.lower >= 0) & (own.upper <= 1)
        return ParametricLP(
            self._linear.bounded(self.copies[binary], 0, 1), self.copies, binary, self._shared
        )

    def _tangent(self, solution: Solution, slopes: Vector) -> Tangent:
        assert solution.point is not None
        proven = math.isfinite(solution.bound)
        level = solution.bound if proven else self._linear.value(solution.point)
        return Tangent(self._sign * level, self._sign * slopes)

    def slack(self, point: Vector) -> Tangent:
        if self.program.curves is not None:
            return self._distance(point)
        solution = self._run("slack", self._elastic.fixed(self.copies, point))
        if solution.column_duals is None:  # contradictory bounds: infeasible everywhere
            return Tangent(1.0, np.zeros(len(point)))
        return Tangent(solution.bound, solution.column_duals[self.copies])

    def _distance(self, point: Vector) -> Tangent:
        """To the nearest inputs that are feasible. Slack in the rows would not do, since it lets
        the variables go where the curves are not defined."""
        if not self.convex:
            return Tangent(0.0, np.zeros(len(point)))
        own, linear, copies = self.recourse.box, self._linear, self.copies
        ends = (
            np.maximum(own.lower, linear.lower[copies]),
            np.minimum(own.upper, linear.upper[copies]),
        )
        builder = Builder(replace(linear, cost=0 * linear.cost, offset=0.0).bounded(copies, *ends))
        for column, value in zip(copies.tolist(), point.tolist(), strict=True):
            over, under = (builder.column(0, cost=FINE) for _ in range(2))
            builder.row([column, over, under], [1, -1, 1], value, value)
        solution, first = self._run("slack", builder.build()), len(linear.rows)
        if solution.row_duals is None or not math.isfinite(solution.bound):
            return Tangent(float(solution.status == "infeasible"), np.zeros(len(point)))
        return Tangent(solution.bound, solution.row_duals[first : first + len(point)])

    @cached_property
    def flaw(self) -> str:
        """What shows that a model which is declared convex is not; nothing if none is found."""
        if not self.recourse.declared_convex or self.program.curves is None:
            return ""
        return self.recourse.flaw or counterexample(self._linear)

    @property
    def proves(self) -> bool:
        """Whether `lagrangian` and `lowest` give bounds, and infeasibility can be told."""
        return self.convex or installed("pyscipopt")

    def lagrangian(self, slopes: Vector) -> tuple[float, Vector | None]:
        """The MIP with its copies priced and free, for strengthened cuts. It is not Liu's (20)."""
        cost = self.program.cost.copy()
        cost[self.copies] -= self._sign * slopes
        solution = self._run("lagrangian", replace(self.program, cost=cost))
        copies = None if solution.point is None else solution.point[self.copies]
        return self._sign * solution.bound, copies

    def lowest(self) -> float | None:
        """A value that the LP beats at no input, if there is one."""
        if not self.proves:
            return None
        if self._parametric is not None and math.isfinite(bound := self._parametric.lowest()):
            return self._sign * bound
        purpose, program = (
            ("benders", self._linear) if self.convex else ("lagrangian", self.program)
        )
        bound = self._solve(self._session(purpose), program).bound
        return self._sign * bound if math.isfinite(bound) else None

    @cached_property
    def _elastic(self) -> Program:
        """The LP with two slacks on every row and copy's bound, and their sum as its objective."""
        builder, own, linear = Builder(self._linear), self.recourse.box, self._linear
        for column, low, high in zip(self.copies, own.lower, own.upper, strict=True):
            if low > linear.lower[column] or high < linear.upper[column]:
                unit = linear.column_units[column]
                builder.row([column], [1 / unit], low / unit, high / unit)
        rows = builder.build().rows
        identity, count = sparse.eye_array(len(rows)), 2 * len(rows)
        matrix = sparse.hstack([rows.matrix, identity, -identity], format="csr")
        return Program(
            np.append(np.zeros(linear.width), np.ones(count)),
            np.append(linear.lower, np.zeros(count)),
            np.append(linear.upper, np.full(count, math.inf)),
            np.zeros(linear.width + count, dtype=bool),
            (Rows(matrix, rows.lower, rows.upper),),
            units=None if linear.units is None else np.append(linear.units, np.ones(count)),
        )

    def _session(self, purpose: str) -> Session:
        if purpose not in self._sessions:
            self._sessions[purpose] = SecondStage(
                self.program, Solver(), local=purpose != "lagrangian"
            )
        return self._sessions[purpose]

    def _run(self, purpose: str, program: Program) -> Solution:
        solution = self._solve(self._session(purpose), program)
        if solution.status == "unbounded":
            raise InputError(
                f"The relaxation of {self.recourse.role} is unbounded. Bound its variables."
            )
        return solution
