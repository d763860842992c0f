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
from sid.formulation.recourse import Recourse
from sid.solvers.careful import Careful
from sid.solvers.config import Solver

Solve = Callable[[Session, Program], Solution]


class CompiledRelaxation:
    """Implements `Duals`. Always on HiGHS, since not every solver reports duals.

    Its copies range over the inputs' `box`. Only `slack` heeds their own bounds, so that a bound
    which the oracle does not share cannot rule out a point.

    `solve` runs a program to its end under the run's limits, or raises.
    """

    def __init__(self, recourse: Recourse, box: Box, sign: int, solve: Solve) -> None:
        self.recourse, self.copies = recourse, recourse.copies
        self._sign, self._solve = sign, solve
        self._latest: tuple[Vector, Solution] | None = None
        self._sessions: dict[str, Session] = {}
        integer = recourse.program.integer.copy()
        self.is_linear = not integer.any()
        """Whether the model is an LP once its copies are fixed."""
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
        slopes = solution.column_duals[self.copies]
        return Tangent(self._sign * solution.bound, self._sign * slopes)

    def copy_rows(self, point: Vector) -> Tangent | None:
        """The duals of the rows x = ξ, for the Lagrangian cut (20)."""
        builder, units = Builder(self._linear), self.program.column_units[self.copies]
        for column, value, unit in zip(self.copies, point / units, units, strict=True):
            builder.row([column], [1 / unit], value, value)
        solution = self._run("copies", builder.build())
        if solution.row_duals is None:
            return None
        slopes = solution.row_duals[-len(point) :] / units
        return Tangent(self._sign * solution.bound, self._sign * slopes)

    def slack(self, point: Vector) -> Tangent:
        solution = self._run("slack", self._elastic.fixed(self.copies, point))
        if solution.column_duals is None:  # contradictory bounds: infeasible everywhere
            return Tangent(1.0, np.zeros(len(point)))
        return Tangent(solution.bound, solution.column_duals[self.copies])

    def lagrangian(self, slopes: Vector) -> tuple[float, Vector | None]:
        """The MIP with its copies priced and free, for strengthened cuts. It is not Liu's (20)."""
        cost = self.program.cost.copy()
        cost[self.copies] -= self._sign * slopes
        solution = self._run("lagrangian", replace(self.program, cost=cost))
        copies = None if solution.point is None else solution.point[self.copies]
        return self._sign * solution.bound, copies

    def lowest(self) -> float | None:
        """A value that the LP beats at no input, if there is one."""
        bound = self._solve(self._session("benders"), self._linear).bound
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
            self._sessions[purpose] = Careful(Solver().open())
        return self._sessions[purpose]

    def _run(self, purpose: str, program: Program) -> Solution:
        solution = self._solve(self._session(purpose), program)
        if solution.status == "unbounded":
            raise InputError(f"The LP of {self.recourse.role} is unbounded. Bound its variables.")
        return solution
