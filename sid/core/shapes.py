"""Between the shape in which a user lists variables and the flat vector that methods use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sid.core.errors import InputError
from sid.core.foreign import gurobi_kind, stand_in, unpacked

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Scalar:
    integer: bool
    size: int = 1

    def pack(self, flat: Vector) -> Any:
        return int(flat[0]) if self.integer else float(flat[0])

    def flatten(self, shaped: Any) -> Vector:
        return np.array(shaped, dtype=float).reshape(1)


@dataclass(frozen=True)
class Array:
    dimensions: tuple[int, ...]
    integer: bool
    size: int

    def pack(self, flat: Vector) -> Any:
        return flat.astype(np.int64 if self.integer else float).reshape(self.dimensions)

    def flatten(self, shaped: Any) -> Vector:
        return np.array(shaped, dtype=float).reshape(self.size)


@dataclass(frozen=True)
class Keyed:
    members: dict[Any, Shape]
    size: int
    all_integer_scalars: bool

    def pack(self, flat: Vector) -> Any:
        if self.all_integer_scalars:
            return dict(zip(self.members, flat.astype(np.int64).tolist(), strict=True))
        packed, start = {}, 0
        for key, member in self.members.items():
            packed[key] = member.pack(flat[start : start + member.size])
            start += member.size
        return packed

    def flatten(self, shaped: Any) -> Vector:
        if not isinstance(shaped, Mapping):
            return np.array(shaped, dtype=float).reshape(self.size)
        return np.concatenate([each.flatten(shaped[key]) for key, each in self.members.items()])


@dataclass(frozen=True)
class Whole:
    """A point of a search space, which an oracle gets as it is."""

    size: int = 0

    def pack(self, flat: Any) -> Any:
        return flat

    def flatten(self, shaped: Any) -> Vector:
        raise TypeError("a search space has no slopes")


Shape = Scalar | Array | Keyed | Whole


@cache
def _pyomo() -> Any:
    """Imported late, and only once, since this is asked of every variable."""
    return import_module("pyomo.core.base")


def read_variables(given: Any, owner: str) -> tuple[Shape, list[Any]]:
    """The shape of `given` and its variables or linear expressions in order.

    `owner` names it in messages."""
    pyomo = _pyomo()
    if isinstance(given, pyomo.var.Var) and not given.is_constructed():
        raise InputError(
            f"{owner} belong to an abstract model. Give it data with create_instance(), and use "
            "that instance's variables."
        )
    if type(given).__module__.startswith("pyomo.core.kernel"):
        raise InputError(f"{owner} come from pyomo.kernel. Use pyomo.environ's Var.")
    if isinstance(given, pyomo.boolean_var.BooleanVarData):
        binary = given.get_associated_binary()
        return Scalar(True), [given if binary is None else binary]
    if isinstance(given, pyomo.boolean_var.BooleanVar):
        given = dict(given.items())
    if isinstance(given, pyomo.var.VarData):
        return Scalar(given.is_integer()), [given]
    if gurobi_kind(given := unpacked(given)) and not isinstance(given, Mapping | list):
        return read_variables(stand_in(given, owner), owner)
    if (
        getattr(given, "is_potentially_variable", bool)()
        and not getattr(given, "is_indexed", bool)()
    ):
        return Scalar(_is_whole(given, owner)), [given]
    if isinstance(given, pyomo.var.Var | pyomo.expression.Expression | Mapping):
        members, variables = {}, []
        for key, item in given.items():
            members[key], inner = read_variables(item, owner)
            variables += inner
        plain = all(member == Scalar(True) for member in members.values())
        return Keyed(members, len(variables), plain), variables
    if isinstance(given, Iterable) and not isinstance(given, str | pyomo.component.Component):
        return _read_rows(given, owner)
    raise InputError(
        f"{owner} must be Pyomo variables or linear expressions (one, or a list or dict of "
        f"them), not {given!s}."
    )


def arranged(shape: Shape, items: Iterator[Any]) -> Any:
    """Items of any kind in this shape, as dicts and lists."""
    if isinstance(shape, Keyed):
        return {key: arranged(member, items) for key, member in shape.members.items()}

    def nested(dimensions: tuple[int, ...]) -> Any:
        return [nested(dimensions[1:]) for _ in range(dimensions[0])] if dimensions else next(items)

    return nested(getattr(shape, "dimensions", ()))


def _is_whole(expression: Any, owner: str) -> bool:
    """Whether an expression is always a whole number. It must be linear."""
    from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables
    from pyomo.repn import generate_standard_repn

    numeric = expression.is_numeric_type()
    terms = generate_standard_repn(expression, quadratic=False) if numeric else None
    if terms is None or not terms.is_linear():
        raise InputError(
            f"{owner} include {expression!s:.80}, which is nonlinear. Pass its variables as "
            "inputs, and work it out in the function."
        )
    return (
        all(variable.is_integer() for variable in identify_variables(expression))
        and not any(True for _ in identify_mutable_parameters(expression))
        and all(number % 1 == 0 for number in (*terms.linear_coefs, terms.constant))
    )


def _read_rows(given: Iterable[Any], owner: str) -> tuple[Array, list[Any]]:
    rows = [read_variables(item, owner) for item in given]
    sizes = {getattr(shape, "dimensions", ()) for shape, _ in rows}
    if len(sizes) > 1 or any(isinstance(shape, Keyed) for shape, _ in rows):
        raise InputError(
            f"{owner} do not form an array. To pass several indexed variables, "
            'use a dict: {"x": model.x, "y": model.y}.'
        )
    flat = [each for _, row in rows for each in row]
    whole = all(getattr(shape, "integer", False) for shape, _ in rows)
    return Array((len(rows), *next(iter(sizes), ())), whole, len(flat)), flat
