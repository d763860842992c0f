"""Machine choice: one-hot rows, a budget of floor space, and a noisy service level to keep."""

from functools import cached_property

import numpy as np
import pyomo.environ as pyo

import sid

from contest_parts.case import SharedCase
from contest_parts.encodings import Box

MODELS, ORDERS, ON_TIME = 5, 300, 0.9


class Machines(SharedCase):
    """Buy the cheapest machine for each station so that enough orders are on time.

    A dearer model tends to be quicker, but each has its own variability and floor space.
    """

    replications, allowance = 10, 0.01

    def __init__(self, stations, budget):
        super().__init__(f"machines-{stations}", budget)
        rng, shape = np.random.default_rng([3, stations]), (stations, MODELS)
        self.stations = np.arange(stations)
        self.mean = -np.sort(-rng.uniform(0.3, 0.85, shape))
        self.spread = rng.uniform(0.2, 0.9, shape)
        price = rng.uniform(10, 40, (stations, 1)) / self.mean * (1.3 - 0.4 * self.spread)
        self.price = np.sort(np.round(price * rng.uniform(0.9, 1.1, shape)))
        self.space = rng.integers(4, 9, shape) + np.arange(MODELS)
        self.floor = round(self.space.mean() * stations * 1.05)
        self.penalty = 2 * self.price.mean() * stations
        dearest = np.full(stations, MODELS - 1)
        self.encoding = Box(0 * dearest, dearest, True, dearest, self.fit)

    @cached_property
    def deadline(self):
        """What a line of middling machines just keeps, so that the requirement binds."""
        middling, rng = np.full(len(self.stations), MODELS // 2), np.random.default_rng(0)
        return np.quantile([self.lead_times(middling, rng) for _ in range(100)], ON_TIME)

    def fit(self, point):
        """While the floor is too small, make the least change that frees the most space."""
        chosen = point.astype(int)
        while (used := self.space[self.stations, chosen]).sum() > self.floor:
            distance = np.maximum(np.abs(np.arange(MODELS) - chosen[:, None]), 1)
            station, model = divmod(((used[:, None] - self.space) / distance**2).argmax(), MODELS)
            chosen[station] = model
        return chosen

    def lead_times(self, chosen, rng):
        clock = arrivals = rng.exponential(1, ORDERS).cumsum()
        mean, spread = (each[self.stations, chosen, None] for each in (self.mean, self.spread))
        normal = rng.standard_normal((len(chosen), ORDERS))
        for work in mean * np.exp(spread * normal - spread**2 / 2):
            busy = work.cumsum()  # Lindley's recursion, unrolled
            clock = busy + np.maximum.accumulate(clock - busy + work)
        return clock - arrivals

    def on_time(self, chosen, rng):
        return float((self.lead_times(chosen, rng) <= self.deadline).mean())

    def simulate(self, x, rng):
        return self.price[self.stations, x].sum(), [ON_TIME - self.on_time(x, rng)]

    def decision(self, values):
        return super().decision(values).reshape(-1, MODELS).argmax(axis=1)

    def problem(self):
        model, stations = pyo.ConcreteModel(), range(len(self.stations))
        x = model.x = pyo.Var(stations, range(MODELS), domain=pyo.Binary)
        model.one_each = pyo.Constraint(stations, rule=lambda _, s: sum(x[s, :]) == 1)
        model.floor = pyo.Constraint(expr=sum(self.space[key] * x[key] for key in x) <= self.floor)
        model.price = pyo.Objective(expr=sum(self.price[key] * x[key] for key in x))
        service = sid.Oracle(
            lambda bought, rng: self.on_time(bought.argmax(axis=1), rng),
            [list(x[station, :]) for station in stations],
            replications=self.replications,
            feasible_only=True,
            name="on_time",
        )
        return sid.Problem(model, [], requirements=[sid.Requirement(service, at_least=ON_TIME)])
