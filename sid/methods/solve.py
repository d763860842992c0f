"""`sid.solve`: set a run up, let a method search, and report."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import ClassVar

from pydantic import Field

from sid.core.errors import InputError, SidError
from sid.core.history import Iterate
from sid.core.options import Options
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource
from sid.core.result import Result, Status
from sid.evaluation.budget import Budget, Stop
from sid.evaluation.evaluator import Evaluator
from sid.methods.progress import live_display
from sid.methods.registry import method_of, name_of
from sid.methods.run import Run
from sid.methods.verdict import conclude
from sid.solvers import Solver

Progress = bool | Callable[[Iterate], None] | None


class RunSettings(Options):
    """The keys of a config's `[run]` section."""

    section: ClassVar[str] = "run"

    seed: int = Field(0, ge=0)
    time_limit: float | None = Field(None, gt=0, allow_inf_nan=True)
    max_evaluations: int | None = Field(None, ge=1)
    max_replications: int | None = Field(None, ge=1)
    target: float | None = None


def solve(
    problem: Problem,
    method: str | Method = "sid",
    *,
    solver: str | SessionSource = "highs",
    seed: int = 0,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    max_replications: int | None = None,
    target: float | None = None,
    progress: Progress = None,
) -> Result:
    """Find the best point of a problem.

    With no limit the method stops by its own rule. With one it goes on to the limit, unless
    it reaches `target` or has nothing left to try. Ctrl-C returns the best so far.

    method, solver: a name, or an object with options.
    progress: True for a live display, or a function to call with each iterate.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a sid.Problem, not {type(problem).__name__}.")
    settings = RunSettings(
        seed=seed,
        time_limit=time_limit,
        max_evaluations=max_evaluations,
        max_replications=max_replications,
        target=target,
    )
    method = method_of(method)
    solver = Solver(solver) if isinstance(solver, str) else solver
    if not isinstance(solver, SessionSource):
        raise InputError(f"solver must be a name or a sid.solvers.Solver, not {solver!r}.")
    budget = Budget(
        settings.time_limit or math.inf,
        settings.max_evaluations or math.inf,
        settings.max_replications or math.inf,
    )
    evaluator = Evaluator(problem, budget, settings.seed)
    run = Run(problem, evaluator, budget, solver, seed=settings.seed, target=settings.target)
    with ExitStack() as stack:
        if callable(progress):
            run.on_iterate = progress
        elif progress:
            stack.enter_context(live_display(run, name_of(method)))
        try:
            return conclude(run, _search(run, method), name_of(method))
        except SidError as error:
            error.result = conclude(run, "interrupted", name_of(method))
            raise


def _search(run: Run, method: Method) -> Status:
    try:
        return method.search(run)
    except Stop as stop:
        return stop.status
    except KeyboardInterrupt:
        return "interrupted"
