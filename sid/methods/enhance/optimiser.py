"""Solving the theoretical model again and again: by the solver, or by a search."""

from __future__ import annotations

import math
from typing import Any

from sid.core.errors import Infeasible
from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.protocols import Method
from sid.core.space import Space
from sid.engine.run import Brief, Run, search_with
from sid.evaluation.budget import Budget, Stop
from sid.evaluation.evaluator import Evaluator
from sid.formulation.domain import SpaceDomain
from sid.master.theory import Theory
from sid.solvers import Solver

FIRST_ROUNDS = 12
"""The first solve starts from nothing, so it gets the effort of this many iterations."""


def by_solver(run: Run, theory: Theory) -> Any:
    if (point := theory.optimum(theory.program())) is not None:
        run.model.admit(point)
    return point


class BySearch:
    """The parameters change slowly, so the search goes on from one iteration to the next.

    It polishes the best of all earlier optima, and spends most of its effort on an explorer,
    which starts afresh whenever it stops improving.
    """

    def __init__(self, run: Run, theory: Theory, space: Space, search: Method, effort: int) -> None:
        self._run, self._theory, self._search, self._effort = run, theory, search, effort
        self._space, self._problem = space, Problem(space, Oracle(self._estimate, space))
        self._optima: dict[Any, None] = {}
        self._explorer: Any = None

    def __call__(self) -> Any:
        """The best point known under the current parameters, or None."""
        cost = self._theory.cost
        with self._run.budget.timed("master"):
            for _ in range(1 if self._optima else FIRST_ROUNDS):
                found = self._searched(self._explorer, self._effort * 3 // 4 + 1)
                self._explorer = None if found == self._explorer else found
                self._optima |= {} if found is None else {found: None}
                if self._optima and self._run.budget.seconds > self._run.budget.time_limit / 5:
                    break
            best = min(self._optima, key=cost, default=None)
            if (polished := self._searched(best, self._effort // 4 + 1)) is not None:
                self._optima[best := polished] = None
        return None if best is None or math.isinf(cost(best)) else best

    def _estimate(self, point: Any) -> float:
        if math.isinf(theta := self._theory.theta(point)):
            raise Infeasible
        return self._run.objective.sign * theta

    def _searched(self, start: Any, points: int) -> Any:
        run, problem = self._run, self._problem
        budget = Budget(run.budget.seconds_left, max_evaluations=points)
        budget.time_limit = max(budget.time_limit, 0.05)  # so that there is a point to simulate
        seed = int(run.rng.integers(2**63))
        domain = _Rationed(self._space, problem.sign, 2 * points + (start is not None))
        brief = Brief(domain=domain)
        evaluator = Evaluator(problem, budget, seed)
        inner = Run(problem, evaluator, budget, Solver(), seed=seed, _brief=brief)
        if (
            search_with(
                self._search, inner, lambda: start is None or inner.start_from(start)
            ).status
            == "interrupted"
        ):
            raise Stop("interrupted")
        return inner.best.point if inner.best is not None and inner.best.feasible else None


class _Rationed(SpaceDomain):
    """Counts revisits too, which in a small space would otherwise go on for long."""

    def __init__(self, space: Space, sign: int, visits: int) -> None:
        super().__init__(space, sign)
        self._left = visits

    def cost(self, point: Any) -> float:
        self._left -= 1
        if self._left < 0:
            raise Stop("evaluation_limit")
        return super().cost(point)
