"""What goes into a replication and what comes out, for either simulator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sid.instances.distributions import Distribution, Sampler
from sid.models.common.arrays import Vector
from sid.models.steelworks.instance import MONTH, Instance

_KEPT = 2500


class Month(NamedTuple):
    """All that is random in a replication. None of it depends on the design.

    gaps, tonnes: the minutes since the cast before, and the iron, for the casts of all the blast
        furnaces in order of time.
    heats: the minutes that the first, second, ... ladleful takes in a steel furnace.
    """

    gaps: Vector
    tonnes: Vector
    heats: Vector


@dataclass(frozen=True)
class Iron:
    """The tonnes cast in a month, and where they are at its end."""

    cast: float
    wasted: float
    steel: float
    in_plant: float


class Months:
    """Draws a plant's months, from log-normal times and tonnages."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._drawn: dict[int, Month] = {}
        self._cycles = _lognormal(instance.cast_minutes, instance.cast_minutes_sd)
        self._tonnes = _lognormal(instance.cast_tonnes, instance.cast_tonnes_sd)
        self._heats = _lognormal(instance.heat_minutes, instance.heat_minutes_sd)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_drawn": {}}

    def recalled(self, rng: np.random.Generator) -> Month:
        """`sample` from a new stream. Every design meets the same months, which take longer to
        draw than to simulate, so recent ones are kept."""
        stream = rng.bit_generator.state["state"]["state"]
        if (month := self._drawn.get(stream)) is None:
            if len(self._drawn) >= _KEPT:
                self._drawn.clear()
            month = self._drawn[stream] = self.sample(rng)
        rng.random()  # a stream that never moves would be reported as unused
        return month

    def sample(self, rng: np.random.Generator) -> Month:
        furnaces = range(self._instance.blast_furnaces)
        times = np.sort(np.concatenate([self._cast_times(rng) for _ in furnaces]))
        tonnes = self._tonnes(rng, len(times))
        ladles = int(tonnes.sum() / self._instance.ladle_tonnes) + 1
        return Month(np.diff(times, prepend=0.0), tonnes, self._heats(rng, ladles))

    def _cast_times(self, rng: np.random.Generator) -> Vector:
        cycle = self._instance.cast_minutes
        times = np.array([rng.uniform(0, cycle)])
        while times[-1] < MONTH:
            more = self._cycles(rng, math.ceil(1.05 * MONTH / cycle))
            times = np.concatenate([times, times[-1] + more.cumsum()])
        return times[times < MONTH]


def _lognormal(mean: float, deviation: float) -> Sampler:
    return Distribution(variance=deviation**2 / mean).sampler(mean)
