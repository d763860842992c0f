"""The numbers in a Pyomo model's variables and rows, or a message that names what is wrong."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import value
from pyomo.repn import generate_standard_repn

from sid.core.errors import InputError
from sid.core.program import LARGEST
from sid.formulation.nonlinear import Unreadable


class Reader:
    """role: names the model in messages."""

    def __init__(self, role: str) -> None:
        self.role = role

    def bounds(self, variable: Any) -> tuple[float, float]:
        if variable.fixed:
            if variable.value is None:
                raise InputError(f"{variable.name} in {self.role} is fixed without a value.")
            if not variable.is_integer():
                return variable.value, variable.value
            if abs(variable.value - round(variable.value)) > 1e-5:
                raise InputError(
                    f"{variable.name} in {self.role} is an integer, but is fixed at "
                    f"{variable.value:g}. Round the value, or change the domain."
                )
            return round(variable.value), round(variable.value)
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

    def row(self, constraint: Any) -> tuple[Any, float, float]:
        try:
            lower, body, upper = constraint.to_bounded_expression(True)
        except (ValueError, TypeError) as error:
            raise self.fault(constraint, f"cannot be read: {error}") from None
        terms = self.terms(body, constraint, linear=False)
        lower = -math.inf if lower is None else value(lower) - terms.constant
        upper = math.inf if upper is None else value(upper) - terms.constant
        if math.isnan(lower) or math.isnan(upper):
            raise self.fault(constraint, "has NaN as a limit. Check its data.")
        if terms.is_constant():  # such as 0.1 + 0.2 == 0.3, which must be judged at its own size
            slack = 1e-9 * abs(terms.constant)
            holds = lower <= slack and upper >= -slack
            lower, upper = (min(lower, 0), max(upper, 0)) if holds else (1, 1)
        return terms, lower, upper

    def terms(self, expression: Any, what: Any, linear: bool = True) -> Any:
        with self.reading(what):
            terms = generate_standard_repn(expression, quadratic=False)
        if linear and not terms.is_linear():
            raise self.fault(what, "is nonlinear. Linearise it, or move that part into an oracle.")
        if not all(abs(c) < LARGEST for c in (*terms.linear_coefs, terms.constant)):
            raise self.fault(
                what,
                f"has a coefficient that is NaN, or {LARGEST:g} or more. Check its data, or "
                "scale it down.",
            )
        return terms

    @contextmanager
    def reading(self, what: Any) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            cure = "Rewrite it with disjunctions or Piecewise, or move that part into an oracle."
            raise self.fault(what, f"uses {error}, which SID cannot read. {cure}") from None
        except (ValueError, TypeError, ArithmeticError) as error:
            raise self.fault(what, f"cannot be read: {str(error).splitlines()[0]}") from None

    def fault(self, what: Any, text: str) -> InputError:
        return InputError(f"The {named(what)} of {self.role} {text}")


def named(what: Any) -> str:
    return what if isinstance(what, str) else f'{what.ctype.__name__.lower()} "{what.name}"'
