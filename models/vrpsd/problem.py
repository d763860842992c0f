"""An instance as a space of plans and an oracle that simulates their failures."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from sid import Oracle, Problem
from sid.models.common.arrays import Vector
from sid.models.common.cvrp import Routes, route_map
from sid.models.vrpsd.instance import Instance
from sid.models.vrpsd.settings import Settings
from sid.models.vrpsd.simulation import recourse, reloads
from sid.models.vrpsd.space import Plans
from sid.report import Map

_BATCH = 250
_DAYS_EXPLAINED = 10_000


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """The space's cost is the planned distance. The oracle adds the failures, estimated as none."""
    settings = settings or Settings()
    plans, random = Plans(instance, settings), settings.demand.random
    sample = settings.demand.sampler(instance.demand)

    def failures(routes: Routes, rng: Generator | None = None, days: int = 1) -> Vector:
        demands = instance.demand[None] if rng is None else sample(rng, days)
        return recourse(instance, routes, demands)

    def explain(values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
        days = sample(np.random.default_rng(1), _DAYS_EXPLAINED if random else 1)
        return _solution(instance, plans, values["point"], days)

    def picture(solution: dict[str, Any]) -> Map:
        assert instance.positions is not None
        title = f"Routes with an expected distance of {solution['expected_cost']:,.1f}"
        stops = [route["stops"] for route in solution["routes"]]
        return route_map(title, instance.ids, instance.positions, stops)

    oracle = Oracle(
        failures,
        plans,
        replications=settings.replications if random else None,
        batch=_BATCH if random else None,
        bound=0.0,
        estimate=lambda routes: 0.0,
    )
    drawn = None if instance.positions is None else picture
    return Problem(plans, oracle, explain=explain, picture=drawn)


def _solution(instance: Instance, plans: Plans, routes: Routes, days: Vector) -> dict[str, Any]:
    completed = np.array([~reloads(instance, route, days).any(axis=1) for route in routes])
    return {
        "planned_cost": plans.cost(routes),
        "expected_cost": plans.cost(routes) + float(recourse(instance, routes, days).mean()),
        "safety_stock": min(map(plans.safety_stock, routes)),
        "reliability": float(completed.all(axis=0).mean()),
        "routes": [
            {
                "stops": [instance.ids[customer] for customer in route],
                "planned_cost": plans.cost((route,)),
                "safety_stock": plans.safety_stock(route),
                "reliability": float(share),
            }
            for route, share in zip(routes, completed.mean(axis=1), strict=True)
        ],
    }
