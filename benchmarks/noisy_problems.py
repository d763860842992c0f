"""Noisy problems with linear constraints whose true objective is known in closed form."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pyomo.environ as pyo
from scipy import optimize, stats

import sid


@dataclass
class Case:
    """Minimise `cost · x + E[simulate(x, rng)]` over `lower ≤ x ≤ upper`, `use · x ≤ limit`."""

    name: str
    simulate: Callable
    truth: Callable
    cost: np.ndarray
    use: np.ndarray
    limit: float
    lower: np.ndarray
    upper: np.ndarray
    integer: bool
    optimum: float

    def problem(self):
        model, size = pyo.ConcreteModel(), len(self.cost)
        model.x = pyo.Var(
            range(size),
            domain=pyo.Integers if self.integer else pyo.Reals,
            bounds=lambda _, i: (self.lower[i], self.upper[i]),
        )
        x = list(model.x.values())
        model.limit = pyo.Constraint(expr=np.dot(self.use, x) <= self.limit)
        model.cost = pyo.Objective(expr=np.dot(self.cost, x))
        return sid.Problem(model, [sid.Oracle(self.simulate, x, replications=30)])

    def objective(self, x):
        return float(self.cost @ x + self.truth(x))

    def regret(self, x):
        return 100 * (self.objective(x) - self.optimum) / abs(self.optimum)


def newsvendor(rng, items=6):
    """Order under a budget; demand is normal. The optimum follows from one multiplier."""
    cost = rng.uniform(2, 6, items)
    price, mean = cost * rng.uniform(1.5, 3, items), rng.uniform(40, 100, items)
    spread = mean * rng.uniform(0.15, 0.3, items)
    budget = 0.8 * cost @ mean

    def simulate(x, rng):
        return -price @ np.minimum(x, rng.normal(mean, spread))

    def truth(x):
        z = (x - mean) / spread
        return -price @ (mean - spread * (stats.norm.pdf(z) - z * stats.norm.sf(z)))

    def orders(multiplier):
        ratio = np.clip(1 - cost * (1 + multiplier) / price, 1e-300, 1)
        return np.maximum(mean + spread * stats.norm.ppf(ratio), 0)

    multiplier = optimize.brentq(lambda m: cost @ orders(m) - budget, 0, 5, xtol=1e-14)
    x = orders(multiplier)  # the dual's value, which is right even where an order jumps to 0
    optimum = cost @ x + truth(x) + multiplier * (cost @ x - budget)
    return Case(
        "newsvendor", simulate, truth, cost, cost, budget, 0 * mean, 2 * mean, False, optimum
    )


def spare_parts(rng, parts=8):
    """Stock under a space limit; Poisson failures cost more when there is no spare."""
    rate, penalty = rng.uniform(2, 8, parts), rng.uniform(10, 40, parts)
    cost, space = rng.uniform(1, 3, parts), rng.integers(1, 4, parts)
    limit, levels = int(space @ rate), np.arange(16)
    demand = np.arange(80)
    short = stats.poisson.pmf(demand, rate[:, None]) @ np.maximum(demand[:, None] - levels, 0)

    def simulate(x, rng):
        return penalty @ np.maximum(rng.poisson(rate) - x, 0)

    def truth(x):
        return penalty @ short[np.arange(parts), x.astype(int)]

    best = np.zeros(limit + 1)  # dynamic programming over the space used
    for i in range(parts):
        own = cost[i] * levels + penalty[i] * short[i]
        best = np.array(
            [
                min(own[k] + best[room - k * space[i]] for k in levels if k * space[i] <= room)
                for room in range(limit + 1)
            ]
        )
    top = np.full(parts, levels[-1])
    return Case("spare parts", simulate, truth, cost, space, limit, 0 * top, top, True, best[-1])


def projects(rng, count=16):
    """Choose projects under a budget. Their overruns are correlated, and paid for squared."""
    gain, use = rng.uniform(5, 15, count), rng.uniform(3, 10, count)
    loadings, limit = rng.normal(0, 0.9, (4, count)), 0.45 * use.sum()

    def simulate(x, rng):
        return 0.5 * (rng.standard_normal(4) @ loadings @ x) ** 2 + rng.normal(0, 2, count) @ x

    def truth(x):
        return 0.5 * ((x @ loadings.T) ** 2).sum(axis=-1)

    every = np.array(list(product((0, 1), repeat=count)))
    optimum = (truth(every) - every @ gain)[every @ use <= limit].min()
    ones = np.ones(count, dtype=int)
    return Case("projects", simulate, truth, -gain, use, limit, 0 * ones, ones, True, optimum)
