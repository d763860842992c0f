"""The trucks as a SimPy simulation: the reference for the compiled costings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import simpy

from sid import InputError
from sid.models.mdvrp.instance import Instance
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.traffic import DAY, Traffic


def simulate(
    instance: Instance,
    routes: Mapping[str, Sequence[str]],
    settings: Settings | None = None,
    rng: np.random.Generator | None = None,
) -> dict[str, float]:
    """The minutes after which each vehicle of `routes` is back at its hub.

    `rng` draws one random day; without it, every random time is at its mean.
    """
    traffic = Traffic(instance, settings or Settings())
    travel_factors, service_factors = traffic.day(rng)
    vehicles = {vehicle.name: number for number, vehicle in enumerate(instance.vehicles)}
    sites = {name: site for site, name in enumerate(instance.ids) if site >= len(instance.hubs)}
    env = simpy.Environment()
    back = {}

    def drive(left: float) -> Iterator[simpy.Event]:
        if len(traffic.congestion) == 1:
            yield env.timeout(left * traffic.congestion[0])
            return
        length = DAY / len(traffic.congestion)
        period = math.floor((traffic.departure + env.now) / length)
        while left > 0:
            factor = traffic.congestion[period % len(traffic.congestion)]
            period += 1
            covered = min(left, max(period * length - traffic.departure - env.now, 0) / factor)
            yield env.timeout(covered * factor)
            left -= covered

    def truck(name: str, vehicle: int, stops: list[int]) -> Any:
        here = hub = instance.vehicles[vehicle].site
        for stop in stops:
            yield from drive(instance.minutes[here, stop] * travel_factors[stop])
            yield env.timeout(instance.service[stop] * service_factors[stop])
            here = stop
        yield from drive(instance.minutes[here, hub] * travel_factors[len(instance.ids) + vehicle])
        back[name] = float(env.now)

    for name, route in routes.items():
        stops = [_number("customer", stop, sites) for stop in route]
        env.process(truck(name, _number("vehicle", name, vehicles), stops))
    env.run()
    return {name: back[name] for name in routes}


def _number(kind: str, name: str, numbers: dict[str, int]) -> int:
    if str(name) not in numbers:
        raise InputError.unknown(kind, name, numbers)
    return numbers[str(name)]
