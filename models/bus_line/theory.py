"""The theoretical evaluation: each demand's quickest journey, given a wait at each stop."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from sid import InputError
from sid.models.bus_line.instance import Instance, Point
from sid.models.common.arrays import Indices, Vector


class Journeys(NamedTuple):
    """A route and its use.

    stops: its vertices in order. legs: the minutes from each to the next.
    minutes: each demand's journey. board, alight: its places in `stops`, −1 for a walk.
    value: Σ Q_d Φ_d(minutes_d).
    """

    stops: Indices
    legs: Vector
    minutes: Vector
    board: Indices
    alight: Indices
    value: float


def journeys(instance: Instance, point: Point, wait: ArrayLike, choices: bool = True) -> Journeys:
    """Each demand walks, or walks to a stop, waits, rides and walks on, whichever is quicker.

    choices: whether to fill in `board` and `alight`, which takes most of the time.
    """
    graph, wait = instance.graph, np.ascontiguousarray(wait, dtype=float)
    if wait.shape != (len(graph.ids),):
        raise InputError(f"wait must hold {len(graph.ids)} numbers, one for each vertex.")
    stops, legs = _trace(np.array(point, dtype=np.intp), graph.previous, graph.drive)
    walks = instance.access, instance.egress, instance.t_max
    scores = instance.t_min, instance.slope, instance.weight
    return Journeys(stops, legs, *_quickest(stops, legs, wait, *walks, *scores, choices))


@njit(cache=True, boundscheck=True)
def _trace(point: Indices, previous: Indices, drive: Vector) -> tuple[Indices, Vector]:
    """The shortest paths are followed backwards, so the arrays fill from their ends."""
    free = len(point) * len(drive)
    stops, legs = np.empty(free, np.intp), np.empty(free)
    vertex = point[0]
    for place in range(len(point) - 1, -1, -1):
        while vertex != point[place]:
            free -= 1
            stops[free] = previous[point[place], vertex]
            legs[free] = drive[stops[free], vertex]
            vertex = stops[free]
    return stops[free:], legs[free:]


@njit(cache=True)
def _quickest(
    stops: Indices,
    legs: Vector,
    wait: Vector,
    access: Vector,
    egress: Vector,
    t_max: Vector,
    t_min: Vector,
    slope: Vector,
    weight: Vector,
    choices: bool,
) -> tuple[Vector, Indices, Indices, float]:
    """Two laps, which keep for each demand the soonest that it can be aboard at this stop."""
    count = len(t_max)
    minutes, aboard = np.empty(count), np.empty(count)
    board, alight = np.empty(count, np.intp), np.empty(count, np.intp)
    boarded = np.empty(count, np.intp)
    for d in range(count):
        minutes[d], aboard[d], board[d], alight[d], boarded[d] = t_max[d], np.inf, -1, -1, -1
    for step in range(2 * len(stops)):
        place = step if step < len(stops) else step - len(stops)
        stop, leg = stops[place], legs[place]
        waited = max(wait[stop], 0.0)
        for d in range(count if choices else 0):
            if aboard[d] + egress[stop, d] < minutes[d]:
                board[d], alight[d] = boarded[d], place
            if access[stop, d] + waited < aboard[d]:
                boarded[d] = place
        for d in range(count):  # kept free of branches, so that it is vectorised
            minutes[d] = min(minutes[d], aboard[d] + egress[stop, d])
            aboard[d] = min(aboard[d], access[stop, d] + waited) + leg
    value = 0.0
    for d in range(count):  # no journey is slower than the walk, so Φ stays above 0
        value += weight[d] * min(1 - slope[d] * (minutes[d] - 2 * t_min[d]), 1.0)
    return minutes, board, alight, value
