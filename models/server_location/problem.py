"""An instance as a master and one MIP subproblem a scenario."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sid import InputError, Problem
from sid.models.server_location.instance import Instance
from sid.oracles import Subproblem
from sid.report import Bars

MAX_ASSIGNMENTS = 1_000_000


def build(instance: Instance) -> Problem:
    """The master opens servers, and each scenario assigns its clients to them."""
    scenarios, sites = instance.scenarios(), len(instance.fixed_cost)
    if (size := sites * sum(map(len, scenarios))) > MAX_ASSIGNMENTS:
        raise InputError(
            f"The scenarios hold {size:,} pairs of a client and a site, more than the limit of "
            f"{MAX_ASSIGNMENTS:,}. Use a sample of the scenarios."
        )
    master = pyo.ConcreteModel("server location")
    master.open = pyo.Var(range(1, 1 + sites), domain=pyo.Binary)
    x = list(master.open.values())
    master.fixed_cost = pyo.Objective(expr=np.dot(instance.fixed_cost, x))
    master.max_servers = pyo.Constraint(expr=sum(x) <= (instance.max_servers or sites))

    oracles, model = [], _assignment(instance, sorted(set().union(*scenarios)))
    for number, (clients, probability) in enumerate(scenarios.items(), start=1):
        model.present.store_values({i: int(i in clients) for i in model.present.index_set()})
        oracles.append(
            Subproblem(
                model,
                list(model.open.values()),
                x,
                weight=probability,
                bound=-probability * sum(max(instance.revenue[i]) for i in clients),
                name=f"scenario {number}",
            )
        )
    names = {str(site): variable.name for site, variable in master.open.items()}
    return Problem(
        master,
        oracles,
        explain=lambda values, _: {"open": [site for site in names if values[names[site]]]},
        picture=partial(_picture, instance),
    )


def _picture(instance: Instance, solution: dict[str, Any]) -> Bars:
    sites = [str(site) for site in range(1, 1 + len(instance.fixed_cost))]
    series = {
        "open": [float(site in solution["open"]) for site in sites],
        "fixed cost": instance.fixed_cost,
    }
    return Bars("Servers", "site", sites, series)


def _assignment(instance: Instance, clients: list[int]) -> Any:
    """The penalties less the revenues, for the clients who are `present`.

    A client may go to a closed site, where all of its demand overflows. With that choice in a
    variable of its own, y ≤ x holds for the rest, which makes the LP's cuts much stronger.
    """
    revenue, demand, penalty = instance.revenue, instance.demand, instance.overflow_penalty
    sites = range(len(instance.fixed_cost))
    model = pyo.ConcreteModel()
    model.present = pyo.Param(clients, mutable=True, initialize=1)
    x = model.open = pyo.Var(sites, bounds=(0, 1))
    y = model.assign = pyo.Var(clients, sites, domain=pyo.Binary)
    w = model.overflows_whole = pyo.Var(clients, domain=pyo.Binary)
    z = model.overflow = pyo.Var(sites, domain=pyo.NonNegativeReals)
    model.cost = pyo.Objective(
        expr=sum(penalty * z[j] for j in sites)
        + sum(min(penalty * demand[i][j] - revenue[i][j] for j in sites) * w[i] for i in clients)
        + sum(-revenue[i][j] * y[i, j] for i, j in y)
    )
    model.served = pyo.Constraint(
        clients, rule=lambda _, i: sum(y[i, j] for j in sites) + w[i] == model.present[i]
    )
    model.capacity = pyo.Constraint(
        sites,
        rule=lambda _, j: (
            sum(demand[i][j] * y[i, j] for i in clients) - z[j] - instance.capacity * x[j] <= 0
        ),
    )
    model.only_if_open = pyo.Constraint(clients, sites, rule=lambda _, i, j: y[i, j] - x[j] <= 0)
    return model
