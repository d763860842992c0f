"""Comparison rules: how many replications to spend on whether one point beats another.

A rule is called as `rule(challenger, holder, score)`, and says whether the challenger wins.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from sid.core.statistics import standard_error
from sid.engine.run import Run
from sid.evaluation.visit import Visit

__all__ = ["Confirmed", "Contender", "Gradual", "Rule", "at_once"]


class Contender:
    """A point whose sample can grow. breach: how far it is outside the master's constraints."""

    __slots__ = ("_by_sample", "breach", "run", "visit")

    def __init__(self, run: Run, visit: Visit, breach: float = 0.0) -> None:
        self.run, self.visit, self.breach = run, visit, breach
        self._by_sample = {visit.sample: visit}

    def at(self, sample: int) -> Visit:
        """Its first `sample` replications, simulated if need be."""
        if sample not in self._by_sample:
            (visit,) = self.run.assessor.visits([self.visit.point], sample, checked=False)
            self._by_sample[sample] = visit
            self.visit = visit if sample > self.visit.sample else self.visit
        return self._by_sample[sample]

    def grow_to(self, sample: int) -> None:
        if self.run.problem.noisy and sample > self.visit.sample:
            self.at(sample)


Score = Callable[[Visit, float], float]
"""Of a visit and its breach. Lower is better."""
Rule = Callable[[Contender, Contender, Score], bool]


def _paired(challenger: Contender, holder: Contender) -> tuple[Visit, Visit]:
    """Common random numbers compare best on the replications that both have."""
    if not challenger.run.evaluator.common:
        return challenger.visit, holder.visit
    sample = min(challenger.visit.sample, holder.visit.sample)
    return challenger.at(sample), holder.at(sample)


def at_once(challenger: Contender, holder: Contender, score: Score, margin: float = 0.0) -> bool:
    """By the estimates in hand. margin: standard errors by which the challenger may be behind."""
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
    """A challenger that is ahead gets a sample of `sample`, and must still be ahead.

    feasible_only: one that breaks the master's constraints is taken at its word.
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
    """Each serious challenge raises the holder's sample by `step`, up to `most`, and the
    challenger's to match. A clear leader so costs little, and a close race gets more.

    margin: standard errors by which a serious challenger may be behind.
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
