"""A Pyomo model put together from the columns and rows of a file or of another library."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

INFINITE = 1e20
"""Solvers take any number from this size as infinite."""


class Assembly:
    """model: has the rows `row[name]`, the disjunctions `either[name]` and the objective `cost`.

    x: its variables, whose bounds and domains `column` sets.
    """

    def __init__(self, name: str, x: Any) -> None:
        self.model = pyo.ConcreteModel()
        self.model.name = name
        self.model.x = x
        self.model.row = pyo.Constraint(pyo.Any)

    def column(self, variable: Any, lower: float, upper: float, integer: bool, semi: bool) -> None:
        """semi: it may also be zero, although that is outside its bounds."""
        lower, upper = _limit(lower), _limit(upper)
        if semi and not lower <= 0 <= upper:
            self._zero_or_within(variable, lower, upper)
            lower, upper = min(lower, 0), max(upper, 0)
        if integer:
            variable.domain = pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers
        variable.bounds = lower, upper

    def total(self, terms: Iterable[tuple[float, Any]]) -> Any:
        """The sum of coefficient × term. It is an expression even with no terms."""
        products = [a * term for a, term in terms]
        return pyo.quicksum(products or [0.0 * next(iter(self.model.x.values()))])

    def add(self, name: str, constraint: Any) -> None:
        self.model.row[_unused(name, self.model.row)] = constraint

    def either(self, name: str, cases: list[list[Any]]) -> None:
        """The constraints of one of the cases must all hold."""
        if self.model.component("either") is None:
            self.model.either = Disjunction(pyo.Any)
        self.model.either[_unused(name, self.model.either)] = cases

    def objective(self, expression: Any, maximise: bool) -> None:
        sense = pyo.maximize if maximise else pyo.minimize
        self.model.cost = pyo.Objective(expr=expression, sense=sense)

    def _zero_or_within(self, variable: Any, lower: float, upper: float) -> None:
        name = f"{variable.index()} is zero or within its bounds"
        if math.isinf(upper - lower):  # a bound may yet follow from the rows
            self.either(name, [[variable == 0], [within(lower, variable, upper)]])
            return
        if self.model.component("is_nonzero") is None:
            self.model.is_nonzero = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        on = self.model.is_nonzero[variable.index()]
        self.add(name, variable >= lower * on)
        self.add(name, variable <= upper * on)


def within(lower: float, body: Any, upper: float) -> Any:
    """A constraint. An infinite side is left out, or Pyomo would seek a big-M for it."""
    lower, upper = _limit(lower), _limit(upper)
    if lower == -math.inf:
        return body <= upper
    if upper == math.inf:
        return body >= lower
    return body == lower if lower == upper else pyo.inequality(lower, body, upper)


def _limit(value: float) -> float:
    return float(value) if abs(value) < INFINITE else math.copysign(math.inf, value)


def _unused(name: str, taken: Any) -> str:
    return name if name not in taken else f"{name}#{len(taken)}"
