"""Disjunctions, logic, piecewise functions and special ordered sets, as binaries and rows.

Pyomo's transformations do the work, on a copy. The user's model is never changed.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from pyomo.common.errors import MouseTrap, PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.core import (
    Binary,
    Block,
    BooleanVar,
    Constraint,
    ConstraintList,
    LogicalConstraint,
    Piecewise,
    SOSConstraint,
    TransformationFactory,
    Var,
    VarList,
    quicksum,
)
from pyomo.core.expr.visitor import identify_variables
from pyomo.gdp import Disjunct, Disjunction

from sid.core.blocks import active_blocks, members
from sid.core.errors import InputError
from sid.formulation.accepted import REWRITTEN

BLOCKS = (Block, Disjunct)
_LOGIC = (Disjunct, Disjunction, LogicalConstraint)

Bounds = Mapping[int, tuple[float | None, float | None]]


class Rewritten:
    """`model` is what to read. It is the user's own if nothing needs rewriting.

    lent: bounds that hold although the model does not state them, by the variable's id.
    read: variables that need a column. A Boolean among them gets a binary.
    """

    def __init__(self, model: Any, role: str, lent: Bounds, read: Sequence[Any]) -> None:
        self.model, self._role, self._lent = model, role, lent
        self._translated = model.x if hasattr(model.component("x"), "hides_others") else None
        """Of a gurobipy model, the only variables that its author knows."""
        self._copies: dict[Any, Any] = {}
        self._originals: dict[int, Any] = {}
        self._sources: dict[int, Any] = {}
        booleans = [v for v in read if v.is_logical_type()]
        if not booleans and not _kinds(model) & REWRITTEN:
            return
        self.model = model.clone(self._copies)
        self.model.activate()
        self._copies.setdefault(id(model), self.model)
        self._pair(model, booleans)
        try:
            with LoggingIntercept(module="pyomo", level=logging.WARNING):
                self._transform()
        except (PyomoException, ValueError, TypeError, NotImplementedError) as error:
            reason = " ".join(str(error).split())
            if isinstance(error, MouseTrap):  # its reason stands in quotes, among apologies
                reason = (
                    reason.split('"')[1]
                    + " Put a comparison in a Disjunct, and use its indicator_var."
                )
            raise InputError(f"Pyomo cannot turn {role} into a MILP: {reason:.400}") from None
        for variable in model.component_data_objects(BooleanVar, descend_into=BLOCKS):
            self._originals.setdefault(id(self.copy_of(variable)), variable)

    def copy_of(self, variable: Any) -> Any:
        """The variable of `model` that stands for one of the user's."""
        own = self._copies.get(id(variable), variable)
        return own.get_associated_binary() if own.ctype is BooleanVar else own

    def original(self, variable: Any) -> Any:
        """The user's own for a variable of `model`; None if SID made it."""
        unchanged = not self._copies or id(variable) in self._lent
        own = variable if unchanged else self._originals.get(id(variable))
        if own is not None and self._translated is not None:
            return own if own.parent_component() is self._translated else None
        return own

    def source(self, constraint: Any) -> Any:
        """The constraint that a row of `model` came from, for its name."""
        return self._sources.get(id(constraint), constraint)

    def _pair(self, model: Any, booleans: Iterable[Any]) -> None:
        self.model.sid_made = made = Block()
        made.binaries, made.rows = VarList(domain=Binary), ConstraintList()
        for own in (self._copies[id(each)] for each in booleans if id(each) in self._copies):
            if own.get_associated_binary() is None:
                own.associate_binary_var(binary := made.binaries.add())
                if own.fixed and own.value is not None:
                    binary.fix(int(own.value))
        for variable in model.component_data_objects(Var, descend_into=BLOCKS):
            self._originals[id(own := self.copy_of(variable))] = variable
            if id(variable) in self._lent and own is not variable:
                lower, upper = self._lent[id(variable)]
                own.bounds = own.lb if own.has_lb() else lower, own.ub if own.has_ub() else upper

    def _transform(self) -> None:
        import pyomo.environ  # noqa: F401  (it registers the transformations)

        model = self.model
        if "PiecewiseLinearFunction" in _kinds(model):
            TransformationFactory("contrib.piecewise.inner_repn_gdp").apply_to(model)
        if list(model.component_data_objects(_LOGIC, active=True, descend_into=BLOCKS)):
            TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
            for block in model.block_data_objects(active=True, descend_into=BLOCKS):
                if isinstance(block.parent_component(), Piecewise):  # its own variables
                    self._bound(block.component_data_objects(Var), block)
            self._bound(_in_disjuncts(model), model)
            self._name_unbounded()
            rows, big_m = _disjunct_rows(model), TransformationFactory("gdp.bigm")
            big_m.apply_to(model, assume_fixed_vars_permanent=True)
            for row in rows:
                with suppress(KeyError):  # a disjunct that is ruled out leaves no rows
                    self._sources |= {id(c): row for c in big_m.get_transformed_constraints(row)}
        for ordered in members(active_blocks(model), SOSConstraint):
            self._replace(ordered)

    def _bound(self, variables: Iterable[Any], block: Any) -> None:
        """A big-M needs bounds, so those that lack one get what the block's constraints imply."""
        from pyomo.contrib.fbbt.fbbt import fbbt

        lacking = [v for v in variables if not (v.fixed or (v.has_lb() and v.has_ub()))]
        if not lacking:
            return
        rows = members(active_blocks(block), Constraint)
        read = {id(v): v for row in rows for v in identify_variables(row.expr)}
        before = [(v, v.lower, v.upper) for v in read.values()]
        for row in rows * 2:
            with suppress(PyomoException):  # the solver will say that it is infeasible
                fbbt(row)
        kept = {id(v) for v in lacking if self.original(v) is not None}
        for variable, *bounds in before:
            if id(variable) not in kept:
                variable.bounds = bounds

    def _name_unbounded(self) -> None:
        from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

        if any(
            b.component("BigM") is not None
            for b in self.model.block_data_objects(descend_into=BLOCKS)
        ):
            return
        for row in _disjunct_rows(self.model):
            least, most = compute_bounds_on_expr(row.body)
            if (row.has_lb() and least is None) or (row.has_ub() and most is None):
                read = identify_variables(row.body, include_fixed=False)
                for variable in (v for v in read if not (v.has_lb() and v.has_ub())):
                    raise self._unbounded(variable, f'the disjunct constraint "{row.name}"')

    def _replace(self, ordered: Any) -> None:
        """A binary chooses which run of `level` neighbours may differ from zero."""
        made, level = self.model.sid_made, ordered.level
        variables = [v for v, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
        ordered.deactivate()
        if len(variables) <= level:
            return
        self._bound(variables, self.model)
        runs = [made.binaries.add() for _ in range(len(variables) - level + 1)]
        made.rows.add(quicksum(runs) == 1)
        for place, variable in enumerate(variables):
            lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
            if lower is None or upper is None:
                raise self._unbounded(variable, f'the special ordered set "{ordered.name}"')
            allowed = quicksum(runs[max(place - level + 1, 0) : place + 1])
            if upper > 0:
                made.rows.add(variable <= upper * allowed)
            if lower < 0:
                made.rows.add(variable >= lower * allowed)

    def _unbounded(self, variable: Any, user: str) -> InputError:
        return InputError(
            f"{variable.name} is in {user} of {self._role}, so it needs a lower and an upper "
            "bound. Declare it with bounds=(low, high)."
        )


def _kinds(model: Any) -> set[str]:
    """Pyomo's own filter for active components would find none in a deactivated block."""
    every = (c for b in active_blocks(model) for c in b.component_objects(descend_into=False))
    return {each.ctype.__name__ for each in every if each.active}


def _disjunct_rows(model: Any) -> list[Any]:
    disjuncts = model.component_data_objects(Disjunct, active=True, descend_into=BLOCKS)
    return [row for d in disjuncts for row in d.component_data_objects(Constraint, active=True)]


def _in_disjuncts(model: Any) -> list[Any]:
    return [v for row in _disjunct_rows(model) for v in identify_variables(row.body)]
