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
    """The keys of a config's `[run]` section."""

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
