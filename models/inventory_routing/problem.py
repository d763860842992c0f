"""An instance as a space of refills and routes, and an oracle that simulates the stocks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from sid import Oracle, Problem
from sid.models.common.arrays import Vector
from sid.models.common.cvrp import route_map
from sid.models.inventory_routing.instance import Instance
from sid.models.inventory_routing.settings import Settings
from sid.models.inventory_routing.simulation import balance, deliveries, simulate
from sid.models.inventory_routing.space import Point, Refills
from sid.report import Map

_BATCH = 250
_PERIODS_EXPLAINED = 10_000


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """The space's cost is the routing. The oracle adds holding and stock-out costs."""
    settings = settings or Settings()
    refills, random = Refills(instance, settings), settings.demand.random
    sample = settings.demand.sampler(instance.demand)

    def inventory(point: Point, rng: Generator | None = None, periods: int = 1) -> Vector:
        demands = instance.demand if rng is None else sample(rng, periods)
        return simulate(instance, point[0], demands).sum(axis=1)

    def explain(values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
        demands = sample(np.random.default_rng(1), _PERIODS_EXPLAINED if random else 1)
        return _solution(instance, refills, values["point"], demands)

    def picture(solution: dict[str, Any]) -> Map:
        stops = [route["stops"] for route in solution["routes"]]
        title = f"Deliveries to {sum(map(len, stops))} of {len(instance.demand)} retailers"
        return route_map(title, instance.ids, instance.positions, stops, instance.geographic)

    oracle = Oracle(
        inventory,
        refills,
        replications=settings.replications if random else None,
        batch=_BATCH if random else None,
        bound=0.0,
        estimate=refills.estimate,
    )
    return Problem(refills, oracle, explain=explain, picture=picture)


def _solution(
    instance: Instance, refills: Refills, point: Point, demands: Vector
) -> dict[str, Any]:
    policies, routes = point
    amounts = deliveries(instance, policies).tolist()
    left, short = balance(instance, policies, demands)
    service = (short < 1e-9).mean(axis=0).tolist()
    return {
        "routing_cost": refills.cost(point),
        "holding_cost": float(left.mean(axis=0) @ instance.holding_cost),
        "stockout_cost": float(short.mean(axis=0) @ instance.stockout_cost),
        "routes": [
            {
                "stops": [instance.ids[site] for site in route],
                "load": sum(amounts[site - 1] for site in route),
            }
            for route in routes
        ],
        "retailers": [
            dict(zip(("id", "policy", "delivery", "service_level"), row, strict=True))
            for row in zip(instance.ids[1:], policies, amounts, service, strict=True)
        ],
    }
