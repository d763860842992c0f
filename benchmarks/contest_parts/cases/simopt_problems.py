"""SimOpt's problems with bounds and linear constraints, at their default factors."""

import os
from functools import cached_property

import numpy as np
import pyomo.environ as pyo

import sid

from contest_parts.case import OutsideCase, box_model
from contest_parts.encodings import Box, Repaired, within_budget

os.environ.setdefault("MRG32K3A_BACKEND", "rust")  # the same generator, but compiled

REACH = 2
"""A general peer needs a box. A missing bound is put this many times the start's size away."""


class SimOpt(OutsideCase):
    replications, scoring_sample = 5, 1000

    def __init__(self, label, budget=1000):
        super().__init__(f"simopt-{label}", budget)
        self.label = label

    def native(self):
        """A new copy of SimOpt's own object."""
        from simopt.directory import problem_directory

        return problem_directory[self.label](fixed_factors={"budget": self.budget})

    @cached_property
    def source(self):
        return self.native()

    @property
    def sign(self):
        return -self.source.minmax[0]

    @property
    def optimum(self):
        return self.source.optimal_value

    @property
    def integer(self):
        return self.source.variable_type.name == "DISCRETE"

    @cached_property
    def encoding(self):
        start = np.array(self.source.factors["initial_solution"], dtype=float)
        lower, upper = np.array([self.source.lower_bounds, self.source.upper_bounds], dtype=float)
        reach = REACH * np.maximum(np.abs(start), 1)
        lower = np.where(np.isfinite(lower), lower, start - reach)
        return self.encode(lower, np.where(np.isfinite(upper), upper, start + reach), start)

    def encode(self, lower, upper, start):
        return Box(lower, upper, self.integer, start)

    def rows(self, x):
        return []

    def replicate(self, x, rng):
        from mrg32k3a.mrg32k3a import MRG32k3a
        from simopt.base import Solution

        point = tuple(map(round if self.integer else float, x))
        solution, stream = Solution(point, self.source), int(rng.integers(2**40))
        sources = range(self.source.model.n_rngs)
        solution.attach_rngs([MRG32k3a(s_ss_sss_index=[stream, i, 0]) for i in sources], copy=False)
        self.source.simulate(solution)
        return float(solution.objectives[0, 0])

    def simulate(self, x, rng):
        return self.replicate(x, rng), ()

    def problem(self):
        own = self.source
        model, x = box_model(own.lower_bounds, own.upper_bounds, self.encoding.integer, self.sign)
        model.rows = pyo.ConstraintList()
        for row in self.rows(x):
            model.rows.add(row)
        return sid.Problem(model, [sid.Oracle(self.replicate, x, replications=self.replications)])


class WithBudget(SimOpt):
    """use, limit: the names of the factors that make the row `use · x ≤ limit`."""

    def __init__(self, label, use, limit):
        super().__init__(label)
        self.factor_names = use, limit

    @property
    def budget_row(self):
        factors = self.source.model.factors | self.source.factors
        return (np.array(factors[name], dtype=float) for name in self.factor_names)

    def encode(self, lower, upper, start):
        use, limit = self.budget_row
        return within_budget(lower, upper, use, limit, self.integer, start)

    def rows(self, x):
        use, limit = self.budget_row
        return [np.dot(use, x) <= float(limit)]


class Falling(SimOpt):
    """No number may exceed the one before it."""

    def encode(self, lower, upper, start):
        return Repaired(lower, upper, self.integer, start, np.minimum.accumulate)

    def rows(self, x):
        return [x[i] >= x[i + 1] for i in range(len(x) - 1)]


CASES = [
    SimOpt("SAN-1"),
    SimOpt("SSCONT-1"),
    SimOpt("PARAMESTI-1"),
    SimOpt("IRONORECONT-1"),
    WithBudget("FACSIZE-2", "installation_costs", "installation_budget"),
    SimOpt("DYNAMNEWS-1"),
    Falling("RMITD-1"),
    SimOpt("CNTNEWS-1"),
    WithBudget("TABLEALLOCATION-1", "table_cap", "capacity"),
]
