"""An instance as a master that buys equipment and an oracle that simulates a month with it."""

from __future__ import annotations

from dataclasses import asdict, astuple, fields
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sid import Oracle, Outcome, Problem
from sid.models.steelworks import compiled_plant
from sid.models.steelworks.design import Design, equipment_cost, volume_cost
from sid.models.steelworks.instance import Instance
from sid.models.steelworks.month import Iron, Months
from sid.models.steelworks.settings import Settings
from sid.models.steelworks.simulation import SIMULATORS, simulate
from sid.report import Bars

_MONTHS_EXPLAINED = 500
_DECISIONS = [field.name for field in fields(Design)]


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """The master pays for each piece of equipment, and the oracle for volume and waste."""
    settings = settings or Settings()
    master = pyo.ConcreteModel("steelworks")
    master.torpedoes = pyo.Var(domain=pyo.Integers, bounds=(1, settings.max_torpedoes))
    master.volume = pyo.Var(bounds=(settings.min_volume, settings.max_volume))
    master.cranes = pyo.Var(domain=pyo.Integers, bounds=(1, settings.max_cranes))
    master.furnaces = pyo.Var(domain=pyo.Integers, bounds=(1, settings.max_furnaces))
    master.equipment = pyo.Objective(expr=equipment_cost(instance, master))

    run, months = SIMULATORS[settings.simulator], Months(instance)
    # Compile before any clock starts.
    simulate(instance, Design(1, settings.max_volume, 1, 1), np.random.default_rng(0))

    def volume_and_waste(decisions: dict[str, Any], rng: np.random.Generator) -> Outcome:
        design = Design(**decisions)
        iron = run(instance, design, months.recalled(rng))
        cost = volume_cost(instance, design) + instance.waste_price * iron.wasted
        return Outcome(cost, measures=vars(iron))

    inputs = {name: master.component(name) for name in _DECISIONS}
    oracle = Oracle(volume_and_waste, inputs, replications=settings.replications, bound=0.0)
    return Problem(master, oracle, explain=partial(_explain, instance), picture=_picture)


def _explain(instance: Instance, values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
    design = Design(**{name: values[name] for name in _DECISIONS})
    months, rng = Months(instance), np.random.default_rng(0)
    runs = (
        compiled_plant.run(instance, design, months.sample(rng)) for _ in range(_MONTHS_EXPLAINED)
    )
    iron = Iron(*np.mean([astuple(each) for each in runs], axis=0).tolist())
    return {
        "design": asdict(design),
        "costs": {
            "torpedoes": instance.torpedo_price * design.torpedoes + volume_cost(instance, design),
            "cranes": instance.crane_price * design.cranes,
            "furnaces": instance.furnace_price * design.furnaces,
            "waste": instance.waste_price * iron.wasted,
        },
        "tonnes": asdict(iron),
    }


def _picture(solution: dict[str, Any]) -> Bars:
    title = "Torpedoes: {torpedoes} of {volume:.0f} t, cranes: {cranes}, furnaces: {furnaces}"
    costs = solution["costs"]
    return Bars(
        title.format(**solution["design"]),
        "cost",
        list(costs),
        {"pounds a month": list(costs.values())},
    )
