"""An instance as a master and oracles."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from sid import Oracle, Problem, Relaxation, Requirement
from sid.models.common.arrays import Vector
from sid.models.common.stated import stated_for
from sid.models.mdvrp import mip
from sid.models.mdvrp.fleet import Fleet
from sid.models.mdvrp.instance import Instance
from sid.models.mdvrp.picture import mapper
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.starts import compile_starts, starts

_MOST_SITES_CHECKED = 600


def build(instance: Instance, settings: Settings | None = None, method: str = "sid") -> Problem:
    """One oracle a vehicle, unless the search is the paper's, which routes the whole fleet."""
    settings = settings or Settings()
    return stated_for(_stated(instance, settings, settings.search == "swaps"), method)


def _stated(instance: Instance, settings: Settings, whole_fleet: bool) -> Problem:
    """whole_fleet: as Liu states it, with one oracle, which has a relaxation."""
    search = settings.search or ("swaps" if whole_fleet else "compiled")
    fleet = Fleet(instance, settings, search)
    fleet.tour_time(0, np.zeros(len(instance.customers)))  # compile before any clock starts
    compile_starts()
    traffic = fleet.traffic
    master = mip.master(instance)
    x = mip.assignments(master)
    names = [[variable.name for variable in own] for own in x]

    oracle = partial(
        Oracle,
        bound=0.0,
        replications=settings.replications if traffic.random else None,
        stream="traffic" if traffic.random else None,
    )
    monotone = not (whole_fleet or traffic.changes_times) and _has_no_shortcut(instance.minutes)
    oracles = [
        oracle(
            partial(fleet.tour_time, number),
            x[number],
            name=f"vehicle {vehicle.name}",
            monotone="increasing" if monotone else None,
        )
        for number, vehicle in enumerate(instance.vehicles)
    ]
    shifts = [
        Requirement(own, at_most=vehicle.hub.max_duration)
        for own, vehicle in zip(oracles, instance.vehicles, strict=True)
        if vehicle.hub.max_duration < math.inf and (traffic.random or not whole_fleet)
    ]
    combine = "expected-max" if traffic.random else "max"
    if whole_fleet:
        relaxation = Relaxation(
            partial(mip.subproblem, instance, settings.objective),
            weight=min(1.0, *settings.congestion),
        )
        oracles = [
            oracle(fleet.fleet_time, x, name="fleet", relaxation=relaxation, feasible_only=True)
        ]
    monolithic = partial(mip.monolithic, instance, settings.objective)
    return Problem(
        master,
        oracles,
        combine="sum" if whole_fleet or settings.objective == "sum" else combine,
        requirements=shifts,
        explain=lambda values, _: fleet.explain(values, names),
        picture=mapper(instance, settings),
        monolithic=None if traffic.changes_times else monolithic,
        start=None if whole_fleet else partial(starts, instance, settings, names),
        alternatives={}
        if whole_fleet
        else {"relaxation": partial(_stated, instance, settings, True)},
    )


def _has_no_shortcut(minutes: Vector) -> bool:
    """Whether the triangle inequality is known to hold. Checking is cubic, hence the limit."""
    if len(minutes) > _MOST_SITES_CHECKED:
        return False
    direct = minutes * (1 - 1e-12)
    return all((direct <= minutes[:, [via]] + minutes[via]).all() for via in range(len(minutes)))
