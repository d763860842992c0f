"""A blend: continuous shares behind gates, and a vector of simulated qualities to keep."""

import numpy as np

import sid

from contest_parts.case import SharedCase
from contest_parts.cases.gates import gated_cost, gated_model
from contest_parts.encodings import Gated

POWERS = np.array([0.5, 1.0, 1.5, 2.5])
"""Each quality mixes as a power mean, and pairs of ingredients help or hinder each other."""


class Blend(SharedCase):
    """Find the cheapest recipe that is at least as good as a known one in every quality."""

    penalty = 150.0

    def __init__(self, ingredients, most_open, budget):
        super().__init__(f"blend-{ingredients}", budget)
        rng = np.random.default_rng([4, ingredients])
        self.grade = rng.uniform(0.3, 1.7, (len(POWERS), ingredients))
        self.synergy = rng.normal(0, 0.35, (len(POWERS), ingredients, ingredients))
        self.prices = 50 * self.grade.mean(axis=0) ** 2 * rng.uniform(0.8, 1.2, ingredients)
        self.fees = rng.uniform(0.5, 2, ingredients)
        self.encoding = Gated(ingredients, 0.05, 0.6, most_open)
        known = np.zeros(ingredients)
        known[np.argsort(-self.prices)[1 : most_open + 1]] = 1 / most_open
        self.targets = 0.95 * self.qualities(known)

    def qualities(self, shares):
        mixed = (self.grade ** POWERS[:, None] @ np.maximum(shares, 0)) ** (1 / POWERS)
        return mixed + self.synergy @ shares @ shares

    def simulate(self, x, rng):
        cost = gated_cost(self.encoding, self.prices, self.fees, x)
        return cost, self.targets - self.qualities(x)

    def problem(self):
        model, x = gated_model(self.encoding, self.prices, self.fees)
        laboratory = sid.Oracle(lambda x: {"quality": self.qualities(x)}, x, name="laboratory")
        good = sid.Requirement(laboratory["quality"], at_least=self.targets)
        return sid.Problem(model, [], requirements=[good])
