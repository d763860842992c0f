"""An instance as a master that packs items and an oracle that draws their returns."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sid import Oracle, Problem
from sid.models.knapsack.instance import Instance
from sid.models.knapsack.reference import probability
from sid.models.knapsack.settings import Settings
from sid.models.knapsack.simulation import reached, simulate
from sid.report import Bars


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """The master knows only the weights, and the oracle returns 0 or 1 for each replication."""
    settings = settings or Settings()
    simulate(instance, [], np.random.default_rng(0))  # compile before any clock starts
    master = pyo.ConcreteModel("knapsack")
    master.take = pyo.Var(range(1, 1 + len(instance.items)), domain=pyo.Binary)
    x = list(master.take.values())
    master.weight = pyo.Constraint(expr=np.dot(instance.weight, x) <= instance.capacity)
    master.sense = pyo.Objective(expr=0, sense=pyo.maximize)
    oracle = Oracle(
        partial(reached, instance),
        x,
        replications=settings.replications,
        batch=settings.batch,
        bound=1.0,
        monotone="increasing",
        name="reached",
    )
    return Problem(
        master, oracle, explain=partial(_explain, instance), picture=partial(_picture, instance)
    )


def _explain(instance: Instance, values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
    packing = instance.packing(values[f"take[{i + 1}]"] for i in range(len(instance.items)))
    return {
        "chosen": instance.ids(packing),
        "weight": float(instance.weight @ packing),
        "capacity": instance.capacity,
        "mean_return": float(instance.mean @ packing),
        "threshold": instance.threshold,
        "probability": probability(instance, packing),
    }


def _picture(instance: Instance, solution: dict[str, Any]) -> Bars:
    packing = instance.packing(solution["chosen"])
    return Bars(
        "The chosen items",
        "item",
        solution["chosen"],
        {
            "weight": instance.weight[packing].tolist(),
            "mean return": instance.mean[packing].tolist(),
        },
    )
