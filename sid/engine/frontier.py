"""A frontier from start to result: its search, the choice of its points, and their fresh sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from sid.core import statistics
from sid.core.errors import InputError, SidError
from sid.core.estimates import Estimate
from sid.core.frontier import Frontier
from sid.core.notes import Notes
from sid.core.problem import Problem
from sid.core.protocols import Method, name_of
from sid.core.result import Result, Status
from sid.engine.books import Books
from sid.engine.curve import Curve, unbeaten
from sid.engine.job import Job
from sid.engine.question import Question
from sid.engine.run import Run
from sid.engine.tracing import Tracing
from sid.engine.verdict import GRACE, SEARCH_SHARE, Verdict, fresh_sample
from sid.evaluation.budget import Stop, until_stopped
from sid.evaluation.evaluator import SEARCH
from sid.evaluation.visit import Visit

MOST_TRIED = 2000
"""Plans that a result keeps for its plot."""
LIMITS = ("time_limit", "max_evaluations", "max_replications")


def trace(job: Job, question: Question, methods: Callable[[Problem], Sequence[Method]]) -> Frontier:
    """job: of the question's problem with any level allowed."""
    tracing: Tracing | None = None
    job.headline = lambda: f"{len(tracing.front) if tracing else 0} unbeaten plans"
    with job.opened() as (run, books, watch):
        tracing, failure = Tracing(question, run, books.known, job.solver, methods), None
        try:
            with run.budget.share(SEARCH_SHARE) if run.problem.noisy else nullcontext():
                status = until_stopped(lambda: _search(job, run, books, tracing))
        except SidError as error:
            failure, status = error, "interrupted"
            if isinstance(error, InputError) and not job.resuming:
                books.discard()
        if status == "interrupted":
            run.budget.interrupted, run.budget.time_limit = False, run.budget.seconds + GRACE
        if failure is not None:  # no more calls
            run.budget.max_replications = run.budget.replications
        books.teach(math.inf)
        with suppress(Stop, SidError):
            tracing.gather()
        frontier = _Choice(question, run, tracing, name_of(job.method)).frontier(status)
        watch.deaf = True
        if watch.received:
            frontier.status = "interrupted"
        if books.folder is not None:
            books.folder.write_frontier(frontier)
        books.close()
    if failure is not None:
        failure.result = frontier
        raise failure
    return frontier


def _search(job: Job, run: Run, books: Books, tracing: Tracing) -> Status:
    """A resumed search is replayed. New limits would send it elsewhere, so it then begins anew and
    knows all that was paid for."""
    before, journal = books.earlier_settings, run.evaluator.journal
    if journal and before and any(before.get(k) != getattr(job.settings, k) for k in LIMITS):
        books.manifest["learnt"] = journal.lines
        books.write()
    books.teach(books.manifest.get("learnt", 0))
    job.visit_starts(run)
    if run.evaluator.by_hand:
        run.note("A worksheet is not asked for more, so this frontier is of the known calls alone.")
        return "converged"
    return tracing.trace()


class _Choice:
    def __init__(self, question: Question, run: Run, tracing: Tracing, method: str) -> None:
        self._question, self._run, self._tracing, self._method = question, run, tracing, method

    def frontier(self, status: Status) -> Frontier:
        """The points are chosen first, and only then simulated afresh."""
        question, run, tracing, budget = self._question, self._run, self._tracing, self._run.budget
        chosen = []
        if tracing.front:
            curve = Curve(tracing.rows(tracing.front))
            places = curve.spread(question.points, set(curve.answers(tracing.limits)))
            chosen = [tracing.front[place] for place in places]
        elif status == "converged":
            status = "infeasible"
            run.note("The search found no feasible point, which does not prove that there is none.")
        sample = 0
        if run.problem.noisy and chosen:
            shares = len(chosen) + bool(run.start_visits)
            sample = fresh_sample(run, run.sample, budget.replications // len(chosen), shares)
        judged = [self._judged(v, sample, len(chosen) - k, status) for k, v in enumerate(chosen)]
        kept = [judged[row] for row in unbeaten(tracing.rows([v for v, _, _ in judged]))[::-1]]
        if dropped := len(judged) - len(kept):
            run.note(
                f"{dropped} of the chosen plans were beaten on fresh replications, and left out."
            )
        notes = [result.notes for _, result, _ in kept]
        for k, own in enumerate(notes):
            for note in own:
                run.note(note if all(note in each for each in notes) else f"Point {k}: {note}")
        if not kept and status in ("time_limit", "evaluation_limit"):
            run.note("The limit is too small to find a feasible point. Raise it.")
        if len(kept) == 1 and not dropped and status == "converged" and question.points > 1:
            run.note(
                "One plan is best in both, so there is no trade-off. If you expected one, check "
                "the option better, and that the output is not in the objective too."
            )
        effort = {
            "evaluations": budget.evaluations,
            "replications": budget.replications,
            "reused": run.evaluator.reused,
            "seconds": budget.seconds,
        }
        for _, result, _ in kept:
            vars(result).update(effort)
        tried = tracing.rows(tracing.feasible[-MOST_TRIED:]) * (question.sign, run.problem.sign)
        frontier = Frontier(
            status,
            question.output.name,
            "lower" if question.sign > 0 else "higher",
            "minimise" if run.problem.sign > 0 else "maximise",
            [result for _, result, _ in kept],
            [level for _, _, level in kept],
            [(level, objective) for level, objective in tried.tolist()],
            notes=list(run.notes),
        )
        vars(frontier).update(effort)
        return frontier

    def _judged(
        self, visit: Visit, sample: int, left: int, status: Status
    ) -> tuple[Visit, Result, Estimate]:
        """left: the points that are still to share the time, with this one."""
        whole, output = self._run, self._question.output
        run = whole.on_streams(SEARCH)
        run.notes, run.details = Notes(), {}
        run.start_visits, run.today = whole.start_visits, whole.today
        run.promote(visit)
        verdict, replications = Verdict(run, self._method), run.budget.max_replications
        with run.budget.share(1 / left), suppress(KeyboardInterrupt):
            run.budget.max_replications = replications
            verdict.sample_afresh(visit, sample)
        judged, result = verdict.judged, verdict.result(status)
        result.requirements.pop()
        table = judged.evaluations[run.objective.requirements[-1][1]].table
        worst = table[:, np.argmax(self._question.sign * table.mean(axis=0))]
        uncertain = judged is not visit and len(worst) > 1
        level = Estimate(float(worst.mean()), statistics.interval(worst) if uncertain else None)
        result.outputs.setdefault(output.name, level)
        if (translation := run.problem._translation) is not None:
            result = replace(result, _model=translation)
        return judged, result, level
