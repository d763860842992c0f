"""Nonlinear Pyomo expressions as curves."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes
from scipy.cluster.hierarchy import DisjointSet

from sid.core.curves import Curve, Curves
from sid.core.program import Builder, Program, power_of_two
from sid.core.shapes import Vector
from sid.core.tape import RULES, Step, Sum

LARGEST_CURVE = 1e6
"""The size to which a curve's column is brought, if it would be far larger."""
WIDEST_RANGE = 1e4
"""A range counts for no more than this in that size, since a bound may be merely generous."""


class Unreadable(Exception):
    """Names an operation that no solver of ours takes."""


class CurveReader:
    """Collects the nonlinear terms of one model. `column` is each variable's, by its id."""

    def __init__(self, column: Mapping[int, int], box: Program) -> None:
        self._column, self._box = column, box
        self._steps: dict[Step, int] = {}
        self._order: list[Step] = []
        self._reads: list[frozenset[int]] = []
        self._named: dict[int, Sum] = {}
        self._members: list[Curve] = []

    def lift(
        self, expression: Any, side: int, owner: str, builder: Builder
    ) -> tuple[list[int], list[float], float]:
        """Columns, coefficients and a constant that stand for the expression.

        side: 1 if it must not be too large, −1 if not too small, and 0 if both.
        """
        whole, columns, weights = self._read(expression), [], []
        for terms in self._separate(whole.terms):
            weight = (side or 1) * self._size(terms)
            columns.append(builder.column())
            weights.append(weight)
            formula = _scaled(Sum(terms), 1 / weight)
            self._members.append(Curve(columns[-1], formula, not side, owner))
        return columns, weights, whole.constant

    def curves(self, hints: Iterable[tuple[int, float]]) -> Curves | None:
        if not self._members:
            return None
        return Curves(tuple(self._order), tuple(self._members), dict(hints))

    def _separate(self, terms: Iterable[tuple[int, float]]) -> list[tuple[tuple[int, float], ...]]:
        """Groups that share no variable. Each is convex if the sum is, and is cut by itself."""
        linked, groups = DisjointSet(), defaultdict(list)
        for slot, _ in terms:
            linked.add(first := min(self._read_by(slot)))
            for j in self._read_by(slot):
                linked.add(j)
                linked.merge(first, j)
        for slot, weight in terms:
            groups[linked[min(self._read_by(slot))]].append((slot, weight))
        return list(map(tuple, groups.values()))

    def _size(self, terms: tuple[tuple[int, float], ...]) -> float:
        """What to divide a curve by: its largest coefficient, unless that would leave it tiny all
        over its box, or huge."""
        small, large = (self._variation(terms, reach) for reach in (1.0, WIDEST_RANGE))
        size = max(abs(weight) for _, weight in terms)
        if small > 0 and large > 0:
            size = np.clip(size, max(small, min(large / LARGEST_CURVE, 1)), max(large, small))
        return float(power_of_two(size))

    def _variation(self, terms: tuple[tuple[int, float], ...], reach: float) -> float:
        """By how much it typically differs among points within `reach` of the origin."""
        steps, box, rng = self._order, self._box, np.random.default_rng(0)
        known: dict[int, Vector] = {}

        def at(slot: int) -> Vector:
            if slot not in known and slot >= 0:
                origin = np.clip(0, box.lower[slot], box.upper[slot])
                ends = max(box.lower[slot], origin - reach), min(box.upper[slot], origin + reach)
                known[slot] = ends[0] + (ends[1] - ends[0]) * rng.random(9)
            elif slot not in known:
                kind, u, v = steps[~slot]
                known[slot] = RULES[kind](total(u), total(v))[0]
            return known[slot]

        def total(own: Sum) -> Vector:
            return sum((a * at(slot) for slot, a in own.terms), np.full(9, own.constant))

        with np.errstate(all="ignore"):
            values = total(Sum(terms))
        changes = np.abs(np.diff(values[np.isfinite(values)]))
        return float(np.median(changes)) if len(changes) else 0.0

    def _read_by(self, slot: int) -> frozenset[int]:
        return frozenset([slot]) if slot >= 0 else self._reads[~slot]

    def _read(self, node: Any) -> Sum:
        if not hasattr(node, "is_fixed") or not node.is_potentially_variable():
            return Sum((), float(value(node)))
        if node.is_variable_type():
            return (
                Sum((), float(value(node))) if node.fixed else Sum(((self._column[id(node)], 1),))
            )
        if node.is_named_expression_type():
            if id(node) not in self._named:
                self._named[id(node)] = self._read(node.expr)
            return self._named[id(node)]
        if isinstance(node, nodes.Expr_ifExpression) and _is_constant(node.args[0]):
            return self._read(node.args[1 if value(node.args[0]) else 2])
        if (operation := self._operation(node)) is not None:
            return operation(*map(self._read, node.args))
        if node.is_fixed():
            return Sum((), float(value(node)))
        raise Unreadable(node.getname())

    def _operation(self, node: Any) -> Callable[..., Sum] | None:
        if isinstance(node, nodes.SumExpression):
            return _added
        if isinstance(node, nodes.NegationExpression):
            return lambda u: _scaled(u, -1)
        if isinstance(node, nodes.ProductExpression):
            return self._product
        if isinstance(node, nodes.DivisionExpression):
            return self._quotient
        if isinstance(node, nodes.PowExpression):
            return self._power
        if isinstance(node, nodes.UnaryFunctionExpression):
            return self._function(node.getname())
        return None

    def _function(self, name: str) -> Callable[[Sum], Sum] | None:
        step, one = self._step, Sum((), 1.0)

        def hyperbolic(u: Sum, sign: int) -> Sum:
            return _scaled(_added(step("exp", u), _scaled(step("exp", _scaled(u, -1)), sign)), 0.5)

        composed: dict[str, Callable[[Sum], Sum]] = {
            "sqrt": lambda u: self._power(u, Sum((), 0.5)),
            "log10": lambda u: _scaled(step("log", u), 1 / math.log(10)),
            "tan": lambda u: self._quotient(step("sin", u), step("cos", u)),
            "sinh": lambda u: hyperbolic(u, -1),
            "cosh": lambda u: hyperbolic(u, 1),
            "tanh": lambda u: _added(
                one, self._quotient(Sum((), -2.0), _added(one, step("exp", _scaled(u, 2))))
            ),
        }
        return (lambda u: step(name, u)) if name in RULES else composed.get(name)

    def _product(self, u: Sum, v: Sum) -> Sum:
        if not u.terms or not v.terms:
            return _scaled(v, u.constant) if v.terms else _scaled(u, v.constant)
        (a, u), (b, v) = _factored(u), _factored(v)
        return _scaled(
            self._power(u, Sum((), 2.0)) if u == v else self._step("product", u, v), a * b
        )

    def _quotient(self, u: Sum, v: Sum) -> Sum:
        return self._product(u, self._power(v, Sum((), -1.0)))

    def _power(self, u: Sum, v: Sum) -> Sum:
        if v.terms:
            return self._step("exp", self._product(v, self._step("log", u)))
        if v.constant in (0, 1):
            return u if v.constant else Sum((), 1.0)
        return self._step("power", u, v)

    def _step(self, kind: str, u: Sum, v: Sum = Sum()) -> Sum:  # noqa: B008
        if not u.terms:
            with np.errstate(all="ignore"):
                return Sum((), float(RULES[kind](np.array(u.constant), np.array(v.constant))[0]))
        if not np.isfinite([u.constant, v.constant, *(a for _, a in u.terms + v.terms)]).all():
            raise ValueError("a number in it is NaN or infinite")
        if (step := Step(kind, u, v)) not in self._steps:
            self._steps[step] = len(self._order)
            self._order.append(step)
            self._reads.append(frozenset().union(*(self._read_by(s) for s, _ in u.terms + v.terms)))
        return Sum(((~self._steps[step], 1.0),))


def _is_constant(node: Any) -> bool:
    return not hasattr(node, "is_fixed") or bool(node.is_fixed())


def _factored(own: Sum) -> tuple[float, Sum]:
    """A lone term's coefficient, taken out so that the curve's size shows in its formula."""
    if len(own.terms) > 1 or own.constant:
        return 1.0, own
    return own.terms[0][1], Sum(((own.terms[0][0], 1.0),))


def _scaled(own: Sum, factor: float) -> Sum:
    terms = tuple((slot, factor * a) for slot, a in own.terms) if factor else ()
    return Sum(terms, factor * own.constant)


def _added(*parts: Sum) -> Sum:
    terms: dict[int, float] = defaultdict(float)
    for part in parts:
        for slot, a in part.terms:
            terms[slot] += a
    return Sum(tuple(item for item in terms.items() if item[1]), sum(p.constant for p in parts))
