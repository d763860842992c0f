"""Plans side by side on the same fresh replications."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sid.core import statistics
from sid.core.estimates import Assessment, Assessments, Estimate
from sid.core.result import Achieved
from sid.core.risk import Requirement
from sid.engine.plans import Plan
from sid.engine.run import Run
from sid.engine.starts import complete
from sid.evaluation.evaluator import FRESH
from sid.evaluation.objective import excesses, limits
from sid.evaluation.outputs import outputs_of
from sid.evaluation.record import Evaluation
from sid.evaluation.visit import Visit


def side_by_side(run: Run, plans: Mapping[Any, Plan], replications: int) -> Assessments:
    """A plan is judged as it is given, and never repaired."""
    points = {label: complete(run, plan) for label, plan in plans.items()}
    table, first = Assessments(), None
    for label, (_, point, repair) in points.items():
        notes = [f"It breaks the constraints, unless you change {repair}."] if repair else []
        if repair and (run.problem.space is not None or not run.model.callable_at(point)):
            visit = Visit(point, None, 0, [])
        else:
            (visit,) = run.assessor.visits([point], replications, FRESH, checked=False)
        first = first or visit
        own = assessment(run, visit, run.problem.noisy)
        both = math.isfinite(visit.cost + first.cost)
        table[label] = replace(
            own,
            feasible=own.feasible and not repair,
            too_close=own.too_close and not repair,
            difference=run.assessor.paired(visit, first) if both else None,
            notes=notes + own.notes,
        )
    return table


def assessment(run: Run, visit: Visit, fresh: bool) -> Assessment:
    """fresh: its replications had no say in any choice, so that it may have intervals."""
    if math.isinf(visit.cost):
        reasons = dict.fromkeys(each.reason for each in visit.evaluations if not each.feasible)
        return Assessment(
            None, notes=[f"An oracle refused it: {why or 'no reason'}." for why in reasons]
        )
    levels = (_against_limit(r, visit.evaluations[o], fresh) for r, o in run.objective.requirements)
    misses = [
        (each, each.interval is not None and each.interval[0] <= limit <= each.interval[1])
        for each, limit in levels
        if not each.met
    ]
    return Assessment(
        run.objective.shown(visit.cost),
        run.assessor.interval(visit) if fresh else None,
        outputs_of(run.problem, visit.evaluations, fresh),
        visit.feasible,
        notes=[
            f"It {'may miss' if close else 'misses'} {each.requirement}, with "
            f"{Estimate(each.level, each.interval)}{', which is too close to tell' * close}."
            for each, close in misses
        ],
        too_close=bool(misses) and all(close for _, close in misses),
    )


def tightest(requirement: Requirement, evaluation: Evaluation) -> int:
    """The element that is closest to its limit, or furthest beyond it."""
    return int(np.argmax(excesses(requirement, evaluation)))


def achieved(requirement: Requirement, evaluation: Evaluation, fresh: bool) -> Achieved:
    """Of a vector, its tightest element."""
    return _against_limit(requirement, evaluation, fresh)[0]


def _against_limit(
    requirement: Requirement, evaluation: Evaluation, fresh: bool
) -> tuple[Achieved, float]:
    """The level achieved, and what it is held against."""
    element = tightest(requirement, evaluation)
    sample, limit = evaluation.table[:, element], limits(requirement, evaluation)[element]
    interval = None
    uncertain = fresh and len(sample) > 1
    if requirement.probability is None:
        level = float(sample.mean())
        interval = statistics.interval(sample) if uncertain else None
    else:
        held = int((requirement.sign * (sample - limit) <= 0).sum())
        level = held / len(sample)
        interval = statistics.share_interval(held, len(sample)) if uncertain else None
    met = bool(excesses(requirement, evaluation)[element] <= 0)
    return Achieved(str(requirement), level, interval, met), float(requirement.probability or limit)
