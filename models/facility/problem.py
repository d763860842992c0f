"""An instance as a master and one LP subproblem."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from sid import InputError, Problem
from sid.models.facility.instance import Instance
from sid.oracles import Subproblem
from sid.report import Bars


def build(instance: Instance) -> Problem:
    """The master opens sites, and the subproblem serves the demand from them."""
    needed, held = float(instance.demand.sum()), float(instance.capacity.sum())
    if needed > held * (1 + 1e-12):
        raise InputError(
            f"The customers need {needed:,.10g} but the sites hold {held:,.10g}. "
            "Add capacity or a site."
        )
    master = pyo.ConcreteModel("facility")
    master.open = pyo.Var(range(1, 1 + len(instance.capacity)), domain=pyo.Binary)
    x = list(master.open.values())
    master.fixed_cost = pyo.Objective(expr=np.dot(instance.fixed_cost, x))
    # With these two rows, every point of the master can serve every customer.
    master.cover = pyo.Constraint(expr=np.dot(instance.capacity, x) >= needed)
    master.some_site = pyo.Constraint(expr=sum(x) >= 1)

    with PauseGC():  # or collecting takes as long as building
        transport = _transport(instance)
    cheapest = float(instance.cost.min(axis=0).sum())
    oracle = Subproblem(transport, list(transport.open.values()), x, bound=cheapest)
    return Problem(
        master, oracle, explain=partial(_explain, instance), picture=partial(_picture, instance)
    )


def _transport(instance: Instance) -> Any:
    capacity, demand, cost = (
        each.tolist() for each in (instance.capacity, instance.demand, instance.cost)
    )
    sites, customers = range(len(capacity)), range(len(demand))
    model = pyo.ConcreteModel("transport")
    x = model.open = pyo.Var(sites, bounds=(0, 1))
    y = model.share = pyo.Var(sites, customers, domain=pyo.NonNegativeReals)
    model.cost = pyo.Objective(expr=sum(cost[i][j] * y[i, j] for i, j in y))
    model.served = pyo.Constraint(customers, rule=lambda _, j: sum(y[i, j] for i in sites) == 1)
    model.capacity = pyo.Constraint(
        sites, rule=lambda _, i: sum(demand[j] * y[i, j] for j in customers) <= capacity[i] * x[i]
    )
    model.only_if_open = pyo.Constraint(sites, customers, rule=lambda _, i, j: y[i, j] <= x[i])
    return model


def _explain(instance: Instance, values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
    """The open sites, and the share of each customer's demand that each one serves."""
    from scipy.optimize import linprog

    sites = [i for i in range(len(instance.capacity)) if values[f"open[{i + 1}]"]]
    customers = len(instance.demand)
    flow = linprog(
        instance.cost[sites].ravel(),
        A_ub=sparse.kron(sparse.eye(len(sites)), instance.demand[None]),
        b_ub=instance.capacity[sites],
        A_eq=sparse.kron(np.ones((1, len(sites))), sparse.eye(customers)),
        b_eq=np.ones(customers),
    )
    shares = {
        str(site + 1): {str(j + 1): share for j, share in enumerate(row) if share > 0}
        for site, row in zip(sites, flow.x.round(9).reshape(-1, customers).tolist(), strict=True)
    }
    return {"open": list(shares), "shares": shares}


def _picture(instance: Instance, solution: dict[str, Any]) -> Bars:
    served = [
        float(sum(share * instance.demand[int(customer) - 1] for customer, share in own.items()))
        for own in solution["shares"].values()
    ]
    capacities = [float(instance.capacity[int(site) - 1]) for site in solution["open"]]
    used = [
        100 * load / room if room else 0.0 for load, room in zip(served, capacities, strict=True)
    ]
    series = {"demand served": served, "capacity used, %": used}
    return Bars("Open sites", "site", solution["open"], series)
