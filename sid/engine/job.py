"""One run from start to result: its workers, its folder, the search and the verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from pydantic import Field

from sid.core.errors import InputError, OracleError, SidError, SolverError, StorageError
from sid.core.history import Iterate
from sid.core.options import Options
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource, name_of
from sid.core.result import Result
from sid.core.text import plain
from sid.engine.plans import plans_of
from sid.engine.progress import live_display
from sid.engine.run import Brief, Findings, Run, search_with
from sid.engine.starts import visit_own_starts, visit_starts
from sid.engine.verdict import SEARCH_SHARE, Verdict
from sid.evaluation import executors, fingerprint
from sid.evaluation.budget import Budget, Stop
from sid.evaluation.evaluator import Evaluator, FailurePolicy, Sampling
from sid.evaluation.folder import RunFolder
from sid.evaluation.journal import Journal
from sid.evaluation.objective import Objective

Progress = bool | Callable[[Iterate], None] | None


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


@dataclass
class Job:
    """config: the sections `model`, `method` and `solver` from which the run can be made again."""

    problem: Problem
    method: Method
    solver: SessionSource
    settings: RunSettings
    progress: Progress = None
    config: dict[str, Any] = field(default_factory=dict)
    resuming: bool = False

    def run(self) -> Result:
        settings = self.settings
        folder = None if settings.out is None else RunFolder(settings.out)
        if folder and not self.resuming:
            folder.check_unused()
        budget = Budget(
            settings.time_limit or math.inf,
            settings.max_evaluations or math.inf,
            settings.max_replications or math.inf,
        )
        evaluator = Evaluator(
            self.problem, budget, settings.seed, settings.sampling, settings.on_failure
        )
        asked = 1 if settings.sampling == "single" else Objective(self.problem).sample
        brief = Brief(self._affordable(asked), getattr(self.method, "caution", 1.0))
        run = Run(
            *(self.problem, evaluator, budget, self.solver),
            seed=settings.seed,
            target=settings.target,
            _brief=brief,
        )
        if run.sample < asked:
            run.note(
                f"To fit max_replications, the search used a sample of {run.sample}, not {asked}."
            )
        self._starts = plans_of(settings.start, self.problem)
        own_start = settings.start is None and self.problem.start is not None
        if self.problem.space is None and not (
            (self._starts or own_start) and getattr(self.method, "unbounded", False)
        ):
            run.model.check_bounds()
        with ExitStack() as stack:
            stack.enter_context(working(evaluator, settings))
            if folder:
                stack.enter_context(folder.locked())
                self._open(folder, run)
            if callable(self.progress):
                run.recorder.listeners.append(self.progress)
            elif self.progress:
                stack.enter_context(live_display(run, name_of(self.method)))
            return self._conclude(run, folder)

    def _affordable(self, sample: int) -> int:
        """A budget too small for two visits gets a smaller sample, in place of no answer."""
        calls = Objective(self.problem).calls
        while sample > 1 and 2 * calls(sample) > SEARCH_SHARE * (
            self.settings.max_replications or math.inf
        ):
            sample //= 2
        return sample

    def _open(self, folder: RunFolder, run: Run) -> None:
        aspects = fingerprint.of_problem(self.problem, run.domain)
        code = fingerprint.of_code(self.problem)
        if not self.resuming:
            folder.check_unused()  # again, now that no other process can be about to use it
        else:
            stored = folder.manifest()
            if changed := [
                key for key, old in stored["problem"].items() if aspects.get(key) != old
            ]:
                raise InputError(
                    f"This is not the problem of the run in {folder.path}: there is a change in "
                    f"{' and in '.join(changed[:3])}. Undo it, or start a run in a new folder."
                )
            if stored["code"] != code:
                run.notes.warn(
                    "An oracle's code has changed. The results stored before that were kept."
                )
        kept = self.settings.model_dump(exclude={"out", "executor", "start"})
        if self.settings.start is not None:
            kept["start"] = plain(self._starts)
        if isinstance(self.settings.executor, str):
            kept["executor"] = self.settings.executor
        folder.write_manifest(
            {"config": self.config | {"run": kept}, "problem": aspects, "code": code}
        )
        run.evaluator.journal = journal = Journal(folder.journal, run.budget)
        if journal.damaged:
            run.note(f"{journal.damaged} damaged lines of the journal were passed over.")

    def _conclude(self, run: Run, folder: RunFolder | None) -> Result:
        verdict, failure = Verdict(run, name_of(self.method)), None
        try:
            with run.budget.share(SEARCH_SHARE) if self.problem.noisy else nullcontext():
                begin = partial(visit_starts, run, self._starts)
                if self.settings.start is None:
                    begin = partial(visit_own_starts, run)
                findings = search_with(self.method, run, begin)
            if folder and folder.has_result and findings.status != "infeasible":
                _recall(run, folder.result(history=False))
            status = verdict.validate(findings)
        except SidError as error:
            failure, status = error, "interrupted"
            if folder and isinstance(error, InputError) and not self.resuming and folder.discard():
                folder = None
            elif type(error) in (SidError, SolverError):  # the oracles still work
                with suppress(SidError):
                    verdict.validate(Findings("converged"))
        result = verdict.result(status)
        try:
            if folder and not _keeps_stored(folder, run, result, failure):
                folder.write_result(result)
        except StorageError as error:
            failure = failure or error
        if failure is not None:
            failure.result = result
            raise failure
        return result


@contextmanager
def working(evaluator: Evaluator, settings: RunSettings) -> Iterator[None]:
    """The evaluator has its workers within the block, and nothing outlives it."""
    with executors.opened(settings.workers, settings.executor) as workers, closing(evaluator):
        if workers is not None:
            evaluator.spread_over(*workers)
        yield


def _keeps_stored(folder: RunFolder, run: Run, result: Result, failure: SidError | None) -> bool:
    """A resumed run that is cut short must not replace a result by a worse one."""
    if not (folder.has_result and result.status == "interrupted"):
        return False
    # An oracle that fails may have cut the fresh sample short.
    unvalidated = isinstance(failure, OracleError) or (failure and result.interval is None)
    return run.evaluator.replaying or bool(unvalidated and folder.result(history=False).interval)


def _recall(run: Run, earlier: Result) -> None:
    """New limits can lead a method down another path, so offer it the earlier answer too."""
    if earlier.objective is not None and not run.problem.noisy:
        with run.budget.overtime(), suppress(Stop):
            point = run.domain.point(earlier.values)
            if run.problem.space is None:
                point = run.master.extended(point[: len(run.model.variables)])
            run.assess([] if point is None else [point])
