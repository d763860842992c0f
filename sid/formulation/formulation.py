"""A Pyomo model as a program, read once and never changed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint, Var
from scipy import sparse

from sid.core.blocks import active_blocks, check_model, members, objective_of
from sid.core.errors import InputError
from sid.core.history import Nonzeros
from sid.core.notes import Notes
from sid.core.program import Builder, Program
from sid.core.shapes import Indices, Vector
from sid.formulation.accepted import REWRITTEN, refuse_unknown
from sid.formulation.convexity import judged
from sid.formulation.nonlinear import CurveReader
from sid.formulation.reader import Reader, named
from sid.formulation.rewriting import BLOCKS, Rewritten
from sid.formulation.scaling import balanced, extremes, spreads

TOLERANCE = 1e-6
"""By how much a row may be broken, once it has been scaled to ordinary size."""
ALWAYS_NAMED, NAMED_IF_STUCK = 1e5, 1e3


class Strain(NamedTuple):
    """The coefficient that stands furthest above its neighbours, in words, and how far."""

    ratio: float = 0.0
    text: str = ""

    def remark(self, notes: Notes, stuck: bool) -> None:
        """Name it if it is huge, or if it may be why a proof is `stuck`."""
        if self.ratio >= (NAMED_IF_STUCK if stuck else ALWAYS_NAMED):
            notes.add(
                f"Solvers lose precision over {self.text}, which is {self.ratio:.0e} times the "
                "numbers beside it. Make a penalty or big-M only as large as it must be."
            )


class Formulation:
    """`written` minimises `sign` × the model's objective. `program` is the same, well scaled.

    The first columns are the user's `variables`. Any others are ours: the binaries that stand
    for disjunctions and the like, and then the columns of the curves.

    role: names the model in messages.
    read: variables that get a column even if they lie in a deactivated block.
    copies: variables that stand for another model's, each with the bounds of that. They get a
        column wherever they lie, and count as free even if they were left fixed.
    convex: the user's declaration. `flaw` says what makes the model nonconvex, if that is plain.
    """

    def __init__(
        self,
        model: Any,
        sign: int,
        role: str = "the master",
        *,
        read: Sequence[Any] = (),
        copies: Sequence[tuple[Any, tuple[float | None, float | None]]] = (),
        convex: bool = False,
    ) -> None:
        self.role, self.flaw, self._reader = role, "", Reader(role)
        check_model(model, role)
        refuse_unknown(active_blocks(model), role, besides=REWRITTEN)
        freed = [variable for variable, _ in copies]
        with PauseGC(), _freed(freed):  # collecting would take longer than the reading
            source = Rewritten(model, role, {id(variable): lent for variable, lent in copies}, read)
            blocks = active_blocks(source.model)
            refuse_unknown(blocks, role)  # whatever the rewriting left, or found in a disjunct
            constraints = members(blocks, Constraint)
            self.constraints = list(map(source.source, constraints))
            self.objective = objective_of(source.model)
            rows = [self._reader.row(constraint) for constraint in constraints]
            aim = 0 if self.objective is None else self.objective.expr
            goal = self._reader.terms(aim, self.objective, linear=False)
            wanted = [*members(blocks, Var), *map(source.copy_of, read)]
            for terms in (goal, *(terms for terms, *_ in rows)):
                wanted += [*terms.linear_vars, *terms.nonlinear_vars]
            self._place(source, _columns_of(source.model, wanted, [*map(source.copy_of, freed)]))
            self.written = self._assembled(rows, goal, sign)
        if self.written.curves is not None:
            curves, self.flaw = judged(self.written, convex)
            self.written = replace(self.written, curves=curves)

    def _place(self, source: Rewritten, columns: list[Any]) -> None:
        self._source = source  # a copy's constraints lose their names once it is collected
        self._read = sorted(columns, key=lambda variable: source.original(variable) is None)
        self.variables = [own for v in self._read if (own := source.original(v)) is not None]
        self._column = {
            id(v): j for each in (self._read, self.variables) for j, v in enumerate(each)
        }

    def _assembled(self, rows: list[tuple[Any, float, float]], goal: Any, sign: int) -> Program:
        builder = Builder()
        for variable in self._read:
            builder.column(*self._reader.bounds(variable), integer=variable.is_integer())
        reader = CurveReader(self._column, builder.build())

        def lifted(terms: Any, side: int, owner: Any) -> tuple[Any, Any, float]:
            own = self.columns(terms.linear_vars, owner)
            if terms.nonlinear_expr is None:
                return own, terms.linear_coefs, 0.0
            self.columns(terms.nonlinear_vars, owner)
            with self._reader.reading(owner):
                name = f"the {named(owner)} of {self.role}"
                columns, weights, constant = reader.lift(terms.nonlinear_expr, side, name, builder)
            return [*own, *columns], [*terms.linear_coefs, *weights], constant

        for constraint, (terms, lower, upper) in zip(self.constraints, rows, strict=True):
            side = math.isinf(lower) - math.isinf(upper)
            columns, coefficients, constant = lifted(terms, side, constraint)
            builder.row(columns, coefficients, lower - constant, upper - constant)
        columns, coefficients, constant = lifted(goal, sign, self.objective)
        cost = np.zeros(builder.width)
        cost[columns] = coefficients
        hints = ((j, v.value) for j, v in enumerate(self._read) if v.value is not None)
        return replace(
            builder.build(),
            cost=sign * cost,
            offset=sign * (float(goal.constant) + constant),
            curves=reader.curves(hints),
        )

    @cached_property
    def program(self) -> Program:
        return self.scaled(self.written)

    def scaled(self, written: Program) -> Program:
        """A program with this model's rows and columns, well scaled."""
        program = balanced(written)
        matrix, units = program.rows.matrix.tocoo(), program.column_units
        # Solvers drop such a coefficient, which matters only if its variable can be huge.
        for place in np.flatnonzero(np.abs(matrix.data) * units[matrix.col] <= 1e-9).tolist():
            row, j = matrix.row[place], matrix.col[place]
            ends = np.abs([program.lower[j], program.upper[j]])
            if abs(matrix.data[place]) * ends[np.isfinite(ends)].max(initial=0) > TOLERANCE:
                raise InputError(
                    f"The {named(self.constraints[row])} of {self.role} has a coefficient on "
                    f"{self.names[j]} so far below its others that solvers ignore it. Use larger "
                    "units for that variable."
                )
        return program

    def strain(self, program: Program) -> Strain:
        """Of a program that `scaled` gave."""
        rows, objective = spreads(program)
        ratio, row, j = worst = max(rows, objective)
        if ratio <= 1:
            return Strain()
        size = self.written.rows.matrix[row, j] if worst is rows else self.written.cost[j]
        where = named(self.constraints[row] if worst is rows else self.objective)
        text = f"the coefficient {abs(size):g} of {self.names[j]} in the {where} of {self.role}"
        return Strain(ratio, text)

    @cached_property
    def names(self) -> list[str]:
        """Of every column."""
        curves = self.written.curves.members if self.written.curves else ()
        every = (*self.variables, *self._read[len(self.variables) :])
        return [*(v.name for v in every), *(f"a nonlinear term of {c.owner}" for c in curves)]

    def columns(self, variables: Sequence[Any], user: Any) -> Indices:
        """user: what uses the variables, as text or as a component, for the message."""
        try:
            return np.array([self._column[id(v)] for v in variables], dtype=np.intp)
        except KeyError:
            stranger = next(v for v in variables if id(v) not in self._column)
            raise InputError(
                f"The {named(user)} uses {stranger.name}, which is not a variable of "
                f"{self.role}. Use that model's own variables."
            ) from None

    def linear(self, expression: Any, what: str) -> tuple[Vector, float]:
        """The coefficients and the constant of a linear Pyomo expression."""
        terms, dense = self._reader.terms(expression, what), np.zeros(self.written.width)
        dense[self.columns(terms.linear_vars, what)] = terms.linear_coefs
        return dense, float(terms.constant)

    def clean(self, point: Vector) -> Vector:
        """A solver's point with integers rounded, bounds kept and the methods' columns dropped."""
        program = self.program
        own = np.clip(point[: program.width], program.lower, program.upper)
        whole = program.integer | (np.abs(own) < 1e-11 * program.column_units)
        own = np.clip(np.where(whole, np.round(own), own), program.lower, program.upper)
        return program.defined(own + 0.0)

    def satisfies(self, point: Vector) -> bool:
        if self.program.curves and not np.array_equal(self.program.defined(point), point):
            return False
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
        """The rows' limits with their tolerance. A large limit gets more, unless it is a big-M."""
        rows, program = self.program.rows, self.program
        gates = extremes(abs(rows.matrix) @ sparse.diags_array(1.0 * program.integer))[1]
        lower, upper = (
            TOLERANCE + np.where(gates > 1e-3 * size, 1e-14, 1e-9) * size
            for size in np.abs([rows.lower, rows.upper])
        )
        return rows.lower - lower, rows.upper + upper

    def values(self, point: Vector, columns: Indices | None = None) -> Nonzeros:
        """Of the user's variables, by name, with integers as integers."""
        columns = np.arange(len(point)) if columns is None else columns
        columns = columns[columns < len(self.variables)]
        names, integer = self.names, self.written.integer[columns].tolist()
        return Nonzeros(
            (names[j], int(x) if whole else x)
            for j, x, whole in zip(columns.tolist(), point[columns].tolist(), integer, strict=True)
        )


def _columns_of(model: Any, wanted: Iterable[Any], copies: Sequence[Any]) -> list[Any]:
    """The model's variables among `wanted`, in the order of declaration; then the other copies."""
    chosen = {id(v) for v in (*wanted, *copies)}
    own = model.component_data_objects(Var, descend_into=BLOCKS)
    return list({id(v): v for v in (*own, *copies) if id(v) in chosen}.values())


@contextmanager
def _freed(variables: Iterable[Any]) -> Iterator[None]:
    """Pyomo would fold a fixed variable into the constants."""
    fixed = [variable for variable in variables if variable.fixed]
    try:
        for variable in fixed:
            variable.fixed = False
        yield
    finally:
        for variable in fixed:
            variable.fixed = True
