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

from sid.core.errors import InputError, SidError, SolverError, StorageError
from sid.core.history import Iterate
from sid.core.options import Options
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource, name_of
from sid.core.result import Result, Status
from sid.core.safety import without_secrets
from sid.core.signals import Watch, like_ctrl_c
from sid.core.text import plain
from sid.engine.plans import plans_of
from sid.engine.progress import live_display
from sid.engine.resuming import (
    check_same_problem,
    earlier_result,
    in_place_of,
    is_worse,
    notice_change,
    recall,
)
from sid.engine.run import Brief, Findings, Run, search_with
from sid.engine.starts import visit_own_starts, visit_starts
from sid.engine.verdict import SEARCH_SHARE, Verdict
from sid.evaluation import executors, fingerprint
from sid.evaluation.budget import Budget, until_stopped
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
    """config: the sections `model`, `method` and `solver` from which the run can be made again.
    retrying: make the calls again that the journal holds as failed.
    """

    problem: Problem
    method: Method
    solver: SessionSource
    settings: RunSettings
    progress: Progress = None
    config: dict[str, Any] = field(default_factory=dict)
    resuming: bool = False
    retrying: bool = False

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
            watch = stack.enter_context(working(evaluator, budget, settings))
            if folder:
                stack.enter_context(folder.locked())
                self._open(folder, run)
            if callable(self.progress):
                run.recorder.listeners.append(self.progress)
            elif self.progress:
                stack.enter_context(live_display(run, name_of(self.method)))
            return self._conclude(run, folder, watch)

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
        simulators, periods, withheld = fingerprint.of_simulators(self.problem), [], []
        changed = False
        if not self.resuming:
            folder.check_unused()  # again, now that no other process can be about to use it
        else:
            stored = folder.manifest()
            check_same_problem(folder, stored, aspects)
            periods, withheld = stored.get("simulators", []), stored.get("withheld", [])
            changed = notice_change(run, stored, simulators)
        run.evaluator.journal = journal = Journal(folder.journal, run.budget, run.evaluator.callees)
        if journal.damaged:
            run.note(f"{journal.damaged} damaged lines of the journal were passed over.")
        if self.retrying or self.settings.on_failure != "infeasible":
            journal.forget_failures()
        if changed or not periods:
            periods.append({"line": journal.lines, "found": simulators})
        periods[-1].pop("left", None)
        config, secrets = without_secrets(self.config | {"run": self._stored_settings()})
        if lacking := [key for key in withheld if key not in secrets]:
            run.notes.warn(
                f"Secrets are not stored, so this run lacks {', '.join(lacking)}. If the solver "
                "needs that, give it again."
            )
        self._manifest: dict[str, Any] = {
            "config": config,
            "problem": aspects,
            "code": fingerprint.of_code(self.problem),
            "simulators": periods,
            "withheld": lacking + secrets,
        }
        folder.write_manifest(self._manifest)

    def _stored_settings(self) -> dict[str, Any]:
        kept = self.settings.model_dump(exclude={"out", "executor", "start"})
        if self.settings.start is not None:
            kept["start"] = plain(self._starts)
        if isinstance(self.settings.executor, str):
            kept["executor"] = self.settings.executor
        return kept

    def _conclude(self, run: Run, folder: RunFolder | None, watch: Watch) -> Result:
        verdict, failure = Verdict(run, name_of(self.method)), None
        earlier = earlier_result(folder, run) if folder else None
        try:
            status = until_stopped(lambda: self._search(run, verdict, earlier))
        except SidError as error:
            failure, status = error, "interrupted"
            if folder and isinstance(error, InputError) and not self.resuming:
                run.evaluator.close()
                folder = None if folder.discard() else folder
            elif type(error) in (SidError, SolverError):  # the oracles still work
                with suppress(SidError):
                    until_stopped(lambda: verdict.validate(Findings("converged")))
        watch.deaf = True
        result = verdict.result("interrupted" if watch.received else status)
        new: Result | None = result
        if earlier is not None and is_worse(result, earlier, self.problem):
            result, new = in_place_of(result, earlier), None
        try:
            if folder:
                self._store(folder, run, new)
        except StorageError as error:
            failure = failure or error
        if failure is not None:
            failure.result = result
            raise failure
        return result

    def _search(self, run: Run, verdict: Verdict, earlier: Result | None) -> Status:
        with run.budget.share(SEARCH_SHARE) if self.problem.noisy else nullcontext():
            begin = partial(visit_starts, run, self._starts)
            if self.settings.start is None:
                begin = partial(visit_own_starts, run)
            findings = search_with(self.method, run, begin)
        if earlier is not None and findings.status not in ("infeasible", "interrupted"):
            recall(run, earlier)
        return verdict.validate(findings)

    def _store(self, folder: RunFolder, run: Run, result: Result | None) -> None:
        if result is not None:
            if run.evaluator.failures:
                result.notes.append('To make failed calls again, resume with on_failure="retry".')
            folder.write_result(result)
        run.evaluator.close()  # a program may write its files as it ends
        self._manifest["simulators"][-1]["left"] = fingerprint.of_simulators(self.problem)
        folder.write_manifest(self._manifest)


@contextmanager
def working(evaluator: Evaluator, budget: Budget, settings: RunSettings) -> Iterator[Watch]:
    """The evaluator has its workers within the block, and nothing outlives it, even if a signal
    ends the job."""
    with (
        like_ctrl_c(budget.interrupt) as watch,
        executors.opened(settings.workers, settings.executor) as workers,
        closing(evaluator),
    ):
        if workers is not None:
            evaluator.spread_over(*workers)
        try:
            yield watch
        finally:
            watch.deaf = True
