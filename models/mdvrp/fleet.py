"""The oracles: from the customers that a vehicle is given to the time that it takes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sid import Infeasible, Outcome
from sid.models.common.arrays import Indices
from sid.models.mdvrp.instance import Instance
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.simulation import simulate
from sid.models.mdvrp.swaps import swap_search
from sid.models.mdvrp.tours import shortest_tour
from sid.models.mdvrp.traffic import Traffic

_REMEMBERED_ROUTES = 20_000


class Fleet:
    """Plans and times routes. A plan depends only on the hub, the customers and the settings."""

    def __init__(self, instance: Instance, settings: Settings, search: str) -> None:
        self.instance, self.settings, self.search = instance, settings, search
        self.traffic = Traffic(instance, settings)
        self._seed = int(np.random.SeedSequence(settings.seed).generate_state(1)[0])
        self._routes: dict[tuple[int, bytes], Indices] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_routes": {}}

    def tour_time(
        self, vehicle: int, x: NDArray[Any], rng: np.random.Generator | None = None
    ) -> float | Outcome:
        """One vehicle's time, where `x` marks its customers."""
        if self.traffic.changes_times:
            time = self.traffic.drive(vehicle, self._route(vehicle, x), self.traffic.day(rng))
            return Outcome(time, bound=0.0)  # another order may suit the traffic better
        _, time, bound = self._plan(vehicle, x)
        return time if bound == time else Outcome(time, bound=bound)

    def fleet_time(self, x: NDArray[Any], rng: np.random.Generator | None = None) -> Outcome:
        """The paper's oracle: the time of all vehicles, where `x` has a row for each."""
        if self.traffic.changes_times:
            day = self.traffic.day(rng)
            routes = [self._route(vehicle, own) for vehicle, own in enumerate(x)]
            plans = [(r, self.traffic.drive(v, r, day), 0.0) for v, r in enumerate(routes)]
        else:
            plans = [self._plan(vehicle, own) for vehicle, own in enumerate(x)]
        for (name, _, hub), (_, time, _) in zip(self.instance.vehicles, plans, strict=True):
            if time > hub.max_duration and rng is None:
                raise Infeasible(f'Vehicle "{name}" is out for more than {hub.max_duration:g}.')
        combine: Any = max if self.settings.objective == "longest" else math.fsum
        time, bound = (combine(plan[k] for plan in plans) for k in (1, 2))
        solution = None if rng else self._named([plan[0] for plan in plans])
        exact = bound == time and self.search == "compiled"
        return Outcome(time, solution=solution, bound=None if exact else bound)

    def explain(self, values: dict[str, Any], names: list[list[str]]) -> dict[str, Any]:
        """The routes and their simulated times; `names` are those of each vehicle's variables."""
        x = np.array([[values[name] > 0.5 for name in own] for own in names])
        routes = self._named([self._plan(vehicle, own)[0] for vehicle, own in enumerate(x)])
        times = simulate(self.instance, routes, self.settings).values()
        total = {"total_time": math.fsum(times)} if self.settings.objective == "sum" else {}
        return {"longest_tour": max(times), **total, "routes": routes}

    def _plan(self, vehicle: int, x: NDArray[Any]) -> tuple[Indices, float, float]:
        instance = self.instance
        stops = x.nonzero()[0] + len(instance.hubs)
        task = (
            instance.minutes,
            instance.service,
            instance.vehicles[vehicle].site,
            stops,
            self._seed,
        )
        if self.search == "compiled":
            return shortest_tour(*task)
        route, time = swap_search(*task, self.settings.swaps)
        return route, time, 0.0

    def _route(self, vehicle: int, x: NDArray[Any]) -> Indices:
        """The planned route, remembered because every replication drives it again."""
        key = self.instance.vehicles[vehicle].site, x.nonzero()[0].tobytes()
        route = self._routes.get(key)
        if route is None:
            if len(self._routes) >= _REMEMBERED_ROUTES:
                self._routes.clear()
            route = self._routes[key] = self._plan(vehicle, x)[0]
        return route

    def _named(self, routes: list[Indices]) -> dict[str, list[str]]:
        return {
            vehicle.name: [self.instance.ids[stop] for stop in route]
            for vehicle, route in zip(self.instance.vehicles, routes, strict=True)
        }
