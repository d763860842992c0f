"""Tabu search, with six ways to spend replications."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from sid.core.options import Options
from sid.core.result import Status
from sid.core.space import Move
from sid.engine.run import Findings, Run
from sid.engine.schedule import Schedule, landscape_of
from sid.evaluation.budget import Stop, until_stopped
from sid.evaluation.visit import Visit
from sid.methods.rules import Confirmed, Contender, Gradual, Rule, at_once

PENALTY_MEMORY = 5
"""The paper's p: iterations on one side of the constraints before the penalty changes."""
FRUITLESS_RESTARTS = 4


class Tabu(Options):
    """Tabu search: take the best neighbour that does not undo a recent move.

    Its name is "tabu", and it proves nothing. It may simulate points that break inequalities among
    the inputs, unless an oracle is `feasible_only`. Below, R is the oracles' `replications`. See
    docs/theory/searches.md.

    strategy: how replications are spent on choosing the move, and on confirming a new best. It is a
        number, or a pair with a `Rule` for each of the two.
        1: both go by the first `k1` replications.
        2: a new best must still be ahead after `k2` more.
        3: as 2, and a move must still be ahead after `k3` more.
        4: each challenge adds `delta_k3` or `delta_k2` replications to both points, up to `k3` or
            `k2`.
        5: as 3, but infeasible neighbours get no more replications.
        6: as 4, and a point that is slightly behind may also challenge the best.
    k1: the replications of every neighbour. By default it is R / 3, but at least 3 if R allows.
    k2: the most that are added to confirm a new best. By default it is 3 R.
    k3: the most that are added to choose the move. By default it is R.
    delta_k2: the step towards `k2`. By default it is a quarter of that.
    delta_k3: the step towards `k3`. By default it is a third of that.
    deviations: in strategy 6, the standard errors by which a challenger may be behind.
    neighbours: how many are tried in an iteration, or "all" for every flip and swap. By default it
        is the number of inputs, kept between 8 and 60, or 30 on a search space.
    tenure: the least and the most iterations for which the way back is forbidden. A number between
        them is drawn for each move. The default is (10, 21), or less with few inputs.
    patience: iterations without a new best, after which it starts again near the best point, or
        every third time afresh. None never does.
    race: under noise, simulate the earlier best points further at the end, and choose among them.
        The paper does not.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "tabu"

    strategy: Literal[1, 2, 3, 4, 5, 6] | tuple[Callable[..., bool], Callable[..., bool]] = 4
    k1: PositiveInt | None = None
    k2: PositiveInt | None = None
    k3: PositiveInt | None = None
    delta_k2: PositiveInt | None = None
    delta_k3: PositiveInt | None = None
    deviations: float = Field(default=1.0, ge=0)
    neighbours: PositiveInt | Literal["all"] | None = None
    tenure: tuple[PositiveInt, PositiveInt] | None = None
    patience: PositiveInt | None = 25
    race: bool = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.tenure is not None and self.tenure[0] > self.tenure[1]:
            raise ValueError("method.tenure is [least, most]. Swap the two.")
        return self

    def search(self, run: Run) -> Findings:
        return Findings(until_stopped(lambda: _Walk(self, run).explore()), race=self.race)

    def rules(self, run: Run) -> tuple[int, Rule, Rule]:
        """The first sample, and the rules for the move and for the best so far."""
        own = run.sample
        k1 = self.k1 or run.objective.whole(min(own, max(own // 3, 3)))
        if isinstance(self.strategy, tuple):
            return k1, *self.strategy
        k3, k2 = self.k3 or own, self.k2 or 3 * own
        for_move = k1 + k3 * (self.strategy > 2)
        step3 = self.delta_k3 or run.objective.whole(-(-k3 // 3))
        step2 = self.delta_k2 or run.objective.whole(-(-k2 // 4))
        strategies: dict[int, tuple[Rule, Rule]] = {
            1: (at_once, at_once),
            2: (at_once, Confirmed(for_move + k2)),
            3: (Confirmed(for_move), Confirmed(for_move + k2)),
            4: (Gradual(step3, for_move), Gradual(step2, for_move + k2)),
            5: (Confirmed(for_move, feasible_only=True), Confirmed(for_move + k2)),
            6: (Gradual(step3, for_move), Gradual(step2, for_move + k2, self.deviations)),
        }
        return k1, *strategies[self.strategy]


class _Walk:
    def __init__(self, options: Tabu, run: Run) -> None:
        self._options, self._run = options, run
        self._landscape = landscape = landscape_of(run, lenient=True)
        self._sample, self._for_move, self._for_best = options.rules(run)
        usual = min(max(landscape.size, 8), 60)
        self._width = None if options.neighbours == "all" else options.neighbours or usual
        least = min(max(landscape.size // 4, 1), 10)
        self._tenure = options.tenure or (least, 2 * least + 1)
        self._forbidden: dict[Hashable, int] = {}
        self._best: Contender | None = None
        self._penalty, self._usual, self._streak = 1.0, 1.0, 0

    def explore(self) -> Status:
        run, landscape, patience = self._run, self._landscape, self._options.patience
        current = self._arrive(run.starts[0] if run.starts else landscape.start())
        if math.isfinite(current.visit.cost):
            self._penalty = self._usual = abs(current.visit.cost) or 1.0
        stalled = fruitless = 0
        for iteration, _ in enumerate(Schedule(run, landscape, math.inf, self._width or 100)):
            before = self._best
            current = self._step(current, iteration) or current
            stalled, fruitless = (stalled + 1, fruitless) if self._best is before else (0, 0)
            if not run.budget.limited:
                landscape.progress = min(fruitless / FRUITLESS_RESTARTS, 1)
                tries = FRUITLESS_RESTARTS * (5 if self._best is None else 1)
                if fruitless > tries or stalled > 4 * (patience or 25):
                    break
            if patience and stalled >= patience:
                stalled, fruitless = 0, fruitless + 1
                if self._best is None or fruitless % 3 == 0:
                    current = self._arrive(landscape.start())
                else:
                    current = self._arrive(landscape.perturb(self._best.visit.point))
        return "converged"

    def _arrive(self, point: Any) -> Contender:
        self._forbidden.clear()
        (visit,) = self._run.assessor.visits([point], self._sample)
        if not self._is_new_best(arrived := Contender(self._run, visit)) and self._best is None:
            self._run.assess([point], self._sample)  # so that the result can say what is amiss
        return arrived

    def _step(self, current: Contender, iteration: int) -> Contender | None:
        run, landscape = self._run, self._landscape
        moves = landscape.neighbours(current.visit.point, self._width)
        tried: list[Contender] = []
        try:
            for visit in run.assessor.visits([m.point for m in moves], self._sample, checked=False):
                tried.append(Contender(run, visit, landscape.breach(visit.point)))
        except Stop:
            for contender in tried:  # what was paid for may still be the best
                self._is_new_best(contender)
            raise
        chosen: tuple[Contender, Move] | None = None
        for contender, move in zip(tried, moves, strict=True):
            tabu = any(self._forbidden.get(added, -1) >= iteration for added in move.adds)
            aspires = tabu and self._is_new_best(contender)
            if aspires or not tabu:
                if chosen is None or self._for_move(contender, chosen[0], self._penalised):
                    chosen = contender, move
                if not aspires:
                    self._is_new_best(contender)
        if chosen is None:
            return None
        winner, move = chosen
        until = iteration + int(run.rng.integers(*self._tenure, endpoint=True))
        self._forbidden.update(dict.fromkeys(move.drops, until))
        self._adapt_penalty(winner.breach > 0 or winner.visit.violation > 0)
        return winner

    def _penalised(self, visit: Visit, breach: float) -> float:
        return visit.cost + self._penalty * (breach + visit.violation)

    def _adapt_penalty(self, outside: bool) -> None:
        """Gendreau, Hertz and Laporte: double it while outside, halve it while inside."""
        side = 1 if outside else -1
        self._streak = self._streak + side if self._streak * side > 0 else side
        if abs(self._streak) > PENALTY_MEMORY:
            self._penalty = min(
                max(self._penalty * 2.0**side, 1e-9 * self._usual), 1e12 * self._usual
            )

    def _is_new_best(self, contender: Contender) -> bool:
        best, run = self._best, self._run
        if contender.breach or not contender.visit.feasible:
            return False
        if best is not None and contender.visit.key == best.visit.key:
            return False
        wins = best is None or self._for_best(contender, best, _if_feasible)
        if wins and contender.visit.feasible and run.domain.satisfies(contender.visit.point):
            self._best = contender
            if contender.visit.cost <= run.target:  # which counts only on the oracles' own sample
                contender.grow_to(run.sample)
            run.promote(contender.visit)
        elif best is not None and best.visit is not run.best:  # its sample has grown
            run.elite.promote(best.visit)
        return self._best is contender


def _if_feasible(visit: Visit, breach: float) -> float:
    """A requirement that holds with a margin for noise comes before the cost."""
    if not visit.feasible:
        return math.inf
    return visit.cost + 1e6 * (abs(visit.cost) or 1) * visit.violation
