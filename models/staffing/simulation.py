"""A first-come, first-served queue whose number of workers changes from period to period."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from sid import InputError
from sid.models.common.arrays import Indices, Vector
from sid.models.staffing.instance import Instance
from sid.models.staffing.settings import Settings


def simulate(instance: Instance, levels: ArrayLike, settings: Settings | None = None) -> Vector:
    """The minutes waited by the requests that arrive in each period: the mean over scenarios."""
    settings = settings or Settings()
    given = np.asarray(levels)
    if given.shape != (settings.periods,) or given.min() < 0 or (given % 1).any():
        raise InputError(f"The levels must be {settings.periods} whole numbers from 0 up.")
    staff = np.append(given, settings.night_level).astype(np.intp)
    return _waits(
        instance.arrival, instance.duration, instance.ends, staff, settings.period_minutes
    )


class Demand:
    """Poisson arrivals at each period's mean rate in `observed`, and its durations resampled."""

    def __init__(self, observed: Instance, settings: Settings) -> None:
        self._durations, self._minutes = observed.duration, settings.period_minutes
        period = np.minimum(observed.arrival // self._minutes, settings.periods - 1).astype(np.intp)
        self._rates = np.bincount(period) / len(observed.ends)

    def sample(self, rng: np.random.Generator) -> Instance:
        """One random day."""
        period = np.repeat(np.arange(len(self._rates)), rng.poisson(self._rates))
        count = len(period)
        arrival = np.sort(period + rng.random(count)) * self._minutes
        return Instance(arrival, rng.choice(self._durations, count), np.array([count]))


@njit(cache=True, nogil=True)
def _waits(
    arrival: Vector, duration: Vector, ends: Indices, staff: Indices, minutes: float
) -> Vector:
    """`staff` holds each period's level, and then the night's."""
    periods = len(staff) - 1
    waits = np.zeros(periods)
    free = np.empty(staff.max())  # when each worker on duty is next free, the earliest last
    first = 0
    for end in ends:
        period, on_duty = -1, 0
        for request in range(first, end):
            while True:
                start = max(arrival[request], free[on_duty - 1]) if on_duty else np.inf
                if period == periods or start < (period + 1) * minutes:
                    break
                period += 1
                for place in range(on_duty, staff[period]):
                    _insert(free, place, period * minutes)
                on_duty = staff[period]  # a fall drops those who are free earliest
            _insert(free, on_duty - 1, start + duration[request])
            waits[min(int(arrival[request] / minutes), periods - 1)] += start - arrival[request]
        first = end
    return waits / len(ends)


@njit(cache=True, inline="always")
def _insert(falling: Vector, count: int, time: float) -> None:
    """Add `time` to the first `count` entries, keeping their order."""
    while count and falling[count - 1] < time:
        falling[count] = falling[count - 1]
        count -= 1
    falling[count] = time
