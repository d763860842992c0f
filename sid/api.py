"""`sid.solve`, `sid.frontier`, `sid.resume`, `sid.load` and `sid.evaluate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from sid.core.errors import InputError
from sid.core.estimates import Assessments
from sid.core.frontier import Better, Frontier
from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource
from sid.core.result import Result
from sid.core.text import plain
from sid.engine.assessment import side_by_side
from sid.engine.doubts import doubts_about_oracles
from sid.engine.frontier import trace
from sid.engine.job import Job, Progress, working
from sid.engine.plans import plan_of, plans_of
from sid.engine.question import ANY_LEVEL, Question, stored_output
from sid.engine.run import Run
from sid.engine.settings import RunSettings
from sid.evaluation import fingerprint
from sid.evaluation.budget import Budget, Stop
from sid.evaluation.evaluator import Evaluator, FailurePolicy, Sampling
from sid.evaluation.folder import RunFolder
from sid.evaluation.simulator import ByHand
from sid.formulation.domain import domain_of
from sid.methods.default.foresight import promising
from sid.registry import describe, fitted_to, method_of, solver_of

FIXED = ("seed", "sampling")
"""Stored replications are true only of these settings."""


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
    workers: int = 1,
    executor: Any = None,
    out: str | Path | None = None,
    progress: Progress = None,
    sampling: Sampling = "common",
    on_failure: FailurePolicy = "stop",
    start: Any = None,
    reuse: str | Path | Sequence[str | Path] | None = None,
) -> Result:
    """Find the best point of a problem.

    With no limit the method stops by its own rule. With one it goes on to the limit, unless
    it reaches `target` or has nothing left to try. Ctrl-C, SIGTERM and SIGHUP return the best so
    far, with the status "interrupted".

    method, solver: a name, or an object with options.
    workers: local processes that call the oracles.
    executor: a Dask client, a Dask scheduler's address, or a `concurrent.futures` executor.
    out: a new folder in which to keep the run, for `resume` and `load`.
    progress: True for a live display, or a function to call with each iterate.
    sampling: "common" random numbers at every point, "independent" ones, or a "single"
        independent replication to start with.
    on_failure: when an oracle fails, "stop", "retry" twice first, or count it "infeasible".
    start: a plan, or a list of them, to simulate first and to measure the gain against. A plan is
        a dict from variable name to value, a result, the model, a file, or a search space's point.
    reuse: a run folder, or a list of them. Their calls are free wherever the oracle is the same.
    """
    given: dict[str, Any] = locals()
    settings = RunSettings(**{name: given[name] for name in RunSettings.model_fields})
    return launch(problem, method_of(method), solver_of(solver), settings, progress)


def frontier(
    problem: Problem,
    output: Oracle | str,
    better: Better = "lower",
    points: int = 8,
    **keywords_of_solve: Any,
) -> Frontier:
    """Up to so many plans that trade the objective against an output, none beaten in both.

    output: an oracle or one of its outputs, which need not be in the problem; or its name, if it
        is. Of a vector, the worst element counts.
    better: whether a "lower" or a "higher" output is wanted.
    The limits are those of the whole frontier. If `out` holds this frontier, it goes on from there.
    """
    return launch_frontier(problem, output, better, points, keywords_of_solve)


def resume(
    out: str | Path,
    problem: Problem,
    *,
    method: str | Method | None = None,
    solver: str | SessionSource | None = None,
    progress: Progress = None,
    **changes: Any,
) -> Any:
    """Go on with the run or the frontier in a folder, repeating no finished simulation.

    The stored result is never replaced by a worse one.

    changes: any keyword of `solve` but the seed and the sampling. Limits count the whole run.
        Give `on_failure`, with any value, to have the calls that failed made again.
    method, solver: needed only if they were objects of your own, or to give the solver its
        secrets, which are not stored.
    """
    stored = RunFolder(out).manifest()["config"]
    if (asked := stored.get("frontier")) is not None:
        keywords = changes | {"out": out, "method": method, "solver": solver, "progress": progress}
        output = stored_output(problem, asked)
        return launch_frontier(problem, output, asked["better"], asked["points"], keywords)
    parts = _going_on(stored, method, solver, changes | {"out": out})
    return launch(problem, *parts, progress, stored["model"], True, "on_failure" in changes)


def _going_on(
    stored: dict[str, Any], method: Any, solver: Any, changes: dict[str, Any]
) -> tuple[Method, SessionSource, RunSettings]:
    for key in FIXED:
        if key in changes and changes[key] != stored["run"].get(key):
            raise InputError(f"run.{key} cannot change when resuming. Start a run in a new folder.")
    for kind, given in (("method", method), ("solver", solver)):
        if given is None and stored[kind] is None:
            raise InputError(f"The run used a {kind} of your own. Pass it again as {kind}=.")
    settings = RunSettings(**stored["run"] | changes)
    return method_of(method or stored["method"]), solver_of(solver or stored["solver"]), settings


def load(out: str | Path) -> Any:
    """The result stored in a run folder, with its history; or the frontier that is stored there."""
    folder = RunFolder(out)
    return folder.frontier() if folder.is_frontier else folder.result()


def evaluate(
    problem: Problem,
    plans: Any,
    *,
    replications: int = 500,
    seed: int = 0,
    solver: str | SessionSource = "highs",
    workers: int = 1,
    executor: Any = None,
    on_failure: FailurePolicy = "stop",
) -> Assessments:
    """Simulate plans side by side on the same replications, which no search has seen.

    plans: a dict of plans by label, a list of them, or one. Each is compared with the first.
    """
    _check_problem(problem)
    _refuse_worksheets(problem, "evaluate cannot call it. Give the plans to solve as start=")
    settings = RunSettings(seed=seed, workers=workers, executor=executor, on_failure=on_failure)
    if not isinstance(replications, Integral) or replications < 1 + problem.noisy:
        raise InputError(f"replications must be a whole number from 2, not {replications!r}.")
    if isinstance(plans, Mapping) and not any(isinstance(each, Real) for each in plans.values()):
        labelled = {label: plan_of(each, problem) for label, each in plans.items()}
    else:
        labelled = dict(enumerate(plans_of(plans, problem)))
    if not labelled:
        raise InputError('There is no plan to evaluate. Give some, as in {"today": model}.')
    budget = Budget()
    evaluator = Evaluator(problem, budget, seed, on_failure=on_failure)
    run = Run(problem, evaluator, budget, solver_of(solver), seed=seed)
    with working(evaluator, budget, settings):
        try:
            table = side_by_side(run, labelled, replications)
        except Stop as stop:
            if stop.status == "interrupted":
                raise KeyboardInterrupt from None
            raise InputError(" ".join(run.notes) or "The master has no feasible point.") from None
    for doubt in doubts_about_oracles(run):
        run.notes.warn(doubt)
    return table


def _check_problem(problem: Any, with_oracle: bool = True) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"Expected a sid.Problem, not {type(problem).__name__}.")
    if with_oracle and not problem.all_oracles:
        raise InputError("The problem has no oracle. Give it a list of sid.Oracle.")
    problem._refresh()


def _refuse_worksheets(problem: Problem, reason: str) -> None:
    for oracle in (each for each in problem.simulations if isinstance(each.function, ByHand)):
        raise InputError(f'Oracle "{oracle.name}" is a worksheet, so {reason}.')


def launch(
    problem: Problem,
    method: Method,
    solver: SessionSource,
    settings: RunSettings,
    progress: Progress = None,
    model: dict[str, Any] | None = None,
    resuming: bool = False,
    retrying: bool = False,
) -> Result:
    """model: the config's `[model]`, kept so that `sid resume` can build the problem again."""
    _check_problem(problem)
    method = fitted_to(problem, method)
    if settings.start is None and not resuming:
        settings = settings.model_copy(update={"start": problem.today})
    if problem.space is not None:
        solver.open()  # a wrong name is an error, although nothing will be solved
    config = {"model": plain(model), "method": describe(method), "solver": describe(solver)}
    stated = problem.offering(getattr(method, "needs", None))
    if resuming and stated is not problem and settings.out is not None:
        stored = RunFolder(settings.out).manifest()["problem"]
        stated = (
            problem if stored == fingerprint.of_problem(problem, domain_of(problem)) else stated
        )
    if settings.out is None:
        _refuse_worksheets(problem, "the run needs a folder for pending.csv. Give it out= or --out")
    job = Job(stated, method, solver, settings, progress, config, resuming, retrying, promising)
    result = job.run()
    if problem.space is None:
        result._model = problem._translation or problem.master
    return result


