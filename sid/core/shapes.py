"""Between the shape in which a user lists variables and the flat vector that methods use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sid.core.errors import InputError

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
    """The shape of `given` and its Pyomo variables in order. `owner` names it in messages."""
    pyomo = _pyomo()
    if isinstance(given, pyomo.var.Var) and not given.is_constructed():
        raise InputError(
            f"{owner} belong to an abstract model. Give it data with create_instance(), and use "
            "that instance's variables."
        )
    if type(given).__module__.startswith("pyomo.core.kernel"):
        raise InputError(f"{owner} come from pyomo.kernel. Use pyomo.environ's Var.")
    if isinstance(given, pyomo.var.VarData):
        return Scalar(given.is_integer()), [given]
    if isinstance(given, pyomo.var.Var | Mapping):
        members, variables = {}, []
        for key, item in given.items():
            members[key], inner = read_variables(item, owner)
            variables += inner
        plain = all(member == Scalar(True) for member in members.values())
        return Keyed(members, len(variables), plain), variables
    if isinstance(given, Iterable) and not isinstance(given, str | pyomo.component.Component):
        dimensions, variables = _read_rows(given, owner)
        return Array(dimensions, all(v.is_integer() for v in variables), len(variables)), variables
    raise InputError(
        f"{owner} must be Pyomo variables (a Var, or a list or dict of them), not {given!s}."
    )


def _read_rows(given: Iterable[Any], owner: str) -> tuple[tuple[int, ...], list[Any]]:
    rows = [read_variables(item, owner) for item in given]
    sizes = {getattr(shape, "dimensions", ()) for shape, _ in rows}
    if len(sizes) > 1 or any(isinstance(shape, Keyed) for shape, _ in rows):
        raise InputError(
            f"{owner} do not form an array. To pass several indexed variables, "
            'use a dict: {"x": model.x, "y": model.y}.'
        )
    return (len(rows), *next(iter(sizes), ())), [v for _, row in rows for v in row]
