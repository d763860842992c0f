"""The model's own starts: plans for the whole fleet, from runs of a compiled heuristic."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sid.models.common.arrays import Indices
from sid.models.mdvrp.instance import Instance
from sid.models.mdvrp.rebuilding import Style, Task, rebuilt
from sid.models.mdvrp.settings import Settings

_NEAR = 40
_FIRST_RUN, _LONGEST_RUN = 10, 400
"""In rounds for each customer."""
_QUICK, _MOST_ROUNDS = 10_000, 2_000_000
"""The most rounds of the first run, which even a short time limit waits for; and of all runs."""
_FEWEST_ROUNDS = 1000
_CUSTOMERS_A_LEG = 750
"""Of the least softness. On a large map, load must be passed on through many tours."""
_STYLES = np.log([Style(1.5, 0.7, 0.02), Style(5.0, 10.0, 0.15)])
"""No one style suits all instances, so each run draws its own from between these."""


def starts(
    instance: Instance, settings: Settings, names: list[list[str]]
) -> Iterator[dict[str, int]]:
    """A plan from each run, as each is asked for. The first come quickly, since runs begin short.

    names: those of each vehicle's variables.
    """
    task, count = _task(instance, settings), len(instance.customers)
    rng, rounds = np.random.default_rng(settings.seed), min(_FIRST_RUN * count, _QUICK)
    left, nobody = (
        min(_FEWEST_ROUNDS + count**3 // 2, _MOST_ROUNDS),
        {n: 0 for own in names for n in own},
    )
    while left > 0:
        style = Style(*np.exp(rng.uniform(_STYLES[0], _STYLES[1])).tolist())
        style = style._replace(softness=max(style.softness, count / _CUSTOMERS_A_LEG))
        vehicles = rebuilt(task, rounds, style, int(rng.integers(2**31)))
        if (np.bincount(vehicles, task.volume, len(names)) <= task.capacity + 1e-9).all():
            yield nobody | {names[v][c]: 1 for c, v in enumerate(vehicles.tolist())}
        left, rounds = left - rounds, min(2 * rounds, _LONGEST_RUN * count, left - rounds)


def compile_starts() -> None:
    one, whole = np.zeros(1), np.zeros(1, dtype=np.intp)
    task = Task(np.zeros((2, 2)), whole[None], 1.0, one, one, one[None], whole, one, one, True)
    rebuilt(task, 0, Style(1.0, 1.0, 1.0), 0)


def _task(instance: Instance, settings: Settings) -> Task:
    """Traffic counts at its mean. Volumes are turned into minutes, so one penalty serves both."""
    hubs, vehicles, slowness = len(instance.hubs), instance.vehicles, np.mean(settings.congestion)
    near = _nearest(instance)
    legs = instance.minutes[hubs + near[:, 0], hubs + near[:, min(3, near.shape[1] - 1)]]
    service, volume = (
        instance.service[hubs:] / slowness,
        np.array([c.volume for c in instance.customers], dtype=float),
    )
    leg = float(legs.mean() or service.mean() or 1.0)
    minutes_a_volume = leg / (volume.mean() or 1.0)
    return Task(
        *(
            instance.minutes,
            near,
            leg,
            service,
            minutes_a_volume * volume,
            instance.costs / slowness,
        ),
        hub=np.array([vehicle.site for vehicle in vehicles], dtype=np.intp),
        capacity=minutes_a_volume * np.array([vehicle.hub.capacity for vehicle in vehicles]),
        shift=np.array([vehicle.hub.max_duration for vehicle in vehicles]) / slowness,
        longest=settings.objective == "longest",
    )


def _nearest(instance: Instance) -> Indices:
    hubs, count = len(instance.hubs), len(instance.customers)
    near = np.empty((count, min(_NEAR, count)), dtype=np.intp)
    for customer in range(count):
        minutes = instance.minutes[hubs + customer, hubs:].copy()
        minutes[customer] = -1
        some = np.sort(np.argpartition(minutes, near.shape[1] - 1)[: near.shape[1]])
        near[customer] = some[np.argsort(minutes[some], kind="stable")]
    return near
