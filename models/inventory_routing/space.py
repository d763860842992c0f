"""A refill policy for each retailer, with routes that deliver just those amounts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from sid import Move, Space
from sid.models.common.cvrp import Fleet, Loads, Routes, ordered
from sid.models.inventory_routing.instance import Instance
from sid.models.inventory_routing.settings import Settings
from sid.models.inventory_routing.simulation import deliveries, simulate

Point = tuple[tuple[float, ...], Routes]
"""The retailers' policies, and the routes. Retailer i, counted from 0, is site i + 1."""

_PERIODS_ESTIMATED = 10_000
_ROUNDS = 3  # so that one call stays short
_AFRESH, _FEWER = 0.1, 0.2  # changes to one region seldom alter the number of routes
_REGION = 2, 12  # the retailers whose policies a perturbation changes


class _Refill(NamedTuple):
    amount: float
    expected_cost: float


class Refills(Space):
    """Of a retailer's policies that deliver the same amount, only the lowest is used."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._fleet = Fleet(instance.distances * settings.distance_cost, instance.vehicle_capacity)
        round_trips = 2 * settings.distance_cost * instance.distances[0, 1:]
        self._unit_prices = round_trips / instance.vehicle_capacity
        self._iterations = settings.routing_iterations
        self._policies = sorted(settings.policies) if settings.policy is None else [settings.policy]
        sample = settings.demand.sampler(instance.demand)
        periods = _PERIODS_ESTIMATED if settings.demand.random else 1
        demands = sample(np.random.default_rng(0), periods)
        self._refills: list[dict[float, _Refill]] = [{} for _ in instance.demand]
        for policy in self._policies:
            amounts = deliveries(instance, policy).tolist()
            costs = simulate(instance, policy, demands).mean(axis=0).tolist()
            for refills, amount, cost in zip(self._refills, amounts, costs, strict=True):
                if all(amount != refill.amount for refill in refills.values()):
                    refills[policy] = _Refill(amount, cost)

    def cost(self, point: Point) -> float:
        return self._fleet.cost(point[1])

    def estimate(self, point: Point) -> float:
        """The inventory costs, from the means of each retailer and policy simulated up front."""
        return sum(r[p].expected_cost for r, p in zip(self._refills, point[0], strict=True))

    def allows(self, point: Point) -> bool:
        policies, routes = point
        return (
            len(policies) == len(self._refills)
            and all(p in refills for refills, p in zip(self._refills, policies, strict=True))
            and self._fleet.serves(routes, self._loads(policies))
        )

    def start(self, rng: Generator) -> Point:
        """One policy for all, or each retailer's own cheapest at a random price of vehicle room."""
        if rng.random() < 0.2:
            common = self._policies[rng.integers(len(self._policies))]
            policies = [self._like(common, retailer) for retailer in range(len(self._refills))]
        else:
            prices = rng.uniform(0, 2) * self._unit_prices
            policies = [
                min(r, key=lambda policy: r[policy].expected_cost + price * r[policy].amount)
                for r, price in zip(self._refills, prices.tolist(), strict=True)
            ]
        return self._routed(self._repaired(policies, (), rng), rng)

    def neighbour(self, point: Point, rng: Generator) -> Move:
        """Another policy for one retailer, or a small change to the routes."""
        policies, routes = point
        retailer = int(rng.integers(len(policies)))
        others = [policy for policy in self._refills[retailer] if policy != policies[retailer]]
        if others and rng.random() < 0.5:
            policy = others[rng.integers(len(others))]
            moved = self._with(point, retailer, [policy])
            adds, drops = ((("policy", retailer, p),) for p in (policy, policies[retailer]))
            return Move(moved, adds, drops)
        move = self._fleet.neighbour(routes, self._loads(policies), rng)
        return move._replace(point=_point(policies, move.point))

    def perturb(self, point: Point, rng: Generator) -> Point:
        """Give a region one policy, or random ones, and insert its retailers anew."""
        if (draw := rng.random()) < _AFRESH:
            return self.start(rng)
        if draw < _AFRESH + _FEWER and len(point[1]) > 1:
            return self._with_a_vehicle_less(point, rng)
        policies = list(point[0])
        region = self._fleet.region(*_REGION, rng)
        drawn = rng.choice(self._policies, len(region) if rng.random() < 0.5 else 1)
        for site, policy in zip(region, np.resize(drawn, len(region)), strict=True):
            policies[site - 1] = self._like(policy, site - 1)
        return self._repaired(policies, _without(point[1], region), rng)

    def improve(self, point: Point, loss: Callable[[Any], float], rng: Generator) -> Point:
        """Route, then give each retailer in random order its best policy, while that helps."""
        for _ in range(_ROUNDS):
            point = routed = self._routed(point, rng)
            for retailer in rng.permutation(len(self._refills)).tolist():
                changed = self._with(point, retailer, list(self._refills[retailer]))
                if loss(changed) < loss(point) - 1e-9:
                    point = changed
            if point is routed:
                break
        return point

    def cross(self, mother: Point, father: Point, rng: Generator) -> Point:
        """Some of the mother's routes with their policies, and the rest from the father."""
        kept = [route for route in mother[1] if rng.random() < 0.5]
        sites = [site for route in kept for site in route]
        policies = [(mother if i + 1 in sites else father)[0][i] for i in range(len(father[0]))]
        return self._repaired(policies, (*kept, *_without(father[1], sites)), rng)

    def _with_a_vehicle_less(self, point: Point, rng: Generator) -> Point:
        """Cut the refills that are missed least until one vehicle less could carry them all."""
        policies = list(point[0])
        room = (len(point[1]) - 1) * self._fleet.capacity
        while (excess := sum(self._loads(policies).values()) - room) > 0:
            cuts = [
                ((less.expected_cost - now.expected_cost) / min(saved, excess), retailer, policy)
                for retailer, refills in enumerate(self._refills)
                for now in [refills[policies[retailer]]]
                for policy, less in refills.items()
                if (saved := now.amount - less.amount) > 0
            ]
            if not cuts:
                break
            _, retailer, policies[retailer] = min(cuts, key=lambda c: c[0] * rng.uniform(1, 2))
        return self._repaired(policies, point[1], rng)

    def _like(self, policy: float, retailer: int) -> float:
        """The policy in use that delivers as much as this one."""
        return max(each for each in self._refills[retailer] if each <= policy)

    def _loads(self, policies: Sequence[float]) -> Loads:
        amounts = (r[policy].amount for r, policy in zip(self._refills, policies, strict=True))
        return {site: amount for site, amount in enumerate(amounts, start=1) if amount}

    def _repaired(self, policies: Sequence[float], routes: Routes, rng: Generator) -> Point:
        return _point(policies, self._fleet.repair(routes, self._loads(policies), rng))

    def _routed(self, point: Point, rng: Generator) -> Point:
        policies, routes = point
        loads = self._loads(policies)
        return _point(policies, self._fleet.search(routes, loads, rng, self._iterations))

    def _with(self, point: Point, retailer: int, choices: Sequence[float]) -> Point:
        """Take a retailer off its route, and put it back by the cheapest of some policies."""
        policies, site = point[0], retailer + 1
        rest, loads = _without(point[1], [site]), self._loads(policies)
        offers = []
        for policy in choices:
            amount, cost = self._refills[retailer][policy]
            added, routes = (
                self._fleet.insert(rest, site, {**loads, site: amount}) if amount else (0.0, rest)
            )
            offers.append((cost + added, policy, routes))
        _, policy, routes = min(offers)
        return _point((*policies[:retailer], policy, *policies[site:]), routes)


def _point(policies: Sequence[float], routes: Routes) -> Point:
    """Direction makes no difference here, so each route gets one."""
    return tuple(policies), ordered(min(route, route[::-1]) for route in routes)


def _without(routes: Routes, sites: Sequence[int]) -> Routes:
    return ordered([site for site in route if site not in sites] for route in routes)
