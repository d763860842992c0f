"""`sid.solve`, `sid.resume` and `sid.load`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource
from sid.core.result import Result
from sid.evaluation.evaluator import FailurePolicy, Sampling
from sid.evaluation.folder import RunFolder
from sid.methods.job import Job, Progress, RunSettings
from sid.methods.registry import method_of, solver_of

FIXED = ("seed", "sampling", "out")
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
) -> Result:
    """Find the best point of a problem.

    With no limit the method stops by its own rule. With one it goes on to the limit, unless
    it reaches `target` or has nothing left to try. Ctrl-C returns the best so far.

    method, solver: a name, or an object with options.
    workers: local processes that call the oracles.
    executor: a Dask client, a Dask scheduler's address, or a `concurrent.futures` executor.
    out: a new folder in which to keep the run, for `resume` and `load`.
    progress: True for a live display, or a function to call with each iterate.
    sampling: "common" random numbers at every point, "independent" ones, or a "single"
        independent replication to start with.
    on_failure: when an oracle fails, "stop", "retry" twice first, or count it "infeasible".
    """
    given: dict[str, Any] = locals()
    settings = RunSettings(**{name: given[name] for name in RunSettings.model_fields})
    return Job(problem, method_of(method), solver_of(solver), settings, progress).run()


def resume(
    out: str | Path,
    problem: Problem,
    *,
    method: str | Method | None = None,
    solver: str | SessionSource | None = None,
    progress: Progress = None,
    **changes: Any,
) -> Result:
    """Go on with the run in a folder, repeating no finished simulation.

    changes: any keyword of `solve` but the seed and the sampling. Limits count the whole run.
    method, solver: needed only if they were objects of your own.
    """
    stored = RunFolder(out).manifest()["config"]
    for key in FIXED:
        if key in changes and changes[key] != stored["run"].get(key):
            raise InputError(f"run.{key} cannot change when resuming. Start a run in a new folder.")
    for kind, given in (("method", method), ("solver", solver)):
        if given is None and stored[kind] is None:
            raise InputError(f"The run used a {kind} of your own. Pass it again as {kind}=.")
    return Job(
        problem,
        method_of(method or stored["method"]),
        solver_of(solver or stored["solver"]),
        RunSettings(**stored["run"] | changes | {"out": out}),
        progress,
        stored["model"],
        resuming=True,
    ).run()


def load(out: str | Path) -> Result:
    """The result stored in a run folder, with its history."""
    return RunFolder(out).result()
