"""A wind farm: binaries with an equation and conflict rows, and wakes that make sites interact."""

import numpy as np
import pyomo.environ as pyo

import sid

from contest_parts.case import SharedCase, box_model
from contest_parts.encodings import Keys

CELL, ROTOR_RADIUS, CLEARANCE = 200.0, 40.0, 190.0
WAKE_GROWTH, DEFICIT_AT_ROTOR = 0.075, 0.65
DIRECTIONS = 24


class WindFarm(SharedCase):
    """Maximise the energy less the cost of foundations, in units of one unshaded turbine."""

    sign = -1

    def __init__(self, side, turbines, budget):
        super().__init__(f"wind-farm-{side * side}", budget)
        rng, self.turbines = np.random.default_rng([1, side]), turbines
        grid = np.indices((side, side)).reshape(2, -1).T
        sites = CELL * (grid + rng.uniform(-0.15, 0.15, grid.shape))
        apart = sites[:, None] - sites
        self.too_close = np.linalg.norm(apart, axis=2) < CLEARANCE
        self.foundation = rng.uniform(0.05, 0.12, len(sites))
        self.exposure = 1 + 0.06 * np.sin(sites @ rng.normal(0, 0.003, (2, 2))).sum(axis=1)

        angles = np.linspace(0, 2 * np.pi, DIRECTIONS, endpoint=False)
        rose = np.exp(1.2 * np.cos(angles - rng.uniform(0, 2 * np.pi)))
        self.rose = rose / rose.sum()
        downwind = np.moveaxis(apart @ [np.cos(angles), np.sin(angles)], 2, 0)
        across = np.moveaxis(apart @ [-np.sin(angles), np.cos(angles)], 2, 0)
        radius = ROTOR_RADIUS + WAKE_GROWTH * np.maximum(downwind, 0)
        deficit = DEFICIT_AT_ROTOR * (ROTOR_RADIUS / radius) ** 2
        self.squared_deficit = (
            deficit * np.exp(-((across / radius) ** 2) / 2) * (downwind > 0)
        ) ** 2
        self.encoding = Keys(len(sites), self.place)

    def place(self, order):
        built, blocked, left = np.zeros(len(order)), np.zeros(len(order), bool), self.turbines
        for site in order:
            if left and not blocked[site]:
                built[site], blocked, left = 1, blocked | self.too_close[site], left - 1
        assert not left, "the sites are too crowded for a greedy placement"
        return built

    def energy(self, built):
        speed = np.maximum(1 - np.sqrt(self.squared_deficit @ built), 0)
        return float(self.rose @ speed**3 @ (self.exposure * built))

    def simulate(self, x, rng):
        return self.energy(x) - self.foundation @ x, ()

    def problem(self):
        count = len(self.foundation)
        model, x = box_model([0] * count, [1] * count, [True] * count, self.sign)
        model.objective.expr = -np.dot(self.foundation, x)
        model.turbines = pyo.Constraint(expr=sum(x) == self.turbines)
        model.clearance = pyo.ConstraintList()
        for i, j in np.argwhere(np.triu(self.too_close, 1)):
            model.clearance.add(x[i] + x[j] <= 1)
        return sid.Problem(model, [sid.Oracle(self.energy, x)])
