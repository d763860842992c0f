"""Comparison rules for `Tabu`, which spend replications on whether one point beats another."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from sid.core.statistics import standard_error
from sid.engine.run import Run
from sid.evaluation.visit import Visit

__all__ = ["Confirmed", "Contender", "Gradual", "Rule", "at_once"]


class Contender:
    """A point in a comparison, whose sample can grow.

    run: the `Run`.
    visit: its `Visit`, on the largest sample so far.
    breach: how far it is outside the master's constraints.
    """

    __slots__ = ("_by_sample", "breach", "run", "visit")

    def __init__(self, run: Run, visit: Visit, breach: float = 0.0) -> None:
        self.run, self.visit, self.breach = run, visit, breach
        self._by_sample = {visit.sample: visit}

    def at(self, sample: int) -> Visit:
        """Return its `Visit` on the first `sample` replications, simulating them if need be."""
        if sample not in self._by_sample:
            (visit,) = self.run.assessor.visits([self.visit.point], sample, checked=False)
            self._by_sample[sample] = visit
            self.visit = visit if sample > self.visit.sample else self.visit
        return self._by_sample[sample]

    def grow_to(self, sample: int) -> None:
        """Simulate it until it has `sample` replications. Without noise, this does nothing."""
        if self.run.problem.noisy and sample > self.visit.sample:
            self.at(sample)


Score = Callable[[Visit, float], float]
"""Of a visit and its breach. Lower is better."""
Rule = Callable[[Contender, Contender, Score], bool]
"""A function `rule(challenger, holder, score)` that says whether the challenger wins.

Each of the two is a `Contender`. `score(visit, breach)` judges one, and lower is better.
"""


def _paired(challenger: Contender, holder: Contender) -> tuple[Visit, Visit]:
    """Common random numbers compare best on the replications that both have."""
    if not challenger.run.evaluator.common:
        return challenger.visit, holder.visit
    sample = min(challenger.visit.sample, holder.visit.sample)
    return challenger.at(sample), holder.at(sample)


def at_once(challenger: Contender, holder: Contender, score: Score, margin: float = 0.0) -> bool:
    """The `Rule` that decides by the estimates in hand.

    Under common random numbers, it compares the replications that both points have.

    challenger, holder, score: as for any rule.
    margin: the standard errors by which the challenger may be behind, and still win.
    """
    ours, theirs = _paired(challenger, holder)
    allowance, run = 0.0, challenger.run
    if margin and run.objective.noisy and math.isfinite(ours.cost + theirs.cost):
        if run.evaluator.common:
            allowance = margin * run.assessor.difference(ours, theirs)[1]
        else:
            samples = (run.objective.influence(each.evaluations) for each in (ours, theirs))
            allowance = margin * math.hypot(*map(standard_error, samples))
    return score(ours, challenger.breach) - allowance < score(theirs, holder.breach)


@dataclass(frozen=True)
class Confirmed:
    """The `Rule` under which a challenger that is ahead must stay so on a larger sample.

    sample: the size of that sample.
    feasible_only: a challenger that breaks the master's constraints gets no more replications.
    """

    sample: int
    feasible_only: bool = False

    def __call__(self, challenger: Contender, holder: Contender, score: Score) -> bool:
        if not at_once(challenger, holder, score):
            return False
        if not (self.feasible_only and challenger.breach):
            challenger.grow_to(self.sample)
        if challenger.run.evaluator.common:
            holder.grow_to(challenger.visit.sample)
        return at_once(challenger, holder, score)


@dataclass(frozen=True)
class Gradual:
    """The `Rule` under which each serious challenge raises the samples of both points.

    A clear leader so costs little, and a close race gets more.

    step: the replications that a challenge adds to the holder. The challenger gets as many as the
        holder then has.
    most: the largest sample.
    margin: the standard errors by which a challenger may be behind, and still count as serious.
    """

    step: int
    most: int
    margin: float = 0.0

    def __call__(self, challenger: Contender, holder: Contender, score: Score) -> bool:
        if not at_once(challenger, holder, score, self.margin):
            return False
        holder.grow_to(min(holder.visit.sample + self.step, self.most))
        challenger.grow_to(holder.visit.sample)
        return at_once(challenger, holder, score)
