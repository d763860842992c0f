"""Route failures: a vehicle that runs out drives to the depot and back, and carries on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sid import InputError
from sid.models.common.arrays import Vector
from sid.models.vrpsd.instance import Instance


def simulate(instance: Instance, routes: Sequence[Sequence[int]], demands: ArrayLike) -> Vector:
    """The distance driven on each day, given a row a day of every site's demand."""
    days, sites = np.atleast_2d(np.asarray(demands, dtype=float)), len(instance.ids)
    if sorted(customer for route in routes for customer in route) != list(range(1, sites)):
        raise InputError(f"The routes must visit each of the customers 1 to {sites - 1} once.")
    if days.shape[1:] != (sites,):
        raise InputError(f"Each row of demands needs {sites} numbers, the first for the depot.")
    planned = sum(instance.distances[[0, *route], [*route, 0]].sum() for route in routes)
    driven: Vector = planned + recourse(instance, routes, days)
    return driven


def recourse(instance: Instance, routes: Sequence[Sequence[int]], demands: Vector) -> Vector:
    """The distance that failures add on each day."""
    added, distances = np.zeros(len(demands)), instance.distances
    for route in map(list, routes):
        added += reloads(instance, route, demands) @ (distances[route, 0] + distances[0, route])
    return added


def reloads(instance: Instance, route: Sequence[int], demands: Vector) -> Vector:
    """By day and stop, the round trips made from that stop."""
    vehicle_loads = demands[:, list(route)].cumsum(axis=1) / instance.capacity
    so_far = np.maximum(np.ceil(vehicle_loads - 1e-9) - 1, 0)
    return np.diff(so_far, axis=1, prepend=0)
