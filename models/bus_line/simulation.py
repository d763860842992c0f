"""A route in service: draw passengers and traffic, run a simulator, and score the journeys."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from sid import InputError, Outcome
from sid.instances import check_counts
from sid.models.bus_line import compiled, processes
from sid.models.bus_line.day import Day
from sid.models.bus_line.instance import Instance, Point
from sid.models.bus_line.settings import MOST_BUSES, Settings
from sid.models.bus_line.theory import Journeys, journeys
from sid.models.common.arrays import Indices, Vector

_POLICY_HEADWAY = 10.0
_PLANNED_LOAD = 0.5
_MOST_PASSENGERS = 1_000_000
_TRAFFIC_DRAWS = 512


class Trips(NamedTuple):
    """Each passenger's demand and journey time; and each rider's boarding vertex and wait."""

    demand: Indices
    minutes: Vector
    stop: Indices
    wait: Vector


class Service:
    """The oracle. Its draws do not depend on the route, so routes share their random numbers."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._instance, self._settings = instance, settings
        self._expected = np.cumsum([0, *instance.rate]) * (settings.horizon / 60)
        if not 1 <= (total := self._expected[-1]) <= _MOST_PASSENGERS:
            raise InputError(
                f"The demands make {total:g} passengers in {settings.horizon:g} minutes, and a "
                f"simulation takes 1 to {_MOST_PASSENGERS:,}. Set model.demand_hours to the hours "
                "that the counts cover, or change model.horizon."
            )
        self.buses = settings.buses or _fleet(instance, settings)

    def __call__(self, point: Point, rng: Generator) -> Outcome:
        instance, trips = self._instance, self.run(self.plan(point), rng)
        value = len(instance.rate) * instance.satisfaction(trips.minutes, trips.demand).mean()
        wait = _means(trips.stop, trips.wait, len(instance.graph.ids))
        return Outcome(float(value), measures={"wait": wait})

    def plan(self, point: Point) -> Journeys:
        """Passengers choose their stops, or to walk, expecting to wait half the headway."""
        graph = self._instance.graph
        wait = np.full(len(graph.ids), graph.length(point) / self.buses / 2)
        return journeys(self._instance, point, wait)

    def run(self, plan: Journeys, rng: Generator) -> Trips:
        """One replication, until the last passenger has arrived."""
        instance, settings = self._instance, self._settings
        # Rounding the running total at random gives each demand its own mean.
        ends = (self._expected + rng.random()).astype(np.intp)
        demand = np.repeat(np.arange(len(instance.rate)), ends[1:] - ends[:-1])
        leave = settings.horizon * rng.random(len(demand))
        variance = math.log1p(settings.travel_variability**2)
        normal = rng.standard_normal((self.buses, _TRAFFIC_DRAWS))
        traffic = np.exp(math.sqrt(variance) * normal - variance / 2)

        rides = plan.board[demand] >= 0
        riders, leave = demand[rides], leave[rides]
        board, alight = plan.board[riders], plan.alight[riders]
        stop = plan.stops[board]
        milestones = plan.legs.cumsum()
        offsets = np.arange(self.buses) * (milestones[-1] / self.buses)
        on_leg = milestones.searchsorted(offsets)
        day = Day(
            plan.legs,
            (on_leg + 1) % len(plan.legs),
            milestones[on_leg] - offsets,
            traffic,
            leave,
            instance.access[stop, riders],
            board,
            alight,
            instance.egress[plan.stops[alight], riders],
            settings.capacity,
            settings.stop_seconds / 60,
            settings.passenger_seconds / 60,
        )
        operate = processes.operate if settings.simulator == "simpy" else compiled.operate
        wait, arrival = operate(day)
        minutes = instance.t_max[demand]
        minutes[rides] = arrival - leave
        return Trips(demand, minutes, stop, wait)


def simulate(
    instance: Instance,
    control_points: Sequence[str],
    settings: Settings | None = None,
    *,
    replications: int = 100,
    seed: int = 0,
) -> dict[str, Any]:
    """How the route through these vertices serves: `value`, `wait` by stop, and `demands`."""
    check_counts(seed, replications=replications)
    graph, service = instance.graph, Service(instance, settings or Settings())
    for name in control_points:
        if str(name) not in graph.index:
            raise InputError(f'The control point "{name}" is not in the network. Correct the id.')
    point = tuple(graph.index[str(name)] for name in control_points)
    if not 0 < graph.length(point) < math.inf:
        raise InputError("Give two or more control points that a bus can drive round.")
    plan, rng = service.plan(point), np.random.default_rng(seed)
    count, vertices = len(instance.rate), len(graph.ids)
    by_demand, by_stop = np.zeros((3, count)), np.zeros((2, vertices))
    for _ in range(replications):
        trips = service.run(plan, rng)
        scores = instance.satisfaction(trips.minutes, trips.demand)
        by_demand += [np.bincount(trips.demand, of, count) for of in (None, trips.minutes, scores)]
        by_stop += [np.bincount(trips.stop, of, vertices) for of in (None, trips.wait)]
    passengers, minutes, satisfaction = by_demand

    def stop(place: int) -> str | None:
        return graph.ids[plan.stops[place]] if place >= 0 else None

    return {
        "value": float(count * satisfaction.sum() / passengers.sum()),
        "wait": {
            graph.ids[v]: float(by_stop[1, v] / by_stop[0, v]) for v in plan.stops if by_stop[0, v]
        },
        "demands": [
            {
                "from": graph.ids[instance.origin[d]],
                "to": graph.ids[instance.destination[d]],
                "board": stop(plan.board[d]),
                "alight": stop(plan.alight[d]),
                "minutes": float(minutes[d] / seen) if seen else None,
                "satisfaction": float(satisfaction[d] / seen) if seen else None,
            }
            for d, seen in enumerate(passengers)
        ],
    }


def _fleet(instance: Instance, settings: Settings) -> int:
    """The buses for a policy headway on a route of the usual length, or for the load if more."""
    travelling = float(instance.rate @ instance.t_min) / 60
    needs = instance.usual_length / _POLICY_HEADWAY, travelling / settings.capacity / _PLANNED_LOAD
    if max(needs) > MOST_BUSES:
        raise InputError(
            f"This network would need over {MOST_BUSES:,} buses. Check that travel times are in "
            "minutes and that model.demand_hours fits the counts, or set model.buses."
        )
    return math.ceil(max(needs))


def _means(groups: Indices, values: Vector, size: int) -> Vector:
    """The mean value in each group, NaN in an empty one."""
    counts = np.bincount(groups, minlength=size)
    sums = np.bincount(groups, values, size)
    return np.divide(sums, counts, out=np.full(size, np.nan), where=counts > 0)
