"""An instance as a master that rents hosts and a requirement on the simulated service."""

from __future__ import annotations

from functools import partial
from typing import Any

import pyomo.environ as pyo

from sid import InputError, Oracle, Problem, Requirement
from sid.models.availability.instance import Instance
from sid.models.availability.settings import Settings
from sid.models.availability.simulation import Service
from sid.models.availability.steady_state import linear_steady_state, steady_state, tighten
from sid.models.common.stated import stated_for
from sid.report import Bars


def build(instance: Instance, settings: Settings | None = None, method: str = "sid") -> Problem:
    """Minimise the rent, subject to the target on the simulated availability."""
    return stated_for(_stated(instance, settings or Settings(), estimated=False), method)


def _stated(instance: Instance, settings: Settings, estimated: bool) -> Problem:
    """estimated: with the steady state as an estimate, whose variables slow a plain search."""
    most = steady_state(instance, [1] * len(instance.hosts))
    if most < settings.availability * (settings.probability or 1):
        raise InputError(
            f"All the hosts together are available {most:.6g} of the time, too little for a "
            f"target of {settings.availability}. Add hosts, or lower model.availability."
        )
    master, estimate = _master(instance), None
    if estimated and most >= settings.availability:
        estimate = linear_steady_state(instance, master)
        tighten(instance, master, settings.availability)
    names = [variable.name for variable in master.rent.values()]

    def explain(values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
        chosen = [values[name] for name in names]
        return {
            "hosts": [
                {
                    "host": instance.hosts[host],
                    "group": group.name,
                    "cost": float(instance.cost[host]),
                    "availability": float(instance.availability[host]),
                }
                for group in instance.groups
                for host in group.hosts
                if chosen[host]
            ],
            "steady_state": steady_state(instance, chosen),
        }

    oracle = Oracle(
        Service(instance, settings),
        list(master.rent.values()),
        replications=settings.replications,
        monotone="increasing",
        estimate=estimate,
        name="availability",
    )
    target = Requirement(oracle, at_least=settings.availability, probability=settings.probability)
    others = {} if estimated else {"estimate": partial(_stated, instance, settings, True)}
    return Problem(
        master, [], requirements=target, explain=explain, picture=_picture, alternatives=others
    )


def _master(instance: Instance) -> Any:
    model = pyo.ConcreteModel("availability")
    model.rent = pyo.Var(instance.hosts, domain=pyo.Binary)
    x = list(model.rent.values())
    model.cost = pyo.Objective(expr=pyo.sum_product(instance.cost.tolist(), x, index=range(len(x))))
    model.enough = pyo.ConstraintList()
    for group in instance.groups:
        model.enough.add(sum(x[host] for host in group.hosts) >= group.needed)
    return model


def _picture(solution: dict[str, Any]) -> Bars:
    hosts = solution["hosts"]
    return Bars(
        "The rented hosts",
        "host (group)",
        [f"{each['host']} ({each['group']})" for each in hosts],
        {
            "cost": [each["cost"] for each in hosts],
            "time down (%)": [100 * (1 - each["availability"]) for each in hosts],
        },
    )
