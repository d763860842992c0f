"""The bundled models with a Pyomo master. Their peers are our own searches."""

from functools import cached_property
from itertools import product

import numpy as np

import sid

from contest_parts.case import Case


class Bundled(Case):
    """judge: for a noisy model, the true objective from its solution. Each model computes that
    by a closed form, or from a large sample of its own."""

    def __init__(self, source, budget, judge=None, sign=1, name=None, **settings):
        super().__init__(name or source, budget)
        self.source, self.judge, self.sign, self.settings = source, judge, sign, settings

    @property
    def noisy(self):
        return self.judge is not None

    def problem(self):
        return sid.models.load(self.source, **self.settings)

    def score_result(self, result):
        return self.judge(result.solution) if self.judge else result.objective


class Hosts(Bundled):
    TARGET = 0.99
    ALLOWANCE = 0.001
    """A tenth of the permitted downtime, which the sample cannot resolve."""

    def __init__(self, budget):
        super().__init__("hosts-12", budget, self.rent, availability=self.TARGET)

    def rent(self, solution):
        available = solution["steady_state"] >= self.TARGET - self.ALLOWANCE
        return sum(host["cost"] for host in solution["hosts"]) if available else None

    @cached_property
    def optimum(self):
        from sid.instances import bundled
        from sid.models.availability import read
        from sid.models.availability.steady_state import steady_state

        hosts = read(bundled("hosts-12.csv"))
        choices = np.array(list(product((0, 1), repeat=len(hosts.cost))))
        enough = [steady_state(hosts, choice) >= self.TARGET for choice in choices]
        return float((choices[enough] @ hosts.cost).min())


CASES = [
    Bundled("morgantown-34", 1000),
    Bundled("staffing-day", 300),
    Bundled("server-location-6", 200),
    Bundled("steelworks", 1000, lambda solution: sum(solution["costs"].values())),
    Bundled("knapsack-100", 100_000, lambda solution: solution["probability"], sign=-1),
    Bundled("morgantown-23", 500),
    Hosts(5000),
    Bundled("facility-12", 60),
    Bundled(
        "staffing-day",
        10_000,
        lambda solution: sum(solution["delay"]),
        name="staffing-day-sampled",
        replications=30,
    ),
]
