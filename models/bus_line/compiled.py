"""The compiled twin of `processes`: the same events in the same order, to the last bit."""

from __future__ import annotations

import numpy as np
from numba import njit

from sid.models.bus_line.day import Day
from sid.models.common.arrays import Indices, Vector


def operate(day: Day) -> tuple[Vector, Vector]:
    """Each rider's wait until the bus pulls out, and time of arrival."""
    reached = day.leave + day.access
    waits, set_down = _drive(
        day.legs,
        day.first_place.copy(),
        day.first_time.copy(),
        day.traffic,
        reached,
        reached.argsort(),
        day.board,
        day.alight,
        day.capacity,
        day.stop_minutes,
        day.passenger_minutes,
    )
    return waits, set_down + day.egress


@njit(cache=True, nogil=True)
def _drive(
    legs: Vector,
    places: Indices,
    times: Vector,
    traffic: Vector,
    reached: Vector,
    order: Indices,
    board: Indices,
    alight: Indices,
    capacity: int,
    stop_minutes: float,
    passenger_minutes: float,
) -> tuple[Vector, Vector]:
    """Queues and loads are linked lists: `after[r]` follows rider r, and 0 ends a list.

    The lists hold riders' indices plus one, so that zeros are empty lists.
    """
    buses, left = len(times), len(reached)
    waits, set_down = np.empty(left), np.empty(left)
    after, queues = np.zeros(left, np.intp), np.zeros(len(legs), np.intp)
    aboard = np.zeros(buses * len(legs), np.intp)  # by bus and place of alighting
    loads, driven = np.zeros(buses, np.intp), np.zeros(buses, np.intp)
    turns, turn = np.zeros(buses, np.intp), 0  # SimPy breaks ties by who was scheduled first
    for rank in range(left - 1, -1, -1):
        r = order[rank]
        after[r], queues[board[r]] = queues[board[r]], r + 1
    while left:
        b = 0
        for other in range(1, buses):
            if times[other] < times[b] or (times[other] == times[b] and turns[other] < turns[b]):
                b = other
        now, place, row = times[b], places[b], b * len(legs)
        leaving = 0
        while aboard[row + place]:
            r = aboard[row + place] - 1
            set_down[r], aboard[row + place] = now, after[r]
            leaving += 1
        boarding, link = 0, queues[place]
        while link and reached[link - 1] <= now and loads[b] - leaving + boarding < capacity:
            boarding, link = boarding + 1, after[link - 1]
        moving = leaving + boarding
        dwell = stop_minutes + moving * passenger_minutes if moving else 0.0
        for _ in range(boarding):
            r = queues[place] - 1
            waits[r] = now + dwell - reached[r]
            queues[place] = after[r]
            after[r], aboard[row + alight[r]] = aboard[row + alight[r]], r + 1
        times[b] = now + (dwell + legs[place] * traffic[b, driven[b] % traffic.shape[1]])
        places[b] = (place + 1) % len(legs)
        loads[b] += boarding - leaving
        driven[b] += 1
        turns[b] = turn = turn + 1
        left -= leaving
    return waits, set_down
