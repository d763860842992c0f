"""The plans that a run starts from: simulated first, never lost, and compared with the winner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import nullcontext

from sid.engine.plans import Plan, each_plan
from sid.engine.run import Run
from sid.evaluation.visit import SAFE, Visit
from sid.master.completion import Completed, completed, on_space

OWN_STARTS, WHILE_BETTER = 0.25, 0.45
"""The share of a limit after which no more of a model's own starts are asked for; and that share
if the latest was the best so far."""


def complete(run: Run, plan: Plan) -> Completed:
    if (space := run.problem.space) is not None:
        return on_space(space, run.domain.point(plan), run.rng)
    return completed(run.master, plan)


def visit_starts(run: Run, plans: Sequence[Plan]) -> None:
    """The caller's, of which the first is today's plan."""
    with run.budget.overtime():
        points = [complete(run, plan) for plan in plans]
    for number, point in enumerate(points, 1):
        _visit(run, point, "The start" if len(plans) == 1 else f"Start {number}", number == 1)


def visit_own_starts(run: Run) -> None:
    """The model's, for as long as they leave most of the limits to the search."""
    if (problem := run.problem).start is None:
        return
    names = set(run.model.names if problem.space is None else ())
    for plan in each_plan(problem.start, problem, names):
        with run.budget.overtime():
            point = complete(run, plan)
        _visit(run, point, "A start of the model's own", today=False)
        if run.budget.spent >= (WHILE_BETTER if run.best is run.start_visits[-1] else OWN_STARTS):
            return
    if problem.space is None and not run.start_visits:
        run.model.check_bounds()


def _visit(run: Run, start: Completed, which: str, today: bool) -> None:
    if start.repair:
        run.note(f"{which} is infeasible, so it was repaired by changing {start.repair}.")
    in_process = not run.start_visits and run.evaluator.in_process  # a worker can hang
    with run.budget.overtime() if in_process else nullcontext():
        visit = run.start_from(start.point, today)
    if math.isinf(visit.cost):
        run.note(f"{which} was refused by an oracle, so it has no objective.")
    elif not visit.feasible and not (today and run.problem.noisy):  # the verdict judges it afresh
        run.note(f"{which} is infeasible: it misses a requirement.")


def keep_better_start(run: Run, clearly: bool) -> None:
    """A method that chooses by its own rule must not end behind a start.

    clearly: under noise, the method's choice stands unless it is behind by more than that.
    """
    for start in (*run.start_visits, *run.best_known[:1]):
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
