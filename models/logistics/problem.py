"""An instance as a master that buys actions, and a simulation whose KPIs have corridors."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from sid import Oracle, Problem, Requirement
from sid.models.logistics.actions import actions
from sid.models.logistics.instance import KPIS, Instance
from sid.models.logistics.master import inputs, master, plan_in, plan_of
from sid.models.logistics.picture import picture
from sid.models.logistics.settings import Settings
from sid.models.logistics.simulation import Simulation


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """Minimise the price of the actions plus a year's cost, with every KPI in its corridor."""
    settings = settings or Settings()
    model = master(instance, settings)
    network: Any = Oracle(
        partial(_kpis, instance, Simulation(instance, settings)),
        inputs(instance, model),
        replications=settings.replications,
        name="network",
    )
    outputs = {kpi: network.output(kpi, bound=0 if kpi == "cost" else None) for kpi in KPIS}
    requirements = [
        Requirement(outputs[kpi], **{side: limit})
        for kpi, corridor in instance.corridors.items()
        for side, limit in zip(("at_least", "at_most"), corridor, strict=True)
        if math.isfinite(limit)
    ]
    return Problem(
        model,
        [outputs["cost"]],
        requirements=requirements,
        explain=partial(_explain, instance, settings, model),
        picture=partial(picture, instance),
        today={each.name: each.value for each in (*model.level.values(), *model.supplier.values())},
    )


def _kpis(instance: Instance, simulation: Simulation, values: Any, rng: Any) -> dict[str, float]:
    return simulation(plan_of(instance, values.tolist()), rng)


def _explain(
    instance: Instance, settings: Settings, model: Any, values: dict[str, Any], _: list[Any]
) -> dict[str, Any]:
    taken: list[dict[str, Any]] = []
    network = []
    for point, policy in zip(instance.points, plan_in(instance, model, values), strict=True):
        where = {"warehouse": point.warehouse.name, "item": point.item.name}
        taken += [where | each._asdict() for each in actions(point.today, policy, settings)]
        network.append(where | policy._asdict())
    return {"actions": taken, "spent": sum(each["price"] for each in taken), "network": network}
