"""Random second stages in which binary inputs open capacities, and their values by enumeration."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import LinearConstraint, milp

import sid
from sid.oracles import Subproblem


def gated(seed, scenarios=1, inputs=3, whole=False):
    """The problem; and by point, each scenario's cost (negated when maximising), or infinity."""
    rng = np.random.default_rng(seed)
    sign, width = rng.choice([1, -1]).item(), 2 * inputs + 2
    tops = np.where(rng.random(inputs) < 0.8, 1, 2)
    lower = rng.choice([0, 0, 0, -2, -np.inf], width)
    upper = rng.choice([1, 3, 5, np.inf], width)
    upper[np.isinf(lower)] = 4
    cost = rng.integers(-9, 10, width) * 1.0
    cost = np.where(np.isinf(upper), np.abs(cost), np.where(np.isinf(lower), -np.abs(cost), cost))
    rows = []
    for j in range(inputs):
        for kind in rng.choice(["gate", "bounds", "floor", "shared"], 2):
            own, link = np.zeros(width), np.zeros(inputs)
            if kind == "gate":
                own[[2 * j, 2 * j + 1, rng.integers(width)]] = rng.choice([1, 2, 3, -1], 3)
                link[j] = -rng.choice([2, 5, 400])
            elif kind == "shared":
                own[:], link[:] = rng.choice([0, 0, 0, 1, -1], width), rng.integers(-2, 2, inputs)
            else:
                own[2 * j + rng.integers(2)] = 1 if kind == "bounds" else -2
                link[j] = -rng.choice([1, 2, 50]) if kind == "bounds" else 1
            rows.append(np.append(link, own) * (way := rng.choice([1, -1])))
            rows[-1] = np.append(rows[-1], way)
    matrix, ways = np.array(rows)[:, :-1], np.array(rows)[:, -1]
    integer = whole & (rng.random(width) < 0.6)

    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(range(inputs), domain=pyo.Integers, bounds=lambda _, j: (0, tops[j]))
    prices = rng.integers(0, 12, inputs)
    m.cost = pyo.Objective(expr=sign * np.dot(prices, list(m.x.values())), sense=sign)
    sub.x, sub.y = (
        pyo.Var(range(inputs)),
        pyo.Var(range(width), bounds=lambda _, k: (lower[k], upper[k])),
    )
    for k in np.flatnonzero(integer):
        sub.y[k].domain = pyo.Integers
    sub.side = pyo.Param(range(len(matrix)), mutable=True, initialize=0)
    both, sub.rows = [*sub.x.values(), *sub.y.values()], pyo.ConstraintList()
    for k, row in enumerate(matrix):
        body = sum(a * v for a, v in zip(row, both, strict=True) if a) + 0 * both[0]
        sub.rows.add(body <= sub.side[k] if ways[k] > 0 else body >= -sub.side[k])
    sub.cost = pyo.Objective(expr=sign * (np.dot(cost, both[inputs:]) + 3 + both[0]), sense=sign)
    oracles, sides = [], rng.choice([0, 0, 0.5, 1, 2.5], (scenarios, len(matrix)))
    for side in sides:
        sub.side.store_values(dict(enumerate(side)))
        oracles.append(Subproblem(sub, sub.x, m.x, weight=1 / scenarios))

    def value(x, side):
        limits = side - ways * (matrix[:, :inputs] @ x)
        every = LinearConstraint(ways[:, None] * matrix[:, inputs:], ub=limits)
        found = milp(cost, constraints=every, bounds=(lower, upper), integrality=integer)
        return (found.fun + 3 + x[0]) / scenarios if found.success else np.inf

    points = product(*(range(top + 1) for top in tops))
    values = {x: np.array([value(x, side) for side in sides]) for x in points}
    return sid.Problem(m, oracles), values, min(prices @ x + v.sum() for x, v in values.items())
