"""Running several methods on one problem, at equal budgets and over the same seeds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource, name_of
from sid.engine.settings import RunSettings
from sid.evaluation.evaluator import Sampling
from sid.evaluation.objective import Objective
from sid.experiments.comparison import Comparison
from sid.experiments.judge import Judge
from sid.experiments.spread import spread
from sid.experiments.trial import ACCOUNTS, Trial, trial
from sid.registry import method_of, solver_of

USUAL_POINTS = 300
"""The budget where none is given."""


def compare(
    problem: Problem | Callable[[str], Problem],
    methods: Iterable[str | Method] | Mapping[str, str | Method],
    *,
    seeds: int = 10,
    solver: str | SessionSource = "highs",
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    max_replications: int | None = None,
    replications: int | None = None,
    sampling: Sampling = "common",
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run several methods on one problem, and return a `Comparison`.

    All get the same limits and seeds, and every final point is judged on the same fresh
    replications. A point that misses a requirement there counts as infeasible. With no limit, each
    run gets the simulation calls of 300 points.

    problem: a `Problem`, or a function from a method's name to the problem that suits it.
    methods: names or objects, as in `solve`. A dict gives them labels of your own.
    seeds: how many runs each method makes, on the seeds 0, 1 and so on.
    solver, sampling: as in `solve`.
    time_limit, max_evaluations, max_replications: the limits of each run. Under noise, limit the
        replications, since methods spend different numbers of them on an evaluation.
    replications: on which each final point is judged. By default it is ten times the oracles' own,
        and at least 500.
    workers: the number of local processes, each of which takes whole runs.
    progress: a function to call with the number of runs finished, and the number of all runs.
    """
    labelled, solver = _labelled(methods), solver_of(solver)
    for name, count in (("seeds", seeds), ("replications", replications)):
        if count is not None and not (isinstance(count, int) and count >= 1):
            raise InputError(f"{name} must be a whole number from 1, not {count!r}.")
    given: dict[str, Any] = locals()
    RunSettings(workers=workers, sampling=sampling, **{key: given[key] for key in ACCOUNTS})
    names = {name_of(method) for method in labelled.values()}
    problems = {name: problem(name) if callable(problem) else problem for name in names}
    judged = problem("sid") if callable(problem) else problem
    if not isinstance(judged, Problem):
        raise InputError(f"Expected a sid.Problem, not {type(judged).__name__}.")
    judged._refresh()
    objective = Objective(judged)
    limits = {key: given[key] for key in ACCOUNTS if given[key] and math.isfinite(given[key])}
    if not limits:
        calls = objective.calls(objective.sample)
        key = "max_replications" if judged.noisy else "max_evaluations"
        limits = {key: USUAL_POINTS * (calls or len(judged.simulations))}
    sample = replications or max(10 * objective.sample, 500)
    run = partial(_trial, judged, sample, solver=solver, sampling=sampling, **limits)
    jobs = {
        (label, seed): partial(run, problems[name_of(method)], method, seed=seed)
        for seed in range(seeds)
        for label, method in labelled.items()
    }
    done = {}
    for key_of_run, finished in spread(jobs, workers):
        done[key_of_run] = finished
        if progress is not None:
            progress(len(done), len(jobs))
    trials = {label: [done[label, seed] for seed in range(seeds)] for label in labelled}
    return Comparison(trials, "minimise" if judged.sign > 0 else "maximise", limits)


def _trial(
    judged: Problem, sample: int, problem: Problem, method: Method, **settings: Any
) -> Trial:
    return trial(problem, method, Judge(judged, sample), **settings)


def _labelled(methods: Iterable[Any] | Mapping[str, Any]) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        labelled = {str(label): method_of(method) for label, method in methods.items()}
    else:
        names = [n.strip() for n in methods.split(",")] if isinstance(methods, str) else methods
        listed = [method_of(method) for method in names]
        labelled = {name_of(method): method for method in listed}
        if len(labelled) < len(listed):
            raise InputError("A method is listed twice. List it once, or label each in a dict.")
    if not labelled:
        raise InputError("There is no method to compare. List some, such as sid and tabu.")
    return labelled
