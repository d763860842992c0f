"""An instance as a space of orders and an oracle that simulates the makespan."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.random import Generator

from sid import Oracle, Problem
from sid.models.common.arrays import Vector
from sid.models.flow_shop.instance import Instance
from sid.models.flow_shop.search import Order, Orders
from sid.models.flow_shop.settings import Settings
from sid.models.flow_shop.simulation import BATCH, ends, makespans
from sid.report import Gantt


def build(instance: Instance, settings: Settings | None = None) -> Problem:
    """Minimise the expected makespan. A point lists the jobs by their place in the instance."""
    settings = settings or Settings()
    means = np.array([instance.times], dtype=float, order="C")
    space, sample = Orders(means[0], settings.removed), settings.times.sampler(means[0])

    def at_means(order: Order) -> float:
        return float(ends(means, np.array(order))[0, -1, -1])

    def at_random(order: Order, rng: Generator, count: int) -> Vector:
        return makespans(sample(rng, count), np.array(order))

    def explain(values: dict[str, Any], _: list[Any]) -> dict[str, Any]:
        order = np.array(values["point"])
        jobs, finish = [instance.jobs[job] for job in order], ends(means, order)[0]
        start = finish - means[0, order]
        return {
            "order": jobs,
            "makespan_at_means": float(finish[-1, -1]),
            "schedule": {
                machine: list(zip(jobs, start[:, m].tolist(), finish[:, m].tolist(), strict=True))
                for m, machine in enumerate(instance.machines)
            },
        }

    rng = np.random.default_rng(0)
    at_means(space.improve(space.start(rng), at_means, rng))  # compile before any clock starts
    noisy = settings.times.random
    oracle = Oracle(
        at_random if noisy else at_means,
        space,
        replications=settings.replications if noisy else None,
        batch=min(BATCH, settings.replications) if noisy else None,
        estimate=at_means,
        name="makespan",
    )
    return Problem(space, oracle, explain=explain, picture=_picture)


def _picture(solution: dict[str, Any]) -> Gantt:
    return Gantt("The schedule at mean times", solution["schedule"])
