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
    for scenario in instance.scenarios:
        model = _model(scenario.applied(core), later, later_rows, links)
        copies, name = [model.x[name] for name in linked], f"scenario {scenario.name}"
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


def _model(core: Core, own: Mask, rows: Mask, links: Indices, offset: float = 0.0) -> Any:
    """One stage. It has the linking columns too, but pays only for its `own`."""
    model, paid = pyo.ConcreteModel(), np.flatnonzero(own).tolist()
    columns = np.union1d(paid, links).astype(int).tolist()
    model.x = pyo.Var([core.columns[j] for j in columns])
    x = dict(zip(columns, model.x.values(), strict=True))
    for j, variable in x.items():
        variable.domain = pyo.Integers if core.integer[j] else pyo.Reals
        variable.bounds = core.lower[j], core.upper[j]

    def total(indices: list[int], coefficients: Any) -> Any:
        terms = zip(indices or columns[:1], coefficients.tolist() or [0.0], strict=True)
        return pyo.quicksum(a * x[j] for j, a in terms)

    model.cost = pyo.Objective(
        expr=total(paid, core.cost[paid]) + offset,
        sense=pyo.maximize if core.maximise else pyo.minimize,
    )
    model.row, matrix = pyo.Constraint(pyo.Any), core.matrix
    for i in np.flatnonzero(rows):
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        body = total(matrix.indices[entries].tolist(), matrix.data[entries])
        model.row[core.rows[i]] = (float(core.row_lower[i]), body, float(core.row_upper[i]))
    return model
