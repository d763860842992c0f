"""Writes the history H, in the user's own sense, and the log."""

from __future__ import annotations

import logging
from collections.abc import Callable
from itertools import zip_longest

from sid.core.history import History, Iterate
from sid.core.problem import Problem
from sid.core.text import number
from sid.engine.bound import Bound
from sid.engine.incumbent import Elite
from sid.evaluation.budget import Budget
from sid.evaluation.objective import Objective
from sid.evaluation.visit import Visit
from sid.formulation.domain import Domain

log = logging.getLogger("sid.engine")


class Recorder:
    def __init__(
        self, problem: Problem, domain: Domain, budget: Budget, elite: Elite, bound: Bound
    ) -> None:
        self._domain, self._budget, self._elite, self._bound = domain, budget, elite, bound
        self._names, self._shown = problem.oracle_names, Objective(problem).shown
        self._reported = budget.accounts.copy()
        self.history = History()
        self.listeners: list[Callable[[Iterate], None]] = []

    def record(self, visit: Visit, theta: float | None, estimate: float | None) -> None:
        budget, shown, best = self._budget, self._shown, self._elite.best
        spent = {name: total - self._reported[name] for name, total in budget.accounts.items()}
        self._reported = budget.accounts.copy()
        iterate = Iterate(
            iteration=len(self.history),
            point=self._domain.describe(visit.point),
            objective=shown(visit.cost) if visit.feasible else None,
            oracle_values={
                name: each.value if each and each.feasible else None
                for name, each in zip_longest(self._names, visit.evaluations)
            },
            theta=shown(theta),
            estimate=shown(estimate),
            best=shown(best.cost) if best is not None and best.feasible else None,
            bound=shown(self._bound.value),
            gap=self._bound.gap,
            cuts=0,
            evaluations=budget.evaluations,
            replications=budget.replications,
            seconds=budget.seconds,
            master_seconds=spent["master"],
            oracle_seconds=spent["oracle"],
            relaxation_seconds=spent["relaxation"],
        )
        self.history.append(iterate)
        if log.isEnabledFor(logging.INFO):
            log.info("iteration %d: %s", iterate.iteration, _line(iterate))
        for listener in self.listeners:
            listener(iterate)

    def count_cuts(self, count: int) -> None:
        """Credit cuts to the latest iterate."""
        if self.history:
            self.history[-1].cuts += count

    def erase_bounds(self) -> None:
        for iterate in self.history:
            iterate.bound = iterate.gap = None


def _line(iterate: Iterate) -> str:
    names = ("objective", "estimate", "best", "bound", "evaluations", "replications")
    known = (f"{n} {number(value)}" for n in names if (value := getattr(iterate, n)) is not None)
    return ", ".join([*known, f"{iterate.seconds:.2f} s"])
