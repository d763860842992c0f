"""Plans that fit the mean demands, searched with part of each vehicle kept free."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from sid import Move, Space
from sid.models.common.cvrp import Fleet, Route, Routes, ordered
from sid.models.vrpsd.instance import Instance
from sid.models.vrpsd.settings import Settings
from sid.models.vrpsd.simulation import recourse

_DAYS_TO_ORIENT = 1000
_REGION = 5, 60  # the customers whose routes are planned anew
_REMOVED = 15
_ANY_LEVEL = 0.2
_AFRESH = 0.1  # changes to one region seldom alter how the routes share out the map


class Plans(Space):
    """A point is the routes, each a tuple of site indices, in sorted order."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._instance, self._iterations = instance, settings.routing_iterations
        self._fleet = Fleet(instance.distances, instance.capacity)
        self._loads = dict(enumerate(instance.demand[1:].tolist(), start=1))
        random = settings.demand.random
        self._levels = sorted(set(settings.safety_stocks)) if random else [0.0]
        sample = settings.demand.sampler(instance.demand)
        self._days = sample(np.random.default_rng(0), _DAYS_TO_ORIENT if random else 1)

    def cost(self, point: Routes) -> float:
        return self._fleet.cost(point)

    def allows(self, point: Routes) -> bool:
        return self._fleet.serves(point, self._loads)

    def safety_stock(self, route: Route) -> float:
        """The share of the vehicle that the mean demands leave free."""
        return max(1 - sum(self._loads[c] for c in route) / self._instance.capacity, 0.0)

    def start(self, rng: Generator) -> Routes:
        return self._planned((), [], self._levels[rng.integers(len(self._levels))], rng)

    def neighbour(self, point: Routes, rng: Generator) -> Move:
        return self._fleet.neighbour(point, self._loads, rng)

    def perturb(self, point: Routes, rng: Generator) -> Routes:
        """Plan the routes of one region anew, mostly near the safety stock that they keep.

        Regions thus come to differ: far from the depot, a failure costs more.
        """
        if rng.random() < _AFRESH:
            return self.start(rng)
        region = self._fleet.region(*_REGION, rng)
        inside = [route for route in point if not set(route).isdisjoint(region)]
        outside = tuple(route for route in point if route not in inside)
        kept = bisect_right(self._levels, min(map(self.safety_stock, inside)) + 1e-9) - 1
        anywhere = rng.random() < _ANY_LEVEL
        step = rng.integers(len(self._levels)) if anywhere else kept + rng.integers(-1, 2)
        level = self._levels[np.clip(step, 0, len(self._levels) - 1)]
        rest = [[c for c in route if c not in region[:_REMOVED]] for route in inside]
        return self._planned(outside, rest, level, rng)

    def improve(self, point: Routes, loss: Callable[[Any], float], rng: Generator) -> Routes:
        """`start` and `perturb` have searched. Going on would spend the safety stock."""
        return point

    def cross(self, mother: Routes, father: Routes, rng: Generator) -> Routes:
        """Some of the mother's routes, and those of the father that share no customer with them."""
        kept = [route for route in mother if rng.random() < 0.5]
        served = set().union(*kept)
        return self._fleet.repair([*kept, *filter(served.isdisjoint, father)], self._loads, rng)

    def _planned(
        self, fixed: Routes, begun: list[list[int]], level: float, rng: Generator
    ) -> Routes:
        served = set().union(*fixed)
        loads = {c: load for c, load in self._loads.items() if c not in served}
        routes = self._fleet.repair(begun, loads, rng, level)
        routes = self._fleet.search(routes, loads, rng, self._iterations, level)
        return ordered((*fixed, *map(self._oriented, routes)))

    def _oriented(self, route: Route) -> Route:
        """Failures come late on a route, so its direction decides how far from the depot."""

        def driven(way: Route) -> float:
            added = float(recourse(self._instance, [way], self._days).mean())
            return round(self._fleet.cost([way]) + added, 9)

        return min(sorted((route, route[::-1])), key=driven)
