"""What makes a day differ from the plan: congestion by time of day, and random delays."""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from sid.models.common.arrays import Indices, Vector
from sid.models.mdvrp.instance import Instance
from sid.models.mdvrp.settings import Settings

DAY = 24 * 60.0


class Traffic:
    """Log-normal factors of mean 1 on travel and service times, and a congestion profile.

    A day's factors are indexed by customer, not by place in a route, so that two routes driven
    on the same day differ only where they must.
    """

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance = instance
        self.congestion = np.array(settings.congestion)
        start = settings.departure
        self.departure = 60 * start.hour + start.minute + start.second / 60
        sites = len(instance.ids)
        variability = np.repeat(
            [settings.day_variability, settings.service_variability, settings.travel_variability],
            [1, sites, sites + len(instance.vehicles)],
        )
        self._sigma = np.sqrt(np.log1p(variability**2))
        self._mu = -(self._sigma**2) / 2
        self.random = bool(variability.any())
        self.changes_times = self.random or bool((self.congestion != 1).any())

    def day(self, rng: np.random.Generator | None = None) -> tuple[Vector, Vector]:
        """Factors on the travel to each site and then each vehicle's way home, and on service.

        Without `rng` they are all 1.
        """
        size, sites = len(self._sigma), len(self.instance.ids)
        if rng is None:
            factors = np.ones(size)
        else:
            factors = np.exp(self._mu + self._sigma * rng.standard_normal(size))
        return factors[0] * factors[1 + sites :], factors[1 : 1 + sites]

    def drive(self, vehicle: int, route: Indices, day: tuple[Vector, Vector]) -> float:
        """The minutes until `vehicle` is back at its hub."""
        instance = self.instance
        hub = instance.vehicles[vehicle].site
        return _drive(
            instance.minutes,
            instance.service,
            hub,
            vehicle,
            route,
            *day,
            self.congestion,
            self.departure,
        )


@njit(cache=True)
def _drive(
    minutes: Vector,
    service: Vector,
    hub: int,
    vehicle: int,
    route: Indices,
    travel_factors: Vector,
    service_factors: Vector,
    congestion: Vector,
    departure: float,
) -> float:
    clock, here = departure, hub
    for stop in route:
        clock = _arrival(clock, minutes[here, stop] * travel_factors[stop], congestion)
        clock += service[stop] * service_factors[stop]
        here = stop
    home = minutes[here, hub] * travel_factors[len(service) + vehicle]
    return _arrival(clock, home, congestion) - departure


@njit(cache=True)
def _arrival(clock: float, left: float, congestion: Vector) -> float:
    """The pace changes as each period begins, so leaving later never means arriving earlier."""
    length = DAY / len(congestion)
    period = math.floor(clock / length)
    while True:
        factor, end = congestion[period % len(congestion)], (period + 1) * length
        if clock + left * factor <= end:
            return clock + left * factor
        left -= (end - clock) / factor
        clock, period = end, period + 1
