"""From a finished search to its result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from sid.core.result import Finalist, Result, Status
from sid.engine.assessment import achieved, assessment, tightest
from sid.engine.doubts import doubts_about_oracles
from sid.engine.incumbent import ELITE
from sid.engine.race import back_off, race
from sid.engine.run import Findings, Run
from sid.engine.starts import keep_better_start
from sid.evaluation.budget import Stop
from sid.evaluation.evaluator import FRESH
from sid.evaluation.objective import excess, limits
from sid.evaluation.visit import SAFE, Visit

SEARCH_SHARE = 0.82
"""Of a noisy run's time and replications. The rest is for the race and the fresh sample."""
GRACE = 0.7
"""Seconds for a fresh sample after Ctrl-C."""
AT_LIMIT = 1e-4
"""A requirement within this share of its limit binds."""


def fresh_sample(run: Run, sample: int, searched: int, shares: int, least: int = 0) -> int:
    """The size of a fresh sample for a point that was chosen on `sample` replications.

    searched: those that went into finding it. shares: the points that share what the limit leaves.
    """
    objective, left = run.objective, run.budget.replications_left / shares
    share = searched / 9 * objective.sample / objective.calls(objective.sample)
    wanted = max(int(min(share, max(2000, 8 * sample))), 2 * objective.sample, 50, least)
    while wanted > 2 and objective.calls(wanted) > left:
        wanted = min(wanted - 1, int(wanted * left / objective.calls(wanted)))
    return wanted


def _same(old: Any, new: Any) -> bool:
    """A solver's rounding is no change."""
    return bool(math.isclose(old, new, rel_tol=1e-11) if isinstance(new, float) else old == new)


