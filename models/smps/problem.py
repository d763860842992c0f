"""An instance as a master for the first stage and one subproblem a scenario."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from sid import InputError, Problem
from sid.models.common.arrays import Indices
from sid.models.smps.instance import Core, Instance, Mask
from sid.oracles import Subproblem
from sid.report import Bars

MAX_ENTRIES = 20_000_000
ARRAYS = ("cost", "lower", "upper", "matrix", "row_lower", "row_upper")


def build(instance: Instance) -> Problem:
    """The master's variables are `x[name]`, by the names of the first stage's columns."""
    core, later, later_rows = instance.core, instance.second_columns, instance.second_rows
    if (size := len(instance.scenarios) * core.matrix[later_rows].nnz) > MAX_ENTRIES:
        raise InputError(
            f"The scenarios hold {size:,} coefficients, more than the limit of {MAX_ENTRIES:,}. "
            "Use a sample of the scenarios."
        )
    first = np.flatnonzero(~later)
    links = instance.links if len(instance.links) else first[:1]  # an oracle needs an input
    master = _model(core, ~later, ~later_rows, links, core.offset)
    linked = [core.columns[j] for j in links]
    inputs, oracles = [master.x[name] for name in linked], []
    model = _model(core, later, later_rows, links, varying=_varying(instance))
    copies, last = [model.x[name] for name in linked], core
    for scenario in instance.scenarios:
        _change(model, last, last := scenario.applied(core))
        name = f"scenario {scenario.name}"
        oracles.append(Subproblem(model, copies, inputs, weight=scenario.probability, name=name))
    names = {name: variable.name for name, variable in master.x.items()}
    return Problem(
        master,
        oracles,
        explain=lambda values, _: {name: values[own] for name, own in names.items() if values[own]},
        picture=lambda chosen: Bars(
            "First stage", "column", list(names), {"value": [chosen.get(n, 0) for n in names]}
        ),
    )


def _varying(instance: Instance) -> dict[str, set[int]]:
    """By array of the core, the places that some scenario changes."""
    places: dict[str, set[int]] = {}
    for scenario in instance.scenarios:
        for name, change in scenario.changes.items():
            places.setdefault(name, set()).update(change.places.tolist())
    return places


def _array(core: Core, name: str) -> Any:
    return core.matrix.data if name == "matrix" else getattr(core, name)


def _change(model: Any, old: Core, new: Core) -> None:
    for name in ARRAYS:
        before, after = _array(old, name), _array(new, name)
        for place in np.flatnonzero(before != after).tolist():
            model.data[name, place] = float(after[place])


def _model(
    core: Core,
    own: Mask,
    rows: Mask,
    links: Indices,
    offset: float = 0.0,
    varying: dict[str, set[int]] | None = None,
) -> Any:
    """One stage. It has the linking columns too, but pays only for its `own`. What is `varying`
    is a mutable Param, so that one model serves every scenario."""
    model, paid = pyo.ConcreteModel(), np.flatnonzero(own).tolist()
    varying = varying or {}
    first = {
        (name, k): float(_array(core, name)[k]) for name in varying for k in sorted(varying[name])
    }
    model.data = pyo.Param(list(first), initialize=first, mutable=True, within=pyo.Any)

    def datum(name: str, place: int) -> Any:
        return (
            model.data[name, place] if (name, place) in first else float(_array(core, name)[place])
        )

    columns = np.union1d(paid, links).astype(int).tolist()
    model.x = pyo.Var([core.columns[j] for j in columns])
    x = dict(zip(columns, model.x.values(), strict=True))
    for j, variable in x.items():
        variable.domain = pyo.Integers if core.integer[j] else pyo.Reals
        variable.bounds = datum("lower", j), datum("upper", j)

    def total(terms: list[tuple[Any, int]]) -> Any:
        return pyo.quicksum(a * x[j] for a, j in terms or [(0.0, columns[0])])

    model.cost = pyo.Objective(
        expr=total([(datum("cost", j), j) for j in paid]) + offset,
        sense=pyo.maximize if core.maximise else pyo.minimize,
    )
    model.row, matrix = pyo.Constraint(pyo.Any), core.matrix
    for i in np.flatnonzero(rows).tolist():
        entries = range(matrix.indptr[i], matrix.indptr[i + 1])
        body = total([(datum("matrix", k), matrix.indices[k]) for k in entries])
        model.row[core.rows[i]] = (datum("row_lower", i), body, datum("row_upper", i))
    return model
