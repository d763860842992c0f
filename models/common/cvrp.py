"""Capacitated routes from one depot, for search spaces to build on. PyVRP does the searching."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from sid import Move
from sid.models.common.arrays import Vector
from sid.models.common.checks import optional
from sid.report import Map

Route = tuple[int, ...]
"""Customers in the order of their visits. The depot, site 0, is left out."""
Routes = tuple[Route, ...]
Loads = Mapping[int, float]
"""What each customer to be visited takes up of a vehicle."""

MAX_SITES = 2000
_NEAR = 15  # the customers that a move may put next to one
_KICKS = 10  # the most changes in one of PyVRP's perturbations
_TRIES = 30
_SPARE_VEHICLES = 2
_DIGITS = 7  # PyVRP counts in whole numbers


def ordered(routes: Iterable[Sequence[int]]) -> Routes:
    """The one form of a plan, so that the cache knows it again."""
    return tuple(sorted(tuple(route) for route in routes if route))


def route_map(
    title: str,
    ids: Sequence[str],
    positions: Vector,
    stops: Iterable[Sequence[str]],
    geographic: bool = False,
) -> Map:
    """Round trips from the first site."""
    routes = {f"route {n}": [ids[0], *each, ids[0]] for n, each in enumerate(stops, start=1)}
    sites = dict(zip(ids, positions.tolist(), strict=True))
    return Map(title, sites, routes, hubs=[ids[0]], geographic=geographic)


class Fleet:
    """Any number of like vehicles, and the cost of driving from each site to each other."""

    def __init__(self, costs: Vector, capacity: float) -> None:
        _pyvrp()
        self.capacity = capacity
        self._costs: list[list[float]] = costs.tolist()
        self._whole_costs = np.rint(costs * _scale(costs.max())).astype(np.int64)
        self._nearest = np.argsort(costs[:, 1:], axis=1, kind="stable") + 1

    def cost(self, routes: Iterable[Route]) -> float:
        costs = self._costs
        return sum((costs[a][b] for route in routes for a, b in pairwise((0, *route, 0))), 0.0)

    def region(self, fewest: int, most: int, rng: Generator) -> list[int]:
        """A random customer and those nearest to it, nearest first."""
        centre, count = rng.integers(1, len(self._costs)), rng.integers(fewest, most + 1)
        nearest: list[int] = self._nearest[centre, :count].tolist()
        return nearest

    def fits(self, route: Sequence[int], loads: Loads, reserve: float = 0.0) -> bool:
        """`reserve` is the share of the vehicle to leave free. A lone customer may use it."""
        limit = self.capacity * (1 - reserve * (len(route) > 1) + 1e-9)
        return sum(map(loads.__getitem__, route)) <= limit

    def serves(self, routes: Routes, loads: Loads) -> bool:
        """Whether the routes visit just the customers of `loads`, once each, within capacity."""
        visits = sorted(customer for route in routes for customer in route)
        return visits == sorted(loads) and all(self.fits(route, loads) for route in routes)

    def insert(
        self, routes: Routes, customer: int, loads: Loads, reserve: float = 0.0
    ) -> tuple[float, Routes]:
        """Cheapest insertion, on a new route if need be: what it adds, and the routes."""
        costs, onward = self._costs, self._costs[customer]
        home: Route = ()
        least, place = math.inf, 0
        for route in (*(r for r in routes if self.fits((*r, customer), loads, reserve)), ()):
            for index, (a, b) in enumerate(pairwise((0, *route, 0))):
                if (added := costs[a][customer] + onward[b] - costs[a][b]) < least:
                    least, home, place = added, route, index
        others = (route for route in routes if route != home)
        return least, ordered((*others, (*home[:place], customer, *home[place:])))

    def repair(
        self, routes: Iterable[Sequence[int]], loads: Loads, rng: Generator, reserve: float = 0.0
    ) -> Routes:
        """Drop who is not in `loads` or does not fit, and insert who is missing in random order."""
        kept = [[customer for customer in route if customer in loads] for route in routes]
        for route in kept:
            while route and not self.fits(route, loads, reserve):
                route.pop(rng.integers(len(route)))
        repaired = ordered(kept)
        for customer in rng.permutation(sorted(set(loads).difference(*kept))).tolist():
            repaired = self.insert(repaired, customer, loads, reserve)[1]
        return repaired

    def neighbour(self, routes: Routes, loads: Loads, rng: Generator) -> Move:
        """One small change within capacity. Its feature is a customer and the stop before it."""
        homes = {customer: route for route in routes for customer in route}
        customers = list(homes)
        for _ in range(_TRIES if customers else 0):
            first, second, kind = rng.random(3).tolist()
            a = customers[int(first * len(customers))]
            near = [site for site in self._nearest[a, :_NEAR].tolist() if site in homes]
            b = near[int(second * len(near))] if near else a
            old, new = (homes[a], homes[b]), _changed(homes[a], a, homes[b], b, kind)
            if all(self.fits(route, loads) for route in new):
                moved = ordered((*(route for route in routes if route not in old), *new))
                if moved != routes:
                    return Move(moved, adds=(_arrival(new, a),), drops=(_arrival(old, a),))
        return Move(routes)

    def search(
        self, routes: Routes, loads: Loads, rng: Generator, iterations: int, reserve: float = 0.0
    ) -> Routes:
        """The best that PyVRP's iterated local search finds from routes that fit."""
        if len(loads) < 2:
            return routes
        pyvrp, customers = _pyvrp(), sorted(loads)
        vehicles = min(len(routes) + _SPARE_VEHICLES, len(customers))
        data = self._data({c: loads[c] for c in customers}, vehicles, reserve)
        clients = {customer: client for client, customer in enumerate(customers)}
        start = pyvrp.Solution(data, [[clients[c] for c in route] for route in routes])
        best = _searched(data, start, int(rng.integers(2**31)), iterations)
        return ordered(
            [customers[stop.idx] for stop in route if stop.is_client()] for route in best.routes()
        )

    def _data(self, loads: Loads, vehicles: int, reserve: float) -> Any:
        """Loads are rounded up and the capacity down, so what fits there fits here."""
        pyvrp, sites, scale = _pyvrp(), [0, *loads], _scale(self.capacity)
        room = math.floor(self.capacity * (1 - reserve) * scale + 1e-6)
        costs = self._whole_costs[np.ix_(sites, sites)]
        return pyvrp.ProblemData(
            [pyvrp.Location(0, 0) for _ in sites],
            [
                pyvrp.Client(site, delivery=[min(math.ceil(load * scale - 1e-6), room)])
                for site, load in enumerate(loads.values(), start=1)
            ],
            [pyvrp.Depot(0)],
            [pyvrp.VehicleType(vehicles, capacity=[room])],
            [costs],
            [np.zeros_like(costs)],
        )


