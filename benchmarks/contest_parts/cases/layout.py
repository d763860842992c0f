"""Plant layout from QAPLIB: a matrix of binaries for sid, and keys or swaps for the peers."""

from functools import cached_property

import numpy as np
import pyomo.environ as pyo

import sid

import harness
from contest_parts.case import SharedCase
from contest_parts.encodings import Keys


class Layout(SharedCase):
    def __init__(self, name, budget):
        super().__init__(name, budget)
        self.files = (f"qap/{name}.dat",)

    @cached_property
    def matrices(self):
        size, _, *numbers = map(int, (harness.DATA / self.files[0]).read_text().split())
        return np.reshape(numbers, (2, size, size))

    @cached_property
    def optimum(self):
        return harness.published("qap").get(self.name)

    @cached_property
    def encoding(self):
        return Keys(self.matrices.shape[1], np.argsort)  # a department's rank is its place

    def problem(self):
        model, places = pyo.ConcreteModel(), range(self.matrices.shape[1])
        x = model.x = pyo.Var(places, places, domain=pyo.Binary)
        model.placed = pyo.Constraint(places, rule=lambda _, i: sum(x[i, :]) == 1)
        model.filled = pyo.Constraint(places, rule=lambda _, j: sum(x[:, j]) == 1)

        def handling(assignment):
            return self.simulate(assignment.argmax(axis=1), None)[0]

        inputs = [[x[i, j] for j in places] for i in places]
        return sid.Problem(model, [sid.Oracle(handling, inputs, feasible_only=True)])

    def simulate(self, x, rng):
        first, second = self.matrices
        return float((first * second[np.ix_(x, x)]).sum()), ()

    def decision(self, values):
        return super().decision(values).reshape(self.matrices.shape[1:]).argmax(axis=1)
