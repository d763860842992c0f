"""When jobs end, at given or at random times."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numba import njit

from sid import InputError
from sid.instances import check_counts
from sid.models.common.arrays import Indices, Vector
from sid.models.flow_shop.instance import Instance
from sid.models.flow_shop.settings import Settings

BATCH = 50


def simulate(
    instance: Instance,
    order: Sequence[str],
    settings: Settings | None = None,
    *,
    replications: int = 1000,
    seed: int = 0,
) -> Vector:
    """The makespan of the jobs named in `order`, in each replication. One seed pairs two orders."""
    check_counts(seed, replications=replications)
    places = {job: place for place, job in enumerate(instance.jobs)}
    if len(order) != len(places) or set(order) != set(places):
        raise InputError(
            f'An order must name each of the {len(places)} jobs once, as "{instance.jobs[0]}".'
        )
    sample = (settings or Settings()).times.sampler(instance.times)
    jobs, rng = np.array([places[job] for job in order]), np.random.default_rng(seed)
    batches = [makespans(sample(rng, BATCH), jobs) for _ in range(0, replications, BATCH)]
    return np.concatenate(batches)[:replications]


def makespans(times: Vector, order: Indices) -> Vector:
    """Of each `times[replication, job, machine]`."""
    return ends(np.ascontiguousarray(times), order)[:, -1, -1].copy()


@njit(cache=True, nogil=True)
def ends(times: Vector, order: Indices) -> Vector:
    """C[i, m] = max(C[i − 1, m], C[i, m − 1]) + p[order[i], m], in each replication."""
    finish = np.empty(times.shape)
    for replication in range(len(times)):
        for place in range(len(order)):
            clock = 0.0
            for machine in range(times.shape[2]):
                if place:
                    clock = max(clock, finish[replication, place - 1, machine])
                clock += times[replication, order[place], machine]
                finish[replication, place, machine] = clock
    return finish
