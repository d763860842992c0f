"""The plans that a run starts from: simulated first, never lost, and compared with the winner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext

from sid.engine.plans import Plan
from sid.engine.run import Run
from sid.evaluation.visit import SAFE, Visit
from sid.master.completion import Completed, completed, on_space


def complete(run: Run, plan: Plan) -> Completed:
    if (space := run.problem.space) is not None:
        return on_space(space, run.domain.point(plan), run.rng)
    return completed(run.master, plan)


def visit_starts(run: Run, plans: Sequence[Plan], given: bool) -> None:
    """given: by the caller, so that the first is today's plan; otherwise by the model."""
    with run.budget.overtime():
        points = [complete(run, plan) for plan in plans]
    for number, (point, _, repair) in enumerate(points, 1):
        which = "The start" if len(plans) == 1 else f"Start {number}"
        which = which if given else "The model's own start"
        if repair:
            run.note(f"{which} is infeasible, so it was repaired by changing {repair}.")
        in_process = number == 1 and run.evaluator.in_process  # a worker can hang
        with run.budget.overtime() if in_process else nullcontext():
            visit = run.start_from(point, today=given and number == 1)
        if math.isinf(visit.cost):
            run.note(f"{which} was refused by an oracle, so it has no objective.")
        elif not visit.feasible:
            run.note(f"{which} is infeasible: it misses a requirement.")


def keep_better_start(run: Run, clearly: bool) -> None:
    """A method that chooses by its own rule must not end behind a start.

    clearly: under noise, the method's choice stands unless it is behind by more than that.
    """
    for start in run.start_visits:
        best = run.best
        if start.feasible and (
            best is None or not best.feasible or _behind(run, best, start, clearly)
        ):
            run.promote(start)


def _behind(run: Run, best: Visit, start: Visit, clearly: bool) -> bool:
    if not run.problem.noisy:
        return start.cost < best.cost
    if start.key == best.key or start.violation > best.violation or run.elite.fell(start):
        return False
    worse, error = run.assessor.difference(best, start)
    # A winner with a larger sample has beaten its rivals on more than the shared replications.
    return worse > (SAFE * error if clearly or best.sample > start.sample else 0)
