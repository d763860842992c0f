"""Replications of a design, by the simulator that the settings name."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sid.instances import check_counts
from sid.models.common.arrays import Vector
from sid.models.steelworks import compiled_plant, simpy_plant
from sid.models.steelworks.design import Design, equipment_cost, volume_cost
from sid.models.steelworks.instance import Instance
from sid.models.steelworks.month import Iron, Months
from sid.models.steelworks.settings import Settings

SIMULATORS = {"compiled": compiled_plant.run, "simpy": simpy_plant.run}


def simulate(
    instance: Instance, design: Design, rng: np.random.Generator, settings: Settings | None = None
) -> Iron:
    """Simulate a month from an empty plant: the tonnes `cast`, `wasted`, `steel`, `in_plant`."""
    run = SIMULATORS[(settings or Settings()).simulator]
    return run(instance, design, Months(instance).sample(rng))


def costs(
    instance: Instance, designs: Iterable[Design], rng: np.random.Generator, replications: int
) -> Vector:
    """Amortisation plus waste: a row for each design, and a column for each month they all face.

    The simulator is the compiled one.
    """
    check_counts(0, replications=replications)
    listed, months = list(designs), Months(instance)
    wasted = np.empty((len(listed), replications))
    for column in wasted.T:
        month = months.sample(rng)
        column[:] = [compiled_plant.run(instance, design, month).wasted for design in listed]
    owning = [equipment_cost(instance, design) + volume_cost(instance, design) for design in listed]
    return np.array(owning)[:, None] + instance.waste_price * wasted
