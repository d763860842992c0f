"""A case as a peer sees it: a function on a box, which keeps the budget and the best point."""

from typing import NamedTuple

import numpy as np

import sid

POINTS_AN_INPUT = 20
"""Under noise a peer takes sid's sample, or a larger one if that leaves it this many points."""
REFUSED = 1e30


class Spent(Exception):
    """The budget is used up, or the peer keeps repeating itself."""


class Value(NamedTuple):
    """cost: to minimise. excess: over each limit. merit: the cost with a penalty on these."""

    cost: float
    excess: np.ndarray
    merit: float


class Objective:
    """A decision that was seen before is free, up to `most_repeats` times the budget.

    Under noise every point gets the same random numbers, and a requirement must hold by one
    standard error, as in sid's own search.
    """

    def __init__(self, case, seed, box, most_repeats, effort=1):
        self.case, self.seed, self.box = case, seed, box
        self.sample = 1
        if case.noisy:
            roomy = case.budget // (POINTS_AN_INPUT * self.box.size)
            self.sample = round(max(case.replications, roomy) * effort**0.5)
        self.points = case.budget * effort // self.sample
        self.repeats_left = most_repeats * self.points
        self.seen = {}
        self.best = self.best_point = None
        self._best_rank = (True, np.inf)
        self.rng = np.random.default_rng([7, seed])
        self.start = self.box.first(self.rng)
        self.limit_count = 0
        self.limit_count = len(self(self.start).excess)

    @property
    def left(self):
        return self.points - len(self.seen)

    def merit(self, point):
        return self(point).merit

    def __call__(self, point):
        if not self.left or self.repeats_left < 0:
            raise Spent
        point = self.box.snap(point)
        decision = self.box.decode(point)
        key = (np.round(decision, 12) + 0.0).tobytes()
        if key in self.seen:
            self.repeats_left -= 1
            return self.seen[key]
        value = self.seen[key] = self._evaluate(decision)
        missed = bool((value.excess > 0).any())
        if (rank := (missed, value.merit)) < self._best_rank:
            self._best_rank, self.best, self.best_point = rank, decision, point
        return value

    def _evaluate(self, decision):
        try:
            if self.case.noisy:
                objectives, excesses = self.case.sample(decision, self.seed, self.sample)
                error = excesses.std(axis=0, ddof=1) / np.sqrt(self.sample) if excesses.size else 0
                objective, excess = objectives.mean(), excesses.mean(axis=0) + error
            else:
                objective, excess = self.case.simulate(decision, None)
        except sid.Infeasible:
            return Value(REFUSED, np.full(self.limit_count, REFUSED), REFUSED)
        cost, excess = float(self.case.sign * objective), np.asarray(excess, dtype=float)
        return Value(cost, excess, cost + self.case.penalty * np.linalg.norm(np.maximum(excess, 0)))
