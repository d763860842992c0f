"""The search for a frontier: both ends, then ε-constraint solves that split the largest gap.

All solves share one evaluator, and each begins by learning what the others have simulated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress

import numpy as np

from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource, name_of
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.engine.curve import Curve, unbeaten
from sid.engine.known import Known
from sid.engine.patience import SIGNIFICANT, Patience
from sid.engine.question import ANY_LEVEL, Question
from sid.engine.run import Brief, Run, search_with
from sid.evaluation.budget import Stop
from sid.evaluation.objective import Objective
from sid.evaluation.visit import Visit

DOMINANT, TIE_BREAK = 1e5, 1e-3
"""Weights of the output beside the objective: to find its best level, and to settle equal costs."""
PATIENCE_AN_INPUT, LEAST_PATIENCE, PATIENCE_ON_A_SPACE = 3, 6, 150
"""Evaluations with no gain that end a solve. It is brief, as the next solves go on nearby."""
RECENT = 600
"""Inputs that a solve learns from, beside the front. More would outlast a cheap simulator."""
SEEKING = 3
"""Further solves for a first feasible point, each with half of what the limits leave."""
PUSHES = (0.2, 0.05, 0.01)
"""Of the range of levels: how far beyond the best a vector's worst element is asked to go."""


class Tracing:
    """run: of the problem with `ANY_LEVEL`. methods: for a problem, the one asked for and then the
    one that steps in where it cannot take the output.
    """

    def __init__(
        self,
        question: Question,
        run: Run,
        known: Known,
        solver: SessionSource,
        methods: Callable[[Problem], Sequence[Method]],
    ) -> None:
        self._question, self._run, self._known = question, run, known
        self._solver, self._methods = solver, methods
        self._pool: dict[Hashable, Visit] = {}
        self._levels: dict[Visit, float] = {}
        self.limits: list[float] = []
        self.front: list[Visit] = []
        """The unbeaten visits, from the best level to the least cost."""
        inputs = [len(oracle.inputs) for oracle in run.problem.simulations]
        self._patience = sum(
            PATIENCE_AN_INPUT * n + LEAST_PATIENCE if n else PATIENCE_ON_A_SPACE for n in inputs
        )
        self._solves_left, self._gathered = 1, 0

    def level(self, visit: Visit) -> float:
        if visit not in self._levels:
            table = visit.evaluations[self._run.objective.requirements[-1][1]].table
            self._levels[visit] = float((self._question.sign * table.mean(axis=0)).max())
        return self._levels[visit]

    def rows(self, visits: Sequence[Visit]) -> Vector:
        return np.array([(self.level(each), each.cost) for each in visits]).reshape(-1, 2)

    @property
    def feasible(self) -> list[Visit]:
        """Under noise, those that keep the other requirements with a margin, if any does."""
        feasible = [visit for visit in self._pool.values() if visit.feasible]
        return [visit for visit in feasible if not visit.violation] or feasible

    def gather(self) -> None:
        """Bring the pool and its front up to date."""
        run = self._run
        inputs = sum(map(run.evaluator.inputs_of, range(len(run.problem.all_oracles))))
        latest, self._gathered = inputs - self._gathered + RECENT, inputs
        for visit in (*run.start_visits, *self._known.visits(run, run.sample, latest)):
            old = self._pool.get(visit.key)
            self._pool[visit.key] = visit if old is None or visit.beats(old) else old
        feasible = self.feasible
        self.front = [feasible[row] for row in unbeaten(self.rows(feasible))]
        self._known.plans += [run.domain.values(visit.point) for visit in self.front]

    def trace(self) -> Status:
        """Within a limit, it goes over the curve again and again with more patience."""
        budget = self._run.budget
        self.gather()
        while True:
            spent = budget.replications
            self._sweep()
            if not budget.limited or budget.replications == spent:
                break
            self._patience *= 2
        self._check_limits()
        return "converged"

    def _check_limits(self) -> None:
        run, budget = self._run, self._run.budget
        budget.check()
        if budget.evaluations_left < 1 or budget.replications_left < max(
            run.objective.calls(run.sample), 1
        ):
            raise Stop("evaluation_limit")

    def _sweep(self) -> None:
        points, self._solves_left = self._question.points, self._question.points + 3
        patience = self._patience
        self._cheapest_end()
        for _ in range(0 if self.front else SEEKING):  # there is no curve without a feasible point
            self._solves_left, self._patience = 2, 2 * self._patience
            self._solve([self._question.limited(ANY_LEVEL)], 0.0)
            if self.front:
                self._solves_left, self._patience = points + 2, patience
                break
        if not self.front:
            return
        self._best_end()
        limits = [self.level(self.front[0]), self.level(self.front[-1])]
        for limit in dict.fromkeys(limits):  # each end is the best in one, and may tie in the other
            self._within(limit)
        for _ in range(3 * points):
            curve = Curve(self.rows(self.front))
            found = len(curve.answers(limits))
            if found >= points or (next_limit := curve.next_limit(limits, points)) is None:
                return
            self._solves_left = points - found
            limits.append(next_limit)
            self._within(next_limit)

    def _cheapest_end(self) -> None:
        problem, run = self._question.problem, self._run
        if problem.all_oracles:
            self._solve([problem], 0.0)
        elif problem.space is not None:
            self._solve([self._question.limited(ANY_LEVEL)], 0.0)
        else:
            self._look_at(run.first_point())
            self.gather()

    def _best_end(self) -> None:
        """The weight is set by the size of the level, so it is set anew if that falls far."""
        scale = math.inf
        for _ in range(3):
            rows = self.rows(self.front)
            size, cost = abs(rows[0, 0]), np.abs(rows[:, 1]).max()
            if size > scale / 100 or (not size and scale < math.inf):
                break
            scale, cost = float(size) or 1.0, float(cost) or 1.0
            weight = DOMINANT * cost / scale
            self._solve([self._question.weighted(weight)], SIGNIFICANT * cost)
        oracle = self._run.objective.requirements[-1][1]
        if self.front[0].evaluations[oracle].table.shape[1] > 1:
            for push in PUSHES:  # the sum is at its best, but the worst element may not be
                while True:
                    levels = self.rows(self.front)[:, 0]
                    limit = levels[0] - push * (np.ptp(levels) or abs(levels[0]) or 1.0)
                    self._within(limit)
                    if self.level(self.front[0]) > limit:
                        break

    def _within(self, limit: float) -> None:
        levels, costs = Curve(self.rows(self.front)).ranges.tolist()
        weight = TIE_BREAK * costs / levels if levels else 0.0
        self.limits.append(limit)
        question = self._question
        self._solve([question.limited(limit, weight), question.limited(limit)], SIGNIFICANT * costs)

    def _solve(self, statements: list[Problem], significant: float) -> None:
        """statements: of one question. A method may be unable to take the first."""
        budget = self._run.budget
        # A least share of the whole, or the last of a limit would go in ever smaller solves.
        least = 0.5 / (self._question.points + 3) / max(1 - budget.spent, 1e-9)
        share = min(max(1 / max(self._solves_left, 1), least), 1.0)
        self._solves_left -= 1
        attempts = [(each, self._methods(each)[0]) for each in statements]
        attempts += [(statements[0], other) for other in self._methods(statements[0])[1:]]
        refusal = None
        for number, (problem, method) in enumerate(attempts, 1):
            evaluations = max(share * budget.evaluations_left, len(problem.simulations))
            calls = (
                2 * self._run.objective.calls(self._run.sample) / max(budget.replications_left, 1)
            )
            try:
                with budget.share(min(max(share, calls), 1.0), evaluations):
                    run, status = self._search(problem, method, significant)
            except InputError as error:
                if number == len(attempts):
                    raise refusal or error from None
                refusal = refusal or error
                continue
            finally:
                budget.patience_ends = math.inf
            if number > len(statements):
                asked = name_of(attempts[0][1])
                self._run.note(f"The default method stood in for {asked}, which said: {refusal}")
            break
        if status == "interrupted" or (status == "infeasible" and not problem.requirements):
            raise Stop(status)
        if run.problem.space is None:
            self._known.plans += [each.point for each in run.recorder.history]
        if run.best is not None and run.best.feasible:  # it may not have been asked for the output
            self._look_at(self._translated(run, run.best))
        self.gather()
        self._check_limits()

    def _search(self, problem: Problem, method: Method, significant: float) -> tuple[Run, Status]:
        whole, budget = self._run, self._run.budget
        sample = math.ceil(whole.sample * Objective(problem).sample / whole.objective.sample)
        evaluator, seed = whole.evaluator.serving(problem), int(whole.rng.integers(2**31))
        brief = Brief(sample, getattr(method, "caution", 1.0))
        run = Run(problem, evaluator, budget, self._solver, seed=seed, _brief=brief)

        def begin() -> None:
            self._known.teach(run, RECENT)
            patience = Patience(run, self._patience, significant)
            run.recorder.listeners += [*whole.recorder.listeners, patience.follow]

        return run, search_with(method, run, begin).status

    def _translated(self, run: Run, visit: Visit) -> object:
        """A solve's point as one of the whole, whose master may have further variables."""
        whole = self._run
        point = whole.domain.point(run.domain.values(visit.point))
        if whole.problem.space is not None:
            return point
        with whole.budget.overtime():
            return whole.master.extended(point[: len(whole.model.variables)])

    def _look_at(self, point: object) -> None:
        with suppress(Stop):
            for visit in self._run.assessor.visits([] if point is None else [point]):
                self._pool.setdefault(visit.key, visit)