def launch_frontier(
    problem: Problem,
    output: Oracle | str,
    better: Any,
    points: int,
    keywords: dict[str, Any],
    model: dict[str, Any] | None = None,
) -> Frontier:
    _check_problem(problem, with_oracle=False)
    question, keywords = Question.of(problem, output, better, points), dict(keywords)
    method, solver, progress = (keywords.pop(key, None) for key in ("method", "solver", "progress"))
    settings = RunSettings(**keywords)
    if settings.target is not None:
        raise InputError("A frontier has no single objective to reach. Leave target out.")
    resuming = settings.out is not None and RunFolder(settings.out).is_frontier
    if settings.out is not None and resuming:
        stored = RunFolder(settings.out).manifest()["config"]
        method, solver, settings = _going_on(stored, method, solver, keywords)
        model = model or stored["model"]
    else:
        method, solver = method_of(method or "sid"), solver_of(solver or "highs")
        if settings.start is None:
            settings = settings.model_copy(update={"start": problem.today})
    if not settings.reuse and not resuming:
        reason = "a frontier can only show its known calls. Solve first, and give that as reuse="
        _refuse_worksheets(question.limited(ANY_LEVEL), reason)
    config = {"model": plain(model), "method": describe(method), "solver": describe(solver)}
    config["frontier"] = question.to_dict()

    def methods(stated: Problem) -> list[Method]:
        asked, usual = fitted_to(stated, method), fitted_to(stated, method_of("sid"))
        return [asked] if type(asked) is type(usual) else [asked, usual]

    whole, retrying = question.whole(), resuming and "on_failure" in keywords
    job = Job(whole, methods(whole)[0], solver, settings, progress, config, resuming, retrying)
    return trace(job, question, methods)
