"""Small random problems whose optimum is known by enumeration."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pyomo.environ as pyo

import sid
from sid.evaluation.budget import Budget
from sid.evaluation.evaluator import Evaluator


@dataclass
class Case:
    """objective: the true one. calls: each oracle's number and input, as they were called."""

    problem: sid.Problem
    feasible: set[tuple[int, ...]]
    objective: Callable[[tuple[int, ...]], float]
    calls: list[tuple[int, tuple[int, ...]]]

    @property
    def optimum(self):
        return (min if self.problem.sign > 0 else max)(map(self.objective, self.feasible))


def random_case(seed, size=4, top=1, *, sign=1, worst=False, rugged=False, equal=False, **declared):
    """Integers from 0 to `top` under one knapsack row, or equation, with two oracles.

    Each oracle is a convex quadratic or, if `rugged`, a table of unrelated values. As costs,
    neither is ever below 0.
    """
    rng = np.random.default_rng(seed)
    weights, cost = rng.integers(1, 5, size), rng.normal(size=size)
    room = int(weights @ rng.integers(0, top + 1, size))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Binary if top == 1 else pyo.Integers, bounds=(0, top))
    x = list(m.x.values())
    m.room = pyo.Constraint(expr=(room if equal else None, np.dot(weights, x), room))
    m.own = pyo.Objective(
        expr=sign * (np.dot(cost, x) + 3), sense=pyo.minimize if sign > 0 else pyo.maximize
    )
    tables = rng.uniform(0, 10, (2, *[top + 1] * size))
    mixes, centres = rng.normal(size=(2, size, size)), rng.uniform(0, top, (2, size))
    calls = []

    def value(k, point):
        if rugged:
            return sign * float(tables[k][point])
        return sign * float(((mixes[k] @ (point - centres[k])) ** 2).sum())

    def oracle(k):
        def function(inputs):
            calls.append((k, tuple(inputs.tolist())))
            return value(*calls[-1])

        return sid.Oracle(function, x, **declared)

    def objective(point):
        return sign * (cost @ point + 3) + combine(value(k, point) for k in range(2))

    combine = sum if not worst else max if sign > 0 else min
    loads = {point: weights @ point for point in product(range(top + 1), repeat=size)}
    feasible = {p for p, load in loads.items() if (load == room if equal else load <= room)}
    problem = sid.Problem(m, [oracle(0), oracle(1)], combine=combine.__name__)
    return Case(problem, feasible, objective, calls)


def switches(function, size=3, **declared):
    """Free binaries, no objective of the master's own, and one oracle that gets an array."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Binary)
    return sid.Problem(m, [sid.Oracle(function, list(m.x.values()), **declared)])


def run_of(problem, **limits):
    """A run that no method has touched, for tests of its parts."""
    budget = Budget(**limits)
    return sid.methods.Run(
        problem, Evaluator(problem, budget, 0), budget, sid.solvers.Solver(), seed=0
    )