class Verdict:
    def __init__(self, run: Run, method: str) -> None:
        self._run, self._method = run, method
        self._finalists: list[Visit] = []
        self._fresh: Visit | None = None
        self._fresh_start: Visit | None = None

    def validate(self, findings: Findings) -> Status:
        """Under noise: race the elite, then estimate the winner from fresh replications."""
        run, budget, status = self._run, self._run.budget, findings.status
        run.target, searched, own_rule = -math.inf, budget.replications, findings.choose is not None
        if not run.problem.noisy or run.best is None or status == "waiting":
            keep_better_start(run, own_rule)
            return status
        try:
            if status == "interrupted":
                budget.interrupted, budget.time_limit = False, budget.seconds + GRACE
            elif findings.race and status != "target":
                with budget.narrowed(0.5):
                    allowance = max(0.11 * searched, run.objective.calls(4 * run.sample))
                    allowance = min(allowance, budget.replications_left)
                    self._finalists = (findings.choose or partial(race, run, allowance))()
            back_off(run)
            keep_better_start(run, own_rule)
            if (best := run.best).feasible:
                starts = {v.key for v in run.start_visits[:1] if math.isfinite(v.cost)}
                # With a rule of its own, the winner's tails must compare with its rivals'.
                least, shares = best.sample * own_rule, len(starts | {best.key})
                self.sample_afresh(best, fresh_sample(run, best.sample, searched, shares, least))
            self._check_gain()
        except KeyboardInterrupt:
            return "interrupted"
        return status

    def sample_afresh(self, best: Visit, wanted: int) -> None:
        """The winner and the first start, on the same new replications."""
        run, timed = self._run, math.isfinite(self._run.budget.time_limit)
        start = next((each for each in run.start_visits[:1] if math.isfinite(each.cost)), best)
        points = [best.point, start.point][: 1 + bool(run.start_visits)]
        # In stages, so that a time limit leaves a usable sample. For a worksheet each is a round.
        sample = wanted if run.evaluator.by_hand else min(wanted, 4 if timed else 32)
        with suppress(Stop):
            while sample >= 2 and (self._fresh is None or self._fresh.sample < wanted):
                fresh = run.assessor.visits(points, sample, FRESH)
                self._fresh = next(fresh)
                self._fresh_start = next(fresh, None)
                sample = min(2 * sample, wanted) if timed else wanted

    @property
    def judged(self) -> Visit:
        """The winner, on its fresh replications if it has any."""
        assert self._run.best is not None
        fresh = self._fresh
        return fresh if fresh is not None and math.isfinite(fresh.cost) else self._run.best

    def _check_gain(self) -> None:
        """The search's sample can flatter a point that is clearly worse than the start."""
        run, fresh, start = self._run, self._fresh, self._fresh_start
        if fresh is None or start is None or not (start.feasible and run.start_visits[0].feasible):
            return
        worse, error = (
            run.assessor.difference(fresh, start) if math.isfinite(fresh.cost) else (1, 0)
        )
        if worse > SAFE * error:
            run.promote(run.start_visits[0])
            self._fresh = start
            run.note(
                "On fresh replications the search's choice was clearly worse than the start, so "
                "the start is kept."
            )

    def result(self, status: Status) -> Result:
        run, best = self._run, self._run.best
        if run.bound.overshot:
            run.withdraw(
                "The bound passed a feasible point, which is a sign of numerical trouble, so "
                "nothing is proven. Look for huge or tiny coefficients."
            )
            status = "converged" if status == "optimal" else status
        result = Result(
            status,
            method=self._method,
            sense="minimise" if run.objective.sign > 0 else "maximise",
            bound=run.objective.shown(run.bound.value),
            gap=run.bound.gap,
            details=run.details,
            history=run.recorder.history,
            _model=run.problem.master,
        )
        if best is not None and best.feasible:
            self._describe(result, best)
            result.status = "converged" if status == "infeasible" else status
        elif status == "converged":
            result.status = "infeasible"
            run.note("The search found no feasible point, which does not prove that there is none.")
        if result.objective is None:
            self._say_what_lacks(status)
        for remark in doubts_about_oracles(run):
            run.notes.warn(remark)
        if failures := run.evaluator.failures:
            run.note(
                f"{len(failures)} failed calls counted as infeasible. The first: {failures[0]}"
            )
        result.evaluations, result.replications = run.budget.evaluations, run.budget.replications
        result.reused = run.evaluator.reused
        result.seconds, result.notes = run.budget.seconds, list(run.notes)
        return result

    def _say_what_lacks(self, status: Status) -> None:
        run, best = self._run, self._run.best
        if best is None:
            if status in ("evaluation_limit", "time_limit"):
                run.note("The limit is too small for one point, with all of its calls. Raise it.")
        elif reasons := [each.reason for each in best.evaluations if not each.feasible]:
            why = f": {reasons[0].rstrip('.')}" if reasons[0] else ""
            run.note(f"An oracle refused every point that was tried{why}.")
        elif best.evaluations:
            for requirement, oracle in run.objective.requirements:
                if not (closest := achieved(requirement, best.evaluations[oracle], False)).met:
                    run.note(f"The closest point misses {requirement}, with {closest.level:.6g}.")

    def _describe(self, result: Result, best: Visit) -> None:
        run, judged = self._run, self.judged
        if self._fresh is not None and judged is best:
            run.notes.warn("An oracle found the chosen point infeasible in a fresh replication.")
        if run.problem.noisy and judged is best:
            run.note(
                "There is no fresh sample, so the objective is the search's, and may be lucky."
            )
        own = assessment(run, judged, judged is not best)
        result.objective, result.interval, result.outputs = own.objective, own.interval, own.outputs
        result.binding = list(self._binding(best))
        result.values = dict(run.domain.values(best.point))
        result.requirements = [
            achieved(requirement, judged.evaluations[oracle], judged is not best)
            for requirement, oracle in run.objective.requirements
        ]
        self._compare_with_start(result, judged)
        for each in result.requirements:
            if not each.met:
                run.note(f"{each.requirement} held while searching, but not in the fresh sample.")
        if run.problem.noisy:
            others = [
                v
                for v in self._finalists or run.elite.members()
                if v.key != best.key and v.feasible
            ]
            result.elite = [self._finalist(visit) for visit in (judged, *others[: ELITE - 1])]
            if result.bound is not None:
                run.note(
                    f"The bound and gap are of the {best.sample} replications searched, where the "
                    f"objective is {run.objective.shown(best.cost):.6g}; not of the true "
                    "expectation."
                )
        result.solution = self._solution(best, result.values)
        if run.problem.picture is not None and result.solution is not None:
            result.picture = self._shown("picture", run.problem.picture, result.solution)

    def _compare_with_start(self, result: Result, judged: Visit) -> None:
        run = self._run
        if run.today is None:
            return
        start, fresh = run.today, judged is self._fresh and self._fresh_start is not None
        before = run.domain.values(start.point)
        result.changes = {
            name: (before[name], new)
            for name, new in result.values.items()
            if not _same(before[name], new)
        }
        if fresh and self._fresh_start is not None and math.isfinite(start.cost):
            start = self._fresh_start
        result.start = own = assessment(run, start, fresh)
        if run.problem.noisy and math.isfinite(start.cost) and not own.feasible:
            opening = f"The start {'may be' if own.too_close else 'is'} infeasible."
            run.note(" ".join([opening, *own.notes]))
        if math.isfinite(start.cost) and (fresh or judged is not self._fresh):
            gain = run.assessor.paired(judged, start)
            result.gain = gain if fresh else replace(gain, interval=None)

    def _binding(self, best: Visit) -> Iterator[str]:
        run = self._run
        cheaper = [
            missed for missed, cost in run.assessor.blocked.items() if missed and cost < best.cost
        ]
        blocking = {
            k for missed in cheaper if not any(other < missed for other in cheaper) for k in missed
        }
        for k, (requirement, oracle) in enumerate(run.objective.requirements):
            evaluation = best.evaluations[oracle]
            if k in blocking or excess(requirement, evaluation, SAFE) > -AT_LIMIT:
                element, name = tightest(requirement, evaluation), requirement.oracle.name
                if evaluation.table.shape[1] > 1:
                    name += f"[{evaluation.labels[element] if evaluation.labels else element}]"
                yield requirement.worded(name, f"{limits(requirement, evaluation)[element]:g}")

    def _finalist(self, visit: Visit) -> Finalist:
        run = self._run
        return Finalist(
            point=run.domain.describe(visit.point),
            objective=run.objective.sign * visit.cost,
            interval=run.assessor.interval(visit) if visit.sample > 1 else None,
            samples=run.assessor.outcomes(visit),
            fresh=visit is self._fresh,
        )

    def _solution(self, visit: Visit, values: dict[str, Any]) -> Any:
        problem = self._run.problem
        solutions = [evaluation.solution for evaluation in visit.evaluations]
        own = list(dict(zip(problem.simulation_of, solutions, strict=True)).values())
        if problem.explain is not None:
            return self._shown("solution", problem.explain, values, solutions)
        if problem.space is not None and all(solution is None for solution in solutions):
            return visit.point
        if len(own) == 1:
            return own[0]
        named = zip(problem.simulation_names, own, strict=True)
        return {name: solution for name, solution in named if solution is not None} or None

    def _shown(self, what: str, function: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return function(*arguments)
        except Exception as error:  # the point must outlive a slip in its display
            hook = "explain" if what == "solution" else what
            self._run.notes.warn(
                f"There is no {what}: {hook} raised {type(error).__name__}: {error}"
            )
            return None
