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
    """Search for the best decision of a problem, and return it as a `Result`.

    With no limit, the method stops by its own rule. With one, it goes on to the limit, unless it
    reaches `target` or has nothing left to try. Ctrl-C, SIGTERM and SIGHUP return the best so far,
    with the status "interrupted". SID logs under the name `sid`, with a line for each iteration at
    the level INFO, and the cuts and the solver's calls at DEBUG.

    problem: the `Problem` to solve. Its model is never changed.
    method: "sid", "exact", "enhance", "simheuristic", "tabu", "annealing", "genetic", "swarm",
        "sid-classic", "lbbd" or "monolithic". To set options, give an object from `sid.methods`. On
        a search space, "sid" stands for "enhance" if the oracles have `estimate` and `tunes`, for
        "simheuristic" if they have only `estimate`, and otherwise for "tabu".
    solver: the solver of the master, by name or as a `Solver` with settings.
    seed: fixes all random numbers. The same seed gives the same answer with any number of workers,
        unless a time limit steers or ends the run.
    time_limit: seconds for the whole run. A call of your own function that is under way in this
        process is allowed to finish.
    max_evaluations: the most evaluations to make. An evaluation is one oracle at one new input,
        however many replications it takes.
    max_replications: the most simulation runs to make. A call of a deterministic oracle counts as
        one.
    target: stop at an objective that is this good. Under noise, the search's own estimate counts.
    workers: the number of local processes that call the oracles.
    executor: makes the calls in place of local workers. It is a Dask client, a Dask scheduler's
        address, or any `concurrent.futures` executor.
    out: a new folder in which to keep the run, for `resume`, `load` and `reuse`.
    progress: True for a live display, or a function to call with each `Iterate`.
    sampling: which random numbers a noisy oracle gets.
        "common": the same at every point, so that differences between points are paired.
        "independent": other ones at each point.
        "single": independent ones, and the search begins with one replication for each point.
    on_failure: what to do when a call raises an error, returns NaN or infinity, or times out.
        "stop": raise an `OracleError`, which carries the best result so far.
        "retry": make the call twice more, with the same random numbers, and only then stop.
        "infeasible": count the point as infeasible. A note gives the count, and a proof covers only
            the points that did not fail.
    start: a plan, or a list of plans, to simulate first. `result.gain` is measured against the
        first. A plan is a dict from variable name to value, a `Result`, the model (for its current
        values), or a search space's point. It may also be the path of a result.json, a run folder,
        or a table with the columns `name` and `value`. It needs to give only the oracles' inputs.
        One that breaks the constraints is moved to the nearest point that keeps them. `start=[]`
        turns off the problem's own `start` and `today`.
    reuse: a run folder, or a list of them. Their stored calls serve any oracle that is unchanged,
        and count against no limit. See docs/how-to/reuse.md.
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
    """Find plans that trade the objective against one output, and return them as a `Frontier`.

    No plan that is returned is beaten by another in both. A frontier proves nothing.

    problem: the `Problem`. It needs no oracle of its own. If `output` is in its objective, it stays
        there, so leave it out to see the pure cost.
    output: an oracle, or one of its outputs, which may be weighted. If the problem uses it, its
        name will do. Of a vector, the worst element counts.
    better: whether a "lower" or a "higher" output is wanted.
    points: the most plans to return. There are fewer if the curve has no more.
    keywords_of_solve: any keyword of `solve` but `target`. The limits are those of the whole
        frontier. If `out` already holds this frontier, the work goes on from there.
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
    """Go on with the run or the frontier in a folder, repeating no finished simulation call.

    It returns a `Result` or a `Frontier`. The stored result is never replaced by a worse one.

    out: the run folder.
    problem: the same `Problem`, built again. A change in its master, its requirements, its
        `version`, or its oracles' inputs or replications is refused.
    method: by default the stored one. If that held code of your own, give it again.
    solver: by default the stored one. Give it again if it was an object of your own, or if it needs
        a password, token or key, since these are not stored.
    progress: as in `solve`.
    changes: other keywords of `solve`, but not a different `seed` or `sampling`. Limits count the
        whole run, so raise them to go further. Give `on_failure`, with any value, to have the calls
        that failed made again.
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
    """Read the `Result` in a run folder, with its history, or the `Frontier` that is stored there.

    out: the run folder.
    """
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
    """Simulate plans side by side, on the same replications, which no search has seen.

    It returns `Assessments`, a dict by label that prints as a table. It cannot call a `Worksheet`.

    problem: the `Problem` that judges the plans.
    plans: a dict of plans by label, a list of plans, or one plan. Each is compared with the first.
        A plan takes the same forms as the `start` of `solve`.
    replications: how often a noisy oracle is run for each plan.
    seed, solver, workers, executor, on_failure: as in `solve`.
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
