"""The SimPy simulation, in which every bus and every rider is a process."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Generator
from itertools import cycle
from typing import Any

import numpy as np
import simpy

from sid.models.bus_line.day import Day
from sid.models.common.arrays import Vector

Process = Generator[simpy.Event, Any, None]


def operate(day: Day) -> tuple[Vector, Vector]:
    """Each rider's wait until the bus pulls out, and time of arrival."""
    env = simpy.Environment()
    waits, arrivals = np.empty((2, len(day.leave)))
    queues: list[deque[tuple[int, simpy.Event, simpy.Event]]] = [deque() for _ in day.legs]

    def rider(r: int) -> Process:
        yield env.timeout(day.leave[r])
        yield env.timeout(day.access[r])
        reached, picked_up, set_down = env.now, env.event(), env.event()
        queues[day.board[r]].append((day.alight[r], picked_up, set_down))
        departure = yield picked_up
        waits[r] = departure - reached
        yield set_down
        yield env.timeout(day.egress[r])
        arrivals[r] = env.now

    def bus(b: int) -> Process:
        aboard: defaultdict[int, list[simpy.Event]] = defaultdict(list)
        place, load = day.first_place[b], 0
        yield env.timeout(day.first_time[b])
        for factor in cycle(day.traffic[b]):
            leaving, queue = aboard.pop(place, []), queues[place]
            for set_down in leaving:
                set_down.succeed()
            load -= len(leaving)
            boarding = [queue.popleft() for _ in range(min(len(queue), day.capacity - load))]
            load += len(boarding)
            moving = len(leaving) + len(boarding)
            dwell = day.stop_minutes + moving * day.passenger_minutes if moving else 0.0
            for alight, picked_up, set_down in boarding:
                aboard[alight].append(set_down)
                picked_up.succeed(env.now + dwell)
            yield env.timeout(dwell + day.legs[place] * factor)
            place = (place + 1) % len(day.legs)

    for b in range(len(day.traffic)):
        env.process(bus(b))
    env.run(env.all_of([env.process(rider(r)) for r in range(len(day.leave))]))
    return waits, arrivals
