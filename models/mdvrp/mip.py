"""The algebraic models, numbered as in the SID paper (Liu, eqs. 7 to 17)."""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo

from sid.core.errors import InputError
from sid.models.mdvrp.instance import Instance

MAX_ARCS = 300_000


def master(instance: Instance) -> Any:
    """The assignment: x[customer, vehicle], with (8), (9) and the first term of (7)."""
    model = _with_assignments(instance, domain=pyo.Binary)
    x, customers = model.x, instance.customers
    model.served = pyo.Constraint(
        model.customers, rule=lambda _, i: sum(x[i, v] for v in model.vehicles) == 1
    )
    model.capacity = pyo.Constraint(model.vehicles)
    for name, _, hub in instance.vehicles:
        if hub.capacity < math.inf and any(each.volume for each in customers):
            load = sum(each.volume * x[str(each.id), name] for each in customers)
            model.capacity[name] = load <= hub.capacity
    model.cost = pyo.Objective(
        expr=sum(
            cost * x[i, name]
            for name, site, _ in instance.vehicles
            for i, cost in zip(model.customers, instance.costs[:, site].tolist(), strict=True)
            if cost
        )
    )
    return model


def assignments(model: Any) -> list[list[Any]]:
    """For each vehicle, its x in the order of the customers."""
    return [[model.x[i, v] for i in model.customers] for v in model.vehicles]


def subproblem(instance: Instance, objective: str) -> tuple[Any, list[list[Any]]]:
    """(10) to (17) as printed, and its copies of x."""
    _check_size(instance, "relaxation")
    model = _with_assignments(instance, bounds=(0, 1))
    model.time = pyo.Objective(expr=_add_routing(model, instance, objective))
    return model, assignments(model)


def monolithic(instance: Instance, objective: str) -> Any:
    """(7) to (17), with one departure a vehicle.

    As printed, a vehicle may pass through its hub again and again. That is never quicker under
    the triangle inequality, but without it the optimum would not be a set of tours.
    """
    _check_size(instance, "monolithic MIP")
    model = master(instance)
    model.cost.expr += _add_routing(model, instance, objective)
    stops = range(len(instance.hubs), len(instance.ids))
    model.one_trip, model.shift = pyo.ConstraintList(), pyo.ConstraintList()
    for name, site, hub in instance.vehicles:
        model.one_trip.add(sum(model.y[name, site, j] for j in stops) <= 1)
        if hub.max_duration < math.inf:
            model.shift.add(model.tour[name] <= hub.max_duration)
    return model


def _with_assignments(instance: Instance, **kind: Any) -> Any:
    model = pyo.ConcreteModel("mdvrp")
    model.customers = pyo.Set(initialize=instance.ids[len(instance.hubs) :])
    model.vehicles = pyo.Set(initialize=[vehicle.name for vehicle in instance.vehicles])
    model.x = pyo.Var(model.customers, model.vehicles, **kind)
    return model


def _add_routing(model: Any, instance: Instance, objective: str) -> Any:
    """Add (10) to (17), over site numbers, and return the time to be minimised."""
    stops = range(len(instance.hubs), len(instance.ids))
    sites = {name: (site, *stops) for name, site, _ in instance.vehicles}
    arcs = {v: [(i, j) for i in own for j in own if i != j] for v, own in sites.items()}
    minutes = (instance.minutes + instance.service).tolist()
    model.y = y = pyo.Var([(v, i, j) for v in arcs for i, j in arcs[v]], domain=pyo.Binary)
    model.u = u = pyo.Var(model.vehicles, stops, domain=pyo.Integers, bounds=(0, len(stops) - 1))
    model.tour = pyo.Expression(
        model.vehicles, rule=lambda _, v: sum(minutes[i][j] * y[v, i, j] for i, j in arcs[v])
    )
    model.coupling, model.visited = pyo.ConstraintList(), pyo.ConstraintList()
    model.flow, model.ordered = pyo.ConstraintList(), pyo.ConstraintList()
    for j in stops:
        model.visited.add(sum(y[v, i, j] for v in sites for i in sites[v] if i != j) == 1)  # (12)
    for v, own in sites.items():
        for j in own:  # (13) at the hub, (14) elsewhere
            model.flow.add(sum(y[v, i, j] - y[v, j, i] for i in own if i != j) == 0)
        for i, j in arcs[v]:
            if j in stops:
                model.coupling.add(y[v, i, j] <= model.x[instance.ids[j], v])  # (11)
                if i in stops:
                    model.ordered.add(
                        u[v, i] - u[v, j] + 1 <= len(stops) * (1 - y[v, i, j])
                    )  # (15)
    if objective == "sum":
        return sum(model.tour.values())
    model.t = pyo.Var(domain=pyo.NonNegativeReals)
    model.longest = pyo.Constraint(model.vehicles, rule=lambda m, v: m.t >= m.tour[v])  # (10)
    return model.t


def _check_size(instance: Instance, what: str) -> None:
    count = len(instance.customers)
    arcs = len(instance.vehicles) * count * (count + 1)
    if arcs > MAX_ARCS:
        raise InputError(
            f"The {what} would have {arcs:,} routing variables, and the limit is {MAX_ARCS:,}. "
            "Use the default method, sid, which needs none."
        )
