"""A Pyomo model as a program, read once and never changed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, LogicalConstraint, SOSConstraint, Var, value
from pyomo.gdp import Disjunction
from pyomo.repn import generate_standard_repn

from sid.core.errors import InputError
from sid.core.history import Nonzeros
from sid.core.problem import objective_of
from sid.core.program import LARGEST, Builder
from sid.core.shapes import Indices, Vector

TOLERANCE = 1e-6


class Formulation:
    """`program` minimises `sign` × the model's objective over all of its variables.

    `role` names the model in messages.
    """

    def __init__(self, model: Any, sign: int, role: str = "the master") -> None:
        self.role = role
        self._refuse_unsupported(model)
        self.variables = list(model.component_data_objects(Var, descend_into=Block))
        self._column = {id(variable): j for j, variable in enumerate(self.variables)}
        builder = Builder()
        for variable in self.variables:
            lower, upper = self._bounds(variable)
            builder.column(lower, upper, integer=variable.is_integer())
        for constraint in model.component_data_objects(Constraint, active=True):
            self._add_row(builder, constraint)
        self.program = builder.build()
        if (objective := objective_of(model)) is not None:
            cost, offset = self.linear(objective.expr, f'objective "{objective.name}"')
            self.program = replace(self.program, cost=sign * cost, offset=sign * offset)

    @cached_property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    def columns(self, variables: Iterable[Any], user: str) -> Indices:
        try:
            return np.array([self._column[id(v)] for v in variables], dtype=np.intp)
        except KeyError:
            stranger = next(v for v in variables if id(v) not in self._column)
            raise InputError(
                f"{user} uses {stranger.name}, which is not a variable of {self.role}. "
                "Use that model's own variables."
            ) from None

    def linear(self, expression: Any, what: str) -> tuple[Vector, float]:
        """The coefficients and the constant of a linear Pyomo expression."""
        columns, coefficients, constant = self._terms(expression, lambda: what)
        dense = np.zeros(len(self.variables))
        dense[columns] = coefficients
        return dense, constant

    def clean(self, point: Vector) -> Vector:
        """A solver's point with integers rounded, bounds kept and the methods' columns dropped."""
        program = self.program
        own = np.clip(point[: program.width], program.lower, program.upper)
        return np.where(program.integer | (np.abs(own) < 1e-11), np.round(own), own) + 0.0

    def satisfies(self, point: Vector) -> bool:
        lower, upper = self.widened
        activity = self.program.rows.matrix @ point
        whole = point[self.program.integer]
        return bool(
            ((activity >= lower) & (activity <= upper)).all()
            and ((point >= self.program.lower) & (point <= self.program.upper)).all()
            and (whole == np.round(whole)).all()
        )

    @cached_property
    def widened(self) -> tuple[Vector, Vector]:
        rows = self.program.rows
        return (
            rows.lower - TOLERANCE - 1e-9 * np.abs(rows.lower),
            rows.upper + TOLERANCE + 1e-9 * np.abs(rows.upper),
        )

    def values(self, point: Vector, columns: Indices | None = None) -> Nonzeros:
        """Values by name, integers as integers."""
        columns = np.arange(len(point)) if columns is None else columns
        names, integer = self.names, self.program.integer[columns].tolist()
        return Nonzeros(
            (names[j], int(x) if whole else x)
            for j, x, whole in zip(columns.tolist(), point[columns].tolist(), integer, strict=True)
        )

    def _refuse_unsupported(self, model: Any) -> None:
        for kind in (SOSConstraint, Disjunction, LogicalConstraint):
            for component in model.component_data_objects(kind, active=True):
                raise InputError(
                    f'"{component.name}" in {self.role} is a {kind.__name__}. '
                    "Rewrite it with binaries and linear constraints."
                )

    def _bounds(self, variable: Any) -> tuple[float, float]:
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"{variable.name} in {self.role} is fixed without a value.")
            return variable.value, variable.value
        try:
            lower, upper = variable.bounds
        except ValueError as error:
            reason = " ".join(str(error).split())
            raise InputError(f"The bounds of {variable.name} cannot be read: {reason}") from None
        lower = -math.inf if lower is None else lower
        upper = math.inf if upper is None else upper
        if variable.is_integer():
            return float(np.ceil(lower - 1e-9)), float(np.floor(upper + 1e-9))
        if not variable.is_continuous():
            raise InputError(
                f"{variable.name} in {self.role} is neither continuous nor integer. "
                "Give it the domain Reals, Integers or Binary, with bounds."
            )
        return lower, upper

    def _add_row(self, builder: Builder, constraint: Any) -> None:
        def what() -> str:
            return f'constraint "{constraint.name}"'

        try:
            lower, body, upper = constraint.to_bounded_expression(True)
        except (ValueError, TypeError) as error:
            raise InputError(f"The {what()} of {self.role} cannot be read: {error}") from None
        columns, coefficients, constant = self._terms(body, what)
        lower = -math.inf if lower is None else value(lower) - constant
        upper = math.inf if upper is None else value(upper) - constant
        if math.isnan(lower) or math.isnan(upper):
            raise InputError(f"The {what()} of {self.role} has NaN as a limit. Check its data.")
        for j, coefficient in zip(columns, coefficients, strict=True):
            # Solvers drop such a coefficient, which matters only if its variable can be huge.
            if abs(coefficient) <= 1e-9:
                ends = np.abs(self._bounds(self.variables[j]))
                if abs(coefficient) * ends[np.isfinite(ends)].max(initial=0) > TOLERANCE:
                    raise InputError(
                        f"The {what()} of {self.role} has a coefficient of 1e-9 or less on "
                        f"{self.names[j]}, which solvers ignore. Use larger units for it."
                    )
        builder.row(columns, coefficients, lower, upper)

    def _terms(self, expression: Any, what: Any) -> tuple[Indices, Any, float]:
        try:
            terms = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            reason = str(error).splitlines()[0]
            raise InputError(f"The {what()} of {self.role} cannot be read: {reason}") from None
        if not terms.is_linear():
            raise InputError(
                f"The {what()} of {self.role} is nonlinear. "
                "Linearise it, or move that part into an oracle."
            )
        if not all(abs(c) < LARGEST for c in (*terms.linear_coefs, terms.constant)):
            raise InputError(
                f"The {what()} of {self.role} has a coefficient that is NaN, or {LARGEST:g} "
                "or more. Check its data, or scale it down."
            )
        try:
            columns = np.array([self._column[id(v)] for v in terms.linear_vars], dtype=np.intp)
        except KeyError:
            columns = self.columns(terms.linear_vars, f"The {what()}")
        return columns, terms.linear_coefs, float(terms.constant)
