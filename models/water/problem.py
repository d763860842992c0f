"""An instance as a master that buys pipes and a requirement on the simulated pressures."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sid import Oracle, Problem, Requirement
from sid.models.common.arrays import Vector
from sid.models.water.hydraulics import Hydraulics
from sid.models.water.instance import Instance
from sid.models.water.picture import picture
from sid.models.water.settings import Settings


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """Minimise the cost of the pipes, subject to the least pressure at every junction."""
    settings = settings or Settings()
    master, hydraulics = _master(instance), Hydraulics(instance.network)
    sizes = [[master.size[pipe, k] for k in master.sizes] for pipe in master.pipes]
    on_offer = instance.diameters.tolist()
    diameters = [sum(d * size for d, size in zip(on_offer, own, strict=True)) for own in sizes]
    simulate = (
        partial(_lowest_pressure, hydraulics)
        if settings.lowest_only
        else partial(_pressures, hydraulics, instance.network.junctions)
    )
    oracle: Any = Oracle(simulate, diameters, name="hydraulics")
    names = [[size.name for size in own] for own in sizes]
    return Problem(
        master,
        [],
        requirements=[Requirement(oracle["pressure"], at_least=instance.min_pressure)],
        explain=partial(_explain, instance, hydraulics, names),
        picture=partial(picture, instance.network),
        version=_version(instance),
    )


def _master(instance: Instance) -> Any:
    model = pyo.ConcreteModel("water")
    model.pipes = pyo.Set(initialize=[pipe.name for pipe in instance.network.pipes])
    model.sizes = pyo.RangeSet(0, len(instance.diameters) - 1)
    model.size = pyo.Var(model.pipes, model.sizes, domain=pyo.Binary)
    model.one_size = pyo.Constraint(
        model.pipes, rule=lambda m, pipe: sum(m.size[pipe, k] for k in m.sizes) == 1
    )
    costs = zip(instance.costs.ravel().tolist(), model.size.values(), strict=True)
    model.cost = pyo.Objective(expr=sum(cost * size for cost, size in costs))
    return model


def _pressures(hydraulics: Hydraulics, junctions: Sequence[str], diameters: Vector) -> Any:
    return {"pressure": dict(zip(junctions, hydraulics(diameters).tolist(), strict=True))}


def _lowest_pressure(hydraulics: Hydraulics, diameters: Vector) -> dict[str, float]:
    return {"pressure": float(hydraulics(diameters).min())}


def _explain(
    instance: Instance,
    hydraulics: Hydraulics,
    names: list[list[str]],
    values: dict[str, Any],
    _: list[Any],
) -> dict[str, Any]:
    network = instance.network
    chosen = np.argmax([[values[name] for name in own] for own in names], axis=1)
    pressure = hydraulics(instance.diameters[chosen])
    return {
        "pipes": [
            {
                "pipe": pipe.name,
                "diameter": float(instance.diameters[size]),
                "length": pipe.length,
                "cost": float(pipe.length * instance.prices[size]),
            }
            for pipe, size in zip(network.pipes, chosen, strict=True)
        ],
        "pressure": dict(zip(network.junctions, pressure.tolist(), strict=True)),
        "lowest": {
            "junction": network.junctions[pressure.argmin()],
            "pressure": float(pressure.min()),
        },
        "units": {key: getattr(network.units, key) for key in ("diameter", "length", "pressure")},
    }


def _version(instance: Instance) -> str:
    """A catalogue found beside the network is in no setting, so it is counted here."""
    data = instance.network.content + instance.diameters.tobytes() + instance.prices.tobytes()
    return hashlib.blake2b(data, digest_size=8).hexdigest()
