"""The best design of a thorough grid, against which to judge a search."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import stats

from sid import InputError
from sid.instances import check_counts
from sid.models.common.checks import is_positive
from sid.models.steelworks.design import Design
from sid.models.steelworks.instance import Instance
from sid.models.steelworks.settings import Settings
from sid.models.steelworks.simulation import costs

_FINER = 5
_SECOND_SAMPLE, _FRESH_SAMPLE = 25, 500  # as multiples of the first


@dataclass(frozen=True)
class GridBest:
    """cost, interval: the design's mean and its 95 % interval, on months that did not choose it.

    leaders: each design of the second round with its mean cost there, the cheapest first.
    """

    design: Design
    cost: float
    interval: tuple[float, float]
    leaders: dict[Design, float]


def grid(
    instance: Instance,
    settings: Settings | None = None,
    *,
    step: float = 5.0,
    replications: int = 40,
    leaders: int = 40,
    seed: int = 0,
) -> GridBest:
    """Simulate every design, with volumes at most `step` apart, on the same `replications` months.

    The `leaders`, and volumes five times as fine around them, then face 25 times as many new
    months. The winner's cost is from 500 times as many, new again.
    """
    check_counts(seed, replications=replications, leaders=leaders)
    if not is_positive(step):
        raise InputError(f"step must be a positive number, not {step!r}.")
    settings, rng = settings or Settings(), np.random.default_rng(seed)

    def ranked(designs: list[Design], sample: int) -> dict[Design, float]:
        means = costs(instance, designs, rng, sample).mean(axis=1)
        return {designs[place]: float(means[place]) for place in means.argsort(kind="stable")}

    steps = math.ceil((settings.max_volume - settings.min_volume) / step)
    volumes = np.linspace(settings.min_volume, settings.max_volume, _FINER * steps + 1).tolist()
    everything = product(
        range(1, settings.max_torpedoes + 1),
        volumes[::_FINER],
        range(1, settings.max_cranes + 1),
        range(1, settings.max_furnaces + 1),
    )
    first = ranked([Design(*each) for each in everything], replications)
    around = (
        replace(design, volume=volume)
        for design in list(first)[:leaders]
        for volume in volumes
        if abs(volume - design.volume) < step
    )
    second = ranked(list(dict.fromkeys(around)), _SECOND_SAMPLE * replications)
    best = next(iter(second))
    (fresh,) = costs(instance, [best], rng, _FRESH_SAMPLE * replications)
    low, high = stats.t.interval(0.95, len(fresh) - 1, fresh.mean(), stats.sem(fresh))
    return GridBest(best, float(fresh.mean()), (float(low), float(high)), second)
