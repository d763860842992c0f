"""The problems of noisy_problems.py: a budget, noise, and a known optimum."""

from functools import cached_property, partial

import numpy as np

import noisy_problems
from contest_parts.case import SharedCase
from contest_parts.encodings import Keys, greedy_fill, within_budget


class ClosedForm(SharedCase):
    replications = 30

    def __init__(self, kind, budget):
        super().__init__(kind.replace("_", "-"), budget)
        self.generate = getattr(noisy_problems, kind)

    @cached_property
    def source(self):
        return self.generate(np.random.default_rng(6))

    @property
    def optimum(self):
        return float(self.source.optimum)

    @cached_property
    def encoding(self):
        own = self.source
        if own.integer and (own.upper == 1).all():
            return Keys(len(own.use), partial(greedy_fill, own.use, own.limit), optional=0.5)
        return within_budget(own.lower, own.upper, own.use, own.limit, own.integer)

    def problem(self):
        return self.source.problem()

    def simulate(self, x, rng):
        return self.source.cost @ x + self.source.simulate(x, rng), ()

    def truth(self, x):
        return self.source.objective(x), ()