def _searched(data: Any, start: Any, seed: int, iterations: int) -> Any:
    """`pyvrp.solve`, with small steps and an overload penalty that suits a short run at once."""
    pyvrp = _pyvrp()
    near = pyvrp.search.NeighbourhoodParams(num_neighbours=_NEAR)
    kicks = pyvrp.search.PerturbationParams(max_perturbations=_KICKS)
    local = pyvrp.search.LocalSearch(
        data,
        pyvrp.RandomNumberGenerator(seed=seed),
        pyvrp.search.compute_neighbours(data, near),
        pyvrp.search.PerturbationManager(kicks),
    )
    for operator in pyvrp.search.OPERATORS:
        if operator.supports(data):
            local.add_operator(operator(data))
    load = sum(client.delivery[0] for client in data.clients())
    penalty = 2 * max(start.distance(), 1) / max(load, 1)
    adaptation = pyvrp.PenaltyParams(
        solutions_between_updates=10, min_penalty=penalty / 100, max_penalty=penalty * 1e4
    )
    penalties = pyvrp.PenaltyManager(([penalty], 0, 0), adaptation)
    descended = local(start, penalties.max_cost_evaluator(), exhaustive=True)
    start = descended if descended.is_feasible() else start
    acceptance = pyvrp.IteratedLocalSearchParams(history_length=max(iterations // 20, 1))
    search = pyvrp.IteratedLocalSearch(data, penalties, local, start, acceptance)
    with warnings.catch_warnings(action="ignore", category=pyvrp.exceptions.PenaltyBoundWarning):
        return search.run(pyvrp.stop.MaxIterations(iterations), collect_stats=False).best


def _changed(one: Route, a: int, other: Route, b: int, kind: float) -> Routes:
    """What becomes of the routes of customers a and b, which may be the same."""
    i, j = one.index(a), other.index(b)
    rest = one[:i] + one[i + 1 :]
    if a == b:
        return (one[::-1],) if kind < 0.5 else (rest, (a,))
    if kind < 0.5:  # a moves to just before or after b
        host = rest if one == other else other
        place = host.index(b) + (kind < 0.25)
        joined = (*host[:place], a, *host[place:])
        return (joined,) if one == other else (rest, joined)
    if kind < 0.75:
        swap = {a: b, b: a}
        return tuple(tuple(swap.get(c, c) for c in route) for route in {one, other})
    if one != other:
        return one[:i] + other[j + 1 :], other[: j + 1] + one[i:]
    low, high = min(i, j), max(i, j) + 1
    return (one[:low] + one[low:high][::-1] + one[high:],)


def _arrival(routes: Routes, customer: int) -> tuple[int, int]:
    return next(leg for route in routes for leg in pairwise((0, *route)) if leg[1] == customer)


def _scale(largest: float) -> float:
    """A power of ten, which keeps whole numbers and short decimals exact."""
    return 10.0 ** (_DIGITS - math.ceil(math.log10(largest))) if largest > 0 else 1.0


def _pyvrp() -> Any:
    optional("pyvrp.stop", "vrp", "Vehicle routing")
    return optional("pyvrp", "vrp", "Vehicle routing")
