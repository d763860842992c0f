"""What the caller says of a run, apart from the problem, the method and the solver."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from sid.core.options import Options
from sid.evaluation.evaluator import FailurePolicy, Sampling


def _listed(given: Any) -> Any:
    return () if given is None else (given,) if isinstance(given, str | os.PathLike) else given


class RunSettings(Options):
    """The keys of a config's `[run]` section.

    seed: The seed of all random numbers. The same seed gives the same answer, unless a time limit
        steers the run.
    time_limit: Stop after this many seconds.
    max_evaluations: Stop after this many evaluations. An evaluation is one oracle at one new input,
        however many replications that takes.
    max_replications: Stop after this many replications. A call of a deterministic oracle counts
        as one.
    target: Stop when the objective is at least this good.
    sampling: With `"common"`, all plans see the same random numbers. With `"independent"`, each
        has its own. `"single"` is independent too, and starts each plan with one replication.
    on_failure: What to do when a simulation call fails: stop the run, retry twice and then stop,
        or count the plan as infeasible.
    workers: The number of local processes that simulate. With an executor, at least this many
        tasks are kept under way.
    executor: The address of a Dask scheduler, whose workers then simulate.
    out: A new folder in which to keep the run.
    start: A plan to start from, or a list of them. Each is the path of a run folder, a JSON file
        or a table, or is itself a table of values by variable name.
    reuse: Run folders whose simulation calls are reused. One folder needs no list.
    """

    section: ClassVar[str] = "run"

    seed: int = Field(default=0, ge=0)
    time_limit: float | None = Field(default=None, gt=0, allow_inf_nan=True)
    max_evaluations: int | None = Field(default=None, ge=1)
    max_replications: int | None = Field(default=None, ge=1)
    target: float | None = None
    sampling: Sampling = "common"
    on_failure: FailurePolicy = "stop"
    workers: int = Field(default=1, ge=1, le=1024)
    executor: Any = None
    out: Path | None = None
    start: Any = None
    reuse: Annotated[tuple[Path, ...], BeforeValidator(_listed)] = ()
