"""From a plan, which may give only the oracles' inputs and may be infeasible, to a point."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sid.core.errors import InputError
from sid.core.program import Builder, Program
from sid.core.shapes import Indices, Vector
from sid.core.space import Permutations, Space, frozen
from sid.core.text import number, shortened
from sid.master.master import Master

TRIES = 200
"""Of neighbours, to find one that a search space allows."""


class Completed(NamedTuple):
    """point: feasible. as_given: the plan with its own values, where `point` had to differ.

    repair: what was changed, in words; empty if nothing was.
    """

    point: Any
    as_given: Any
    repair: str = ""


class _Wish(NamedTuple):
    name: str
    columns: Indices
    coefficients: Vector
    value: float


def completed(master: Master, plan: Mapping[str, float]) -> Completed:
    """Other variables are kept if they fit the inputs, and are otherwise set at their best."""
    model = master.model
    given = np.array([name in plan for name in model.names])
    values, inputs = model.point(plan), np.isin(np.arange(len(given)), model.input_columns)
    near = np.abs(model.clean(values) - values) <= 1e-6 * model.program.column_units
    values = np.where(near, model.clean(values), values)
    plain = all(own.matrix is None for own in model.maps)
    if given.all() and plain and near.all() and model.satisfies(values):
        return Completed(values, values)
    wishes = _wishes(master, plan, given)
    for kept in (given, given & inputs):
        if near[kept].all():
            builder = Builder(model.program.fixed(np.flatnonzero(kept), values[kept]))
            for wish in wishes:
                builder.row(wish.columns, wish.coefficients, wish.value, wish.value)
            point = master.settle(_solved(master, builder.build()))
            if point is not None and (point == values)[kept].all():
                return Completed(point, point)
    for j in np.flatnonzero(given & inputs).tolist():
        wishes.append(_Wish(model.names[j], np.array([j]), np.ones(1), float(values[j])))
    point = _nearest(master, wishes)
    reached = [float(wish.coefficients @ point[wish.columns]) for wish in wishes]
    changes = (
        f"{wish.name} from {number(wish.value)} to {number(value)}"
        for wish, value in zip(wishes, reached, strict=True)
        if abs(value - wish.value) > 1e-9 * abs(value)
    )
    return Completed(point, np.where(given, values, point), shortened(changes, 6))


def with_inputs(master: Master, inputs: Mapping[int, Vector]) -> Vector | None:
    """The best point at which these oracles get these inputs; None if the master has none."""
    model, program = master.model, master.model.program
    point, given = np.zeros(program.width), np.zeros(program.width, dtype=bool)
    plain = {o: values for o, values in inputs.items() if model.maps[o].matrix is None}
    for oracle, values in plain.items():
        point[model.maps[oracle].columns], given[model.maps[oracle].columns] = values, True
    if ((cleaned := model.clean(point)) != point)[given].any():
        return None
    if (given | (program.lower == program.upper)).all():
        return cleaned if model.satisfies(cleaned) else None
    builder = Builder(program.fixed(np.flatnonzero(given), point[given]))
    for oracle in inputs.keys() - plain.keys():
        for j, value in enumerate(inputs[oracle].tolist()):
            columns, coefficients, constant = model.maps[oracle].term(j)
            builder.row(columns, coefficients, value - constant, value - constant)
    if (found := _solved(master, builder.build())) is not None:
        found[: program.width][given] = point[given]  # a solver's last digits would miss the cache
    return master.settle(found)


def _wishes(master: Master, plan: Mapping[str, float], given: Vector) -> list[_Wish]:
    """The inputs that the plan gives by the name of their expression. None may be left out."""
    model, wishes = master.model, []
    lacking: dict[int, None] = {}
    fixed = model.program.lower == model.program.upper
    # Of a choice, it is enough to name what is chosen.
    groups = model.choices.group_of
    chosen = [k for k in np.flatnonzero(given) if plan[model.names[k]]]
    decided = np.isin(groups, groups[chosen]) & (groups >= 0)
    missing = ~(given | fixed)
    for oracle, own in zip(master.problem.all_oracles, model.maps, strict=True):
        if own.matrix is None:
            lacking |= dict.fromkeys(own.columns[missing[own.columns]].tolist())
            continue
        for j, each in enumerate(oracle.inputs):
            columns, coefficients, constant = own.term(j)
            if each.is_named_expression_type() and each.name in plan:
                wishes.append(_Wish(each.name, columns, coefficients, plan[each.name] - constant))
                continue
            implied = decided[columns] & (len(columns) > 1)
            lacking |= dict.fromkeys(columns[missing[columns] & ~implied].tolist())
    if lacking:
        names = shortened((model.names[j] for j in lacking), 6)
        raise InputError(
            f"A plan must give every input of the oracles, but has no value for {names}."
        )
    return wishes


def _nearest(master: Master, wishes: list[_Wish]) -> Vector:
    """The feasible point whose inputs are closest, each measured by its own size."""
    base = master.model.program
    builder = Builder(replace(base, cost=np.zeros(base.width), offset=0.0))
    for _, columns, coefficients, value in wishes:
        span = float(np.abs(coefficients) @ (base.upper - base.lower)[columns])
        size = min(span, max(abs(value), float(base.column_units[columns].max()))) or 1.0
        over, under = builder.column(0, cost=1.0), builder.column(0, cost=1.0)
        builder.row([over, under, *columns], [-1, 1, *coefficients / size], *[value / size] * 2)
    if (point := master.settle(_solved(master, builder.build()))) is None:
        return master.first_point()  # or it says why the master has no point
    pinned = base.fixed(master.model.input_columns, point[master.model.input_columns])
    better = master.settle(_solved(master, pinned))
    return point if better is None else better


def _solved(master: Master, program: Program) -> Vector | None:
    found = master.optimise(program, nodes=1000, gap=1e-7)
    if found.status == "unbounded":
        master.first_point()  # which says so
    return (
        master.optimise(program, gap=1.0).point
        if found.status == "stopped" and found.point is None
        else found.point
    )


def on_space(space: Space, point: Any, rng: np.random.Generator) -> Completed:
    if isinstance(space, Permutations) and not (
        isinstance(point, tuple)
        and len(point) == len(space.items)
        and set(point) == set(space.items)
    ):
        raise InputError(
            f"The plan {point!r:.80} is no order of the items. List each of them once."
        )
    try:
        allowed = space.allows(point)
        space.cost(point)
    except (TypeError, ValueError, IndexError, KeyError) as error:
        raise InputError(
            f"The plan {point!r:.80} is no point of the search space: {error}."
        ) from error
    if allowed:
        return Completed(point, point)
    moved = point
    for attempt in range(10 * TRIES):
        if attempt < 2 * TRIES:  # first single steps, then a walk, then anywhere
            moved = space._moved(point if attempt < TRIES else moved, rng)
        else:
            moved = frozen(space.start(rng))
        if space.allows(moved):
            return Completed(moved, point, f"the point to {moved!r:.200}")
    raise InputError("The search space allows neither the plan nor any start. Correct its start().")
