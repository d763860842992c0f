"""What the contest needs to know of a problem."""

from functools import cached_property

import numpy as np
import pyomo.environ as pyo

import harness

SCORING_STREAM = 2**31
"""No run has this seed, so scores come from random numbers that had no say in any choice."""


class Case:
    """A problem, its budget, and a judge of results that is independent of the method.

    Making one is free: data are read when first needed.
    """

    suite = ""
    aside = False
    sign = 1
    """1 when minimising, −1 when maximising."""
    replications = None
    """The sample that sid's oracle declares; None without noise."""
    optimum = None
    """Or the best published value; None if neither is known."""
    precision = 1e-8
    """Scores within this share of the optimum are all at the optimum."""
    files = ()
    """The public data that it needs."""
    searches = True
    """Whether our own four searches are among its peers."""

    def __init__(self, name, budget):
        self.name, self.budget = name, budget

    def problem(self):
        """A new `sid.Problem`."""
        raise NotImplementedError

    @property
    def noisy(self):
        return self.replications is not None

    @property
    def limits(self):
        """The keywords of `sid.solve`, except for the seed."""
        return {"max_replications" if self.noisy else "max_evaluations": self.budget}

    def score_result(self, result):
        """The true objective of a result that has a point; None if that is not feasible."""
        raise NotImplementedError

    @cached_property
    def available(self):
        return all(harness.public(file) for file in self.files)


class SharedCase(Case):
    """A case that the outside peers can run too. They search its `encoding`."""

    encoding = None
    penalty = 0.0
    """What a peer without constraints of its own pays for each unit of excess."""
    allowance = 0.0
    """The true excess that is forgiven. A sample cannot tell on which side of a limit it is."""
    scoring_sample = 2000

    def simulate(self, x, rng):
        """One replication at a decision: the whole objective, and each requirement's excess
        over its limit. `rng` is None without noise."""
        raise NotImplementedError

    def truth(self, x):
        """The means of what `simulate` returns."""
        if not self.noisy:
            return self.simulate(x, None)
        objectives, excesses = self.sample(x, SCORING_STREAM, self.scoring_sample)
        return objectives.mean(), excesses.mean(axis=0)

    def sample(self, x, seed, count):
        """Replications on common random numbers: the same at every x."""
        runs = [self.simulate(x, np.random.default_rng([seed, run])) for run in range(count)]
        return tuple(np.array(column, dtype=float) for column in zip(*runs, strict=True))

    def decision(self, values):
        """The x of `simulate`, from the master's values by name."""
        return np.array([value for _, value in sorted(_entries(values, "x"))], dtype=float)

    def score(self, x):
        objective, excess = self.truth(x)
        return float(objective) if np.all(np.less_equal(excess, self.allowance + 1e-6)) else None

    def score_result(self, result):
        return self.score(self.decision(result.values))


class OutsideCase(SharedCase):
    """A problem of somebody else's suite. Every method begins at its starting point."""

    searches = False

    @property
    def limits(self):
        start = enumerate(self.encoding.start.tolist())
        return super().limits | {"start": {f"x[{i}]": value for i, value in start}}


def box_model(lower, upper, integer, sign=1):
    """A master with only the variables `x`, and these as a list. Infinite bounds are left out."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(lower)))
    for x, *bounds, whole in zip(model.x.values(), lower, upper, integer, strict=True):
        x.domain = (pyo.Binary if bounds == [0, 1] else pyo.Integers) if whole else pyo.Reals
        x.bounds = tuple(float(bound) if np.isfinite(bound) else None for bound in bounds)
    model.objective = pyo.Objective(expr=0, sense=pyo.minimize if sign > 0 else pyo.maximize)
    return model, list(model.x.values())


def _entries(values, variable):
    for name, value in values.items():
        if name.startswith(f"{variable}["):
            yield tuple(map(int, name[len(variable) + 1 : -1].split(","))), value
