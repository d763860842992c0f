"""A second-stage model, in which copies stand for an oracle's inputs."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables

from sid.core.blocks import check_model, sign_of
from sid.core.cut import Box
from sid.core.errors import InputError
from sid.core.program import Program
from sid.core.shapes import Keyed, Shape, read_variables
from sid.core.text import shortened
from sid.formulation.formulation import Formulation, Strain


class Recourse:
    """The model as it is at this moment.

    program: minimises, and is weighted. Its copies are continuous, within their own bounds.
    copies: their columns, in the order of the inputs.
    box: the copies' own bounds and domains.
    sign: the sense of the model's objective; None if it has none.
    flaw: what makes the model nonconvex, if that is plain.
    """

    def __init__(
        self,
        model: Any,
        copies: Any,
        shape: Shape,
        inputs: Sequence[Any],
        weight: float,
        role: str,
        convex: bool = False,
    ) -> None:
        check_model(model, role)
        self.model, self.role, self.sign = model, role, sign_of(model)
        self._listed, self.declared_convex = _paired(copies, shape, role), convex
        self._lent = [getattr(each, "bounds", (None, None)) for each in inputs]
        self._read = read = self._formulation()
        self.flaw = read.flaw
        self.copies = read.columns(self._listed, "list of copies")
        written = read.written
        self.box = Box.of(written, self.copies)
        whole = written.integer.copy()
        whole[self.copies] = False
        self.written = replace(
            written, cost=weight * written.cost, offset=weight * written.offset, integer=whole
        )
        anchors = whole.copy()  # a copy of an integer tells the size of the terms beside it
        anchors[self.copies] = [
            each.is_variable_type() and (each.is_logical_type() or each.is_integer())
            for each in inputs
        ]
        self.program = replace(read.scaled(replace(self.written, integer=anchors)), integer=whole)

    def weighted(self, weight: float) -> Recourse:
        """With its value multiplied. A negative weight turns its sense round."""
        other, size = copy.copy(self), abs(weight)
        other.written, other.program = (
            replace(each, cost=size * each.cost, offset=size * each.offset)
            for each in (self.written, self.program)
        )
        other.sign = self.sign if weight >= 0 else -(self.sign or 1)
        return other

    @cached_property
    def strain(self) -> Strain:
        return self._read.strain(self.program)

    def change(self) -> str:
        """What differs in the model by now, in words; nothing if it is the same."""
        old, new = self._read, self._formulation()
        for kind in ("constraints", "variables"):
            before, after = ({id(c): c for c in getattr(each, kind)} for each in (old, new))
            odd = Counter(
                c.name for k, c in (before | after).items() if (k in before) != (k in after)
            )
            if once := [name for name, count in odd.items() if count == 1]:  # a copy's are in both
                return f"{shortened(once, 4)} (added or removed)"
        return shortened(dict.fromkeys(_differences(old, new)), 4)

    def _formulation(self) -> Formulation:
        sign, copies = sign_of(self.model) or 1, list(zip(self._listed, self._lent, strict=True))
        return Formulation(self.model, sign, self.role, copies=copies, convex=self.declared_convex)


def _differences(old: Formulation, new: Formulation) -> Iterator[str]:
    a, b = old.written, new.written
    if a.width != b.width or _formulas(a) != _formulas(b):
        yield "its nonlinear terms"
        return
    moved = (a.lower != b.lower) | (a.upper != b.upper) | (a.integer != b.integer)
    yield from (old.names[j] for j in np.flatnonzero(moved))
    edited = (a.rows.lower != b.rows.lower) | (a.rows.upper != b.rows.upper)
    edited[(a.rows.matrix != b.rows.matrix).nonzero()[0]] = True
    components = [new.constraints[row] for row in np.flatnonzero(edited)[:4]]
    if (a.cost != b.cost).any() or a.offset != b.offset:
        components.append(old.objective if new.objective is None else new.objective)
    for component in components:
        fixed = (v for v in identify_variables(component.expr) if v.fixed)
        data = [each.name for each in (*identify_mutable_parameters(component.expr), *fixed)]
        yield component.name + (f" (which uses {shortened(data, 6)})" if data else "")


def _formulas(program: Program) -> object:
    return program.curves and (program.curves.steps, program.curves.members)


def _paired(copies: Any, inputs: Shape, role: str) -> list[Any]:
    """The copies in the order of the inputs: by key where both have the same keys."""
    shape, listed = read_variables(_in_order(copies, inputs), f"The copies of {role}")
    if shape.size != inputs.size:
        raise InputError(
            f"There are {shape.size} copies for {inputs.size} inputs in {role}. "
            "List one copy for each input, in the same order."
        )
    if not all(each.is_variable_type() for each in listed):
        raise InputError(f"The copies of {role} must be variables, not expressions.")
    if len(set(map(id, listed))) < len(listed):
        raise InputError(f"A copy is listed twice in {role}. Give each input a copy of its own.")
    return listed


def _in_order(copies: Any, inputs: Shape) -> Any:
    indexed = isinstance(copies, Mapping) or getattr(copies, "is_indexed", bool)()
    if not (indexed and isinstance(inputs, Keyed)):
        return copies
    if set(copies.keys()) == set(inputs.members):
        return {key: _in_order(copies[key], member) for key, member in inputs.members.items()}
    if len(copies) != len(inputs.members):
        return copies
    pairs = zip(copies.items(), inputs.members.values(), strict=True)
    return {key: _in_order(own, member) for (key, own), member in pairs}
