"""All that is random in one replication. It is drawn first, so every plan meets the same."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sid import InputError
from sid.models.logistics.instance import Instance
from sid.models.logistics.settings import Settings

MAX_DRAWS = 2_000_000
_SETTLING = 1.5
"""The warm-up is this many times the slowest way from a vendor to a customer."""


class Scenario(NamedTuple):
    """Stock points and orders are given by their place.

    times: the day on which each customer's order comes, ascending.
    lines: the (order, stock point, units) of every line, in the same order.
    delays: for each stock point and day, a factor on the time of what is sent to it on that day.
    phases: for each stock point, the share of a lot by which it starts above its reorder point.
    """

    times: list[float]
    lines: list[tuple[int, int, int]]
    delays: list[list[float]]
    phases: list[float]


class Scenarios:
    """Draws the scenarios of an instance. KPIs are measured from day `warm_up` to day `end`."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        points, self._settings = instance.points, settings
        self.warm_up = _SETTLING * _slowest_supply(instance) + settings.promise
        self.end = self.warm_up + settings.days
        self._line_sizes = np.array([point.item.line_size for point in points])
        rates = np.array([point.demand for point in points]) / self._line_sizes
        if (draws := (rates.sum() + len(points)) * self.end) > MAX_DRAWS:
            raise InputError(
                f"A replication of {self.end:,.0f} days, warm-up included, would draw {draws:,.0f} "
                f"order lines and transit times, and the limit is {MAX_DRAWS:,}. Lower model.days, "
                "keep fewer items, or check the demands, line sizes and lead times."
            )
        # Each stock point owns a stretch of a ruler, as long as its lines a day, and those of
        # one warehouse lie side by side. A line's item is a random spot on its warehouse's part.
        names = np.array([point.warehouse.name for point in points])
        self._ruler = np.array([p for p in names.argsort(kind="stable") if rates[p]])
        self._marks = rates[self._ruler].cumsum()
        self._lines_a_day = np.array([rates[names == name].sum() for name in np.unique(names)])
        self._offsets = self._lines_a_day.cumsum() - self._lines_a_day

    def draw(self, rng: np.random.Generator) -> Scenario:
        per_order, variation = self._settings.lines_per_order, self._settings.time_variation
        counts = rng.poisson(self._lines_a_day / per_order * self.end)
        warehouses = rng.permutation(np.repeat(np.arange(len(counts)), counts))
        times = np.sort(rng.uniform(0, self.end, len(warehouses)))
        orders = np.repeat(np.arange(len(times)), rng.geometric(1 / per_order, len(times)))
        at = warehouses[orders]
        spots = self._offsets[at] + self._lines_a_day[at] * rng.random(len(at))
        points = self._ruler[self._marks[:-1].searchsorted(spots, side="right")]
        units = 1 + rng.poisson(self._line_sizes[points] - 1)

        shape = len(self._line_sizes), math.floor(self.end) + 1
        sigma = math.sqrt(math.log1p(variation**2))
        return Scenario(
            times.tolist(),
            list(zip(orders.tolist(), points.tolist(), units.tolist(), strict=True)),
            rng.lognormal(-(sigma**2) / 2, sigma, shape).tolist(),
            rng.random(shape[0]).tolist(),
        )


def _slowest_supply(instance: Instance) -> float:
    days: dict[tuple[str | None, str], float] = {}
    for point in instance.points:
        days[point.key] = max(
            lane.days + days.get((supplier, point.item.name), 0.0)
            for supplier, lane in point.lanes.items()
        )
    return max(days.values())
