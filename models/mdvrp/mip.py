"""The algebraic models, numbered as in the SID paper (Liu, eqs. 7 to 17)."""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from sid import InputError
from sid.instances.limits import MAX_ARCS
from sid.models.mdvrp.instance import Instance


def master(instance: Instance) -> Any:
    """The assignment: x[customer, vehicle], with (8), (9) and the first term of (7)."""
    model = _with_assignments(instance, domain=pyo.Binary)
    x, volumes = assignments(model), [each.volume for each in instance.customers]
    model.served = pyo.Constraint(model.customers)
    for customer, choices in zip(model.customers, zip(*x, strict=True), strict=True):
        model.served[customer] = LinearExpression(list(choices)) == 1
    model.capacity = pyo.Constraint(model.vehicles)
    costs = []
    for (name, site, hub), own in zip(instance.vehicles, x, strict=True):
        if hub.capacity < math.inf and any(volumes):
            model.capacity[name] = LinearExpression(_terms(volumes, own)) <= hub.capacity
        costs += _terms(instance.costs[:, site].tolist(), own)
    model.cost = pyo.Objective(expr=LinearExpression(costs))
    return model


def assignments(model: Any) -> list[list[Any]]:
    """For each vehicle, its x in the order of the customers."""
    x, fleet = list(model.x.values()), len(model.vehicles)
    return [x[vehicle::fleet] for vehicle in range(fleet)]


def subproblem(instance: Instance, objective: str) -> tuple[Any, list[list[Any]]]:
    """(10) to (17) as printed, and its copies of x."""
    check_size(instance, "relaxation")
    model = _with_assignments(instance, bounds=(0, 1))
    model.time = pyo.Objective(expr=_add_routing(model, instance, objective))
    return model, assignments(model)


def monolithic(instance: Instance, objective: str) -> Any:
    """(7) to (17), with one departure a vehicle.

    As printed, a vehicle may pass through its hub again and again. That is never quicker under
    the triangle inequality, but without it the optimum would not be a set of tours.
    """
    check_size(instance, "monolithic MIP")
    model = master(instance)
    model.cost.expr += _add_routing(model, instance, objective)
    stops = range(len(instance.hubs), len(instance.ids))
    model.one_trip, model.shift = pyo.ConstraintList(), pyo.ConstraintList()
    for name, site, hub in instance.vehicles:
        model.one_trip.add(sum(model.y[name, site, j] for j in stops) <= 1)
        if hub.max_duration < math.inf:
            model.shift.add(model.tour[name] <= hub.max_duration)
    return model


def _terms(factors: list[float], variables: list[Any]) -> list[Any]:
    """Several times quicker than Pyomo's operators."""
    pairs = zip(factors, variables, strict=True)
    return [x if a == 1 else MonomialTermExpression((a, x)) for a, x in pairs if a]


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


def check_size(instance: Instance, what: str) -> None:
    """Refuse a routing model, called `what`, that would be too large to build."""
    count = len(instance.customers)
    arcs = len(instance.vehicles) * count * (count + 1)
    if arcs > MAX_ARCS:
        raise InputError(
            f"The {what} would have {arcs:,} routing variables, and the limit is {MAX_ARCS:,}. "
            "Use the default method, sid, which needs none."
        )
