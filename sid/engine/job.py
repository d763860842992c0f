"""One run from start to result: its workers, its folder, the search and the verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from sid.core.errors import InputError, SidError, SolverError, StorageError
from sid.core.history import Iterate
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource, name_of
from sid.core.result import Result, Status
from sid.core.signals import Watch, like_ctrl_c
from sid.engine.books import Books
from sid.engine.plans import each_plan, plans_of
from sid.engine.progress import live_display
from sid.engine.resuming import (
    earlier_result,
    in_place_of,
    is_worse,
    recall,
)
from sid.engine.rounds import Promising
from sid.engine.run import Brief, Findings, Run, search_with
from sid.engine.settings import RunSettings
from sid.engine.starts import visit_own_starts, visit_starts
from sid.engine.verdict import SEARCH_SHARE, Verdict
from sid.evaluation import executors
from sid.evaluation.budget import Budget, until_stopped
from sid.evaluation.evaluator import Evaluator
from sid.evaluation.folder import RunFolder
from sid.evaluation.objective import Objective

Progress = bool | Callable[[Iterate], None] | None


@dataclass
class Job:
    """config: the sections `model`, `method` and `solver` from which the run can be made again.
    retrying: make the calls again that the journal holds as failed.
    promising: for a worksheet, gives points of a Pyomo master to fill up a round.
    headline: what the live display shows in place of the best objective.
    """

    problem: Problem
    method: Method
    solver: SessionSource
    settings: RunSettings
    progress: Progress = None
    config: dict[str, Any] = field(default_factory=dict)
    resuming: bool = False
    retrying: bool = False
    promising: Promising | None = None
    headline: Callable[[], str] | None = None

    def run(self) -> Result:
        with self.opened() as (run, books, watch):
            return self._conclude(run, books, watch)

    @contextmanager
    def opened(self) -> Iterator[tuple[Run, Books, Watch]]:
        """The run with its workers, its folder and its display."""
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
        for caveat in self.problem._caveats:
            run.note(caveat)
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
            books = Books(run, folder, settings, self.config, self.resuming)
            books.open(self._starts, self.retrying)
            if callable(self.progress):
                run.recorder.listeners.append(self.progress)
            elif self.progress:
                stack.enter_context(live_display(run, name_of(self.method), self.headline))
            yield run, books, watch

    def visit_starts(self, run: Run) -> None:
        if self.settings.start is None:
            visit_own_starts(run)
        else:
            visit_starts(run, self._starts)

    def _affordable(self, sample: int) -> int:
        """A budget too small for two visits gets a smaller sample, in place of no answer."""
        calls = Objective(self.problem).calls
        while sample > 1 and 2 * calls(sample) > SEARCH_SHARE * (
            self.settings.max_replications or math.inf
        ):
            sample //= 2
        return sample

    def _conclude(self, run: Run, books: Books, watch: Watch) -> Result:
        verdict, failure, folder = Verdict(run, name_of(self.method)), None, books.folder
        earlier = earlier_result(folder, run) if folder else None
        try:
            status = until_stopped(lambda: self._search(run, books, verdict, earlier))
            if books.rounds and status != "interrupted" and (asking := books.rounds.ask()):
                status = "waiting"
                run.note(asking)
        except SidError as error:
            failure, status = error, "interrupted"
            if isinstance(error, InputError) and not self.resuming:
                books.discard()
            if type(error) in (SidError, SolverError):  # the oracles still work
                with suppress(SidError):
                    until_stopped(lambda: verdict.validate(Findings("converged")))
        watch.deaf = True
        result = verdict.result("interrupted" if watch.received else status)
        new: Result | None = result
        if earlier is not None and status != "waiting" and is_worse(result, earlier, self.problem):
            result, new = in_place_of(result, earlier), None
        try:
            if books.folder and new is not None:
                if run.evaluator.failures:
                    new.notes.append('To make failed calls again, resume with on_failure="retry".')
                books.folder.write_result(new)
            books.close()
        except StorageError as error:
            failure = failure or error
        if failure is not None:
            failure.result = result
            raise failure
        return result

    def _search(self, run: Run, books: Books, verdict: Verdict, earlier: Result | None) -> Status:
        def begin() -> None:
            if books.teach():
                books.known.teach(run)
            self.visit_starts(run)

        with run.budget.share(SEARCH_SHARE) if self.problem.noisy else nullcontext():
            findings = search_with(self.method, run, begin)
            if books.rounds is not None and run.evaluator.wanted:
                own = self.problem.start if self.settings.start is None else None
                starts = [*self._starts, *islice(each_plan(own, self.problem), 1)]
                findings = Findings(books.rounds.widen(run, starts, self.promising))
        if earlier is not None and findings.status not in ("infeasible", "interrupted", "waiting"):
            recall(run, earlier)
        return verdict.validate(findings)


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
