"""The plant of `simpy_plant` without an event calendar.

Nothing overtakes, so a torpedo's whole trip is known once it is filled: it depends only on the
iron cast before. The times are added in SimPy's order, and so round alike.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from sid.models.common.arrays import Vector
from sid.models.steelworks.design import Design
from sid.models.steelworks.instance import MONTH, Instance
from sid.models.steelworks.month import Iron, Month


def run(instance: Instance, design: Design, month: Month) -> Iron:
    minutes = (
        instance.delivery_minutes,
        instance.torpedo_return_minutes,
        instance.pour_minutes,
        instance.charge_minutes,
        instance.crane_return_minutes,
        MONTH,
    )
    free = (np.full(design.torpedoes, -np.inf), np.zeros(design.cranes), np.zeros(design.furnaces))
    return Iron(*_run(*month, free, float(design.volume), instance.ladle_tonnes, minutes))


@njit(cache=True, nogil=True)
def _run(
    gaps: Vector,
    casts: Vector,
    heats: Vector,
    free: tuple[Vector, Vector, Vector],
    volume: float,
    ladle: float,
    minutes: tuple[float, ...],
) -> tuple[float, float, float, float]:
    """free: when each torpedo, crane and steel furnace is next free, the earliest first."""
    torpedoes, cranes, furnaces = free
    delivery, torpedo_return, pour, charge, crane_return, end = minutes
    now = pit = cast = wasted = steel = unfinished = 0.0
    room, heat, pace = ladle, 0, pour / ladle
    for index in range(len(casts)):
        now += gaps[index]
        left = casts[index]
        cast += left
        while left > 0 and torpedoes[0] < now:
            load = min(left, volume)
            left -= load
            while load > 0:
                tonnes = min(load, room)
                pit = max(pit, max(now + delivery, cranes[0])) + tonnes * pace
                load -= tonnes
                room -= tonnes
                if room == 0:
                    charged = max(pit, furnaces[0]) + charge
                    done = charged + heats[heat]
                    _occupy(cranes, charged + crane_return)
                    _occupy(furnaces, done)
                    room, heat = ladle, heat + 1
                    if done < end:
                        steel += ladle
                    else:
                        unfinished += ladle
            _occupy(torpedoes, pit + torpedo_return)
        wasted += left
    return cast, wasted, steel, unfinished + ladle - room


@njit(cache=True)
def _occupy(free: Vector, until: float) -> None:
    """Take the one that is free earliest, and keep the order."""
    place = 1
    while place < len(free) and free[place] < until:
        free[place - 1] = free[place]
        place += 1
    free[place - 1] = until
