"""A plan as a map: along the streets where there is a road network, else in straight lines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from sid.models.common.arrays import Vector
from sid.models.mdvrp.instance import Instance
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.travel import SPEED_MPH
from sid.report import Map

if TYPE_CHECKING:
    from sid.oracles.roads import Network, Speed

_DECIMALS = 5  # of a degree: about a metre
_MOST_ARCS = 12_000
_DETAIL = 600
"""A street keeps one bend in each cell of a grid with this many cells across the map."""


def mapper(instance: Instance, settings: Settings) -> Callable[[Any], Map] | None:
    """The problem's `picture`; None where the sites have no positions."""
    if instance.positions is None:
        return None
    if settings.roads is None or not instance.geographic:
        return partial(_straight, instance)
    return _StreetMap(instance, settings.roads, settings.speed or SPEED_MPH)


def _names(instance: Instance) -> list[str]:
    """The sites' ids, which are unique only among hubs and among customers, made unique."""
    hubs, customers = instance.ids[: len(instance.hubs)], instance.ids[len(instance.hubs) :]
    while set(hubs) & set(customers):
        hubs = [f"hub {hub}" for hub in hubs]
    return hubs + customers


def _straight(instance: Instance, solution: dict[str, Any]) -> Map:
    assert instance.positions is not None
    names = _names(instance)
    unit = " minutes" if instance.geographic else ""  # a plane's unit is the user's own
    return Map(
        title=f"Routes: the longest takes {round(solution['longest_tour'], 2):,.10g}{unit}",
        sites=dict(zip(names, instance.positions.tolist(), strict=True)),
        routes={
            name: [names[site], *stops, names[site]]
            for name, site, _ in instance.vehicles
            if (stops := solution["routes"][name])
        },
        hubs=names[: len(instance.hubs)],
        geographic=instance.geographic,
    )


class _StreetMap:
    """Does what it can when it is made, which is before any clock starts."""

    def __init__(self, instance: Instance, roads: str, speed: Speed) -> None:
        from sid.oracles.roads import load_network

        assert instance.positions is not None
        lon, lat = instance.positions.T
        names = _names(instance)
        self._instance, self._speed = instance, speed
        self._network = load_network(roads, around=(lat, lon))
        self._junctions = dict(zip(names, self._network.snap(lat, lon, names), strict=True))
        self._streets = _streets(self._network, np.column_stack([lat, lon]))

    def __call__(self, solution: dict[str, Any]) -> Map:
        plan, network, paths = _straight(self._instance, solution), self._network, {}
        for name, stops in plan.routes.items():
            at = [self._junctions[stop] for stop in stops]
            if len(drive := network.path(network.lat[at], network.lon[at], stops, self._speed)) > 1:
                paths[name] = _rounded(np.array(drive))
        return replace(plan, paths=paths, streets=self._streets, credit=network.credit)


def _streets(network: Network, sites: Vector) -> list[list[list[float]]]:
    """The streets around the (lat, lon) rows of `sites`; of a large city, the nearest ones."""
    span = max(float(np.ptp(sites, axis=0).max()), 0.002)
    away, _ = KDTree(sites).query(
        np.column_stack([network.lat, network.lon]), distance_upper_bound=0.6 * span
    )
    distance = np.minimum(away[network.tail], away[network.head])
    nearest = np.argsort(distance, kind="stable")[:_MOST_ARCS]
    near = tuple(network.geometry[arc] for arc in nearest if distance[arc] < np.inf)
    lines = replace(network, geometry=near).streets()
    return [_rounded(_thinned(line, span / _DETAIL)) for line in lines]


def _thinned(line: Vector, cell: float) -> Vector:
    if len(line) <= 2:
        return line
    enters_a_cell = np.diff(line[:-1] // cell, axis=0).any(axis=1)
    return line[np.concatenate([[True], enters_a_cell, [True]])]


def _rounded(line: Vector) -> list[list[float]]:
    """(lat, lon) rows as a map's (longitude, latitude) points."""
    points: list[list[float]] = line[:, ::-1].round(_DECIMALS).tolist()
    return points
