"""Small random problems of every kind that `exact` can prove, with their enumerated optimum."""

from itertools import product

import numpy as np
import pyomo.environ as pyo

import sid


def box_model(rng, sign, size=3):
    """Integers with negative bounds too, a random cost, and one row that some point meets."""
    lower = rng.integers(-2, 2, size)
    upper = lower + rng.integers(1, 4, size)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), domain=pyo.Integers, bounds=lambda _, j: (lower[j], upper[j]))
    cost, row = rng.uniform(-2, 2, size), rng.integers(1, 4, size)
    limit = row @ rng.integers(lower, upper + 1) + rng.integers(3)
    model.row = pyo.Constraint(expr=np.dot(row, list(model.x.values())) <= limit)
    model.cost = pyo.Objective(
        expr=np.dot(cost, list(model.x.values())) - 3,
        sense=pyo.minimize if sign > 0 else pyo.maximize,
    )
    points = np.array(list(product(*map(range, lower, upper + 1))))
    return model, points, points @ cost - 3, points @ row <= limit


def table_oracle(rng, model, points, sign, kind, holes):
    """An oracle that looks its parts up in a random table."""
    lower, shape = points.min(axis=0), np.ptp(points, axis=0) + 1
    table = rng.normal(0, 4, (*shape, 2 if kind == "parts" else 1))
    declared, refused = {}, rng.random(shape) < 0.25 * holes
    if kind != "bound":
        table = np.abs(table) * (rng.random(table.shape) < 0.3)
        for axis in range(len(shape)):
            table = table.cumsum(axis)
        way = rng.choice([1, -1])
        table = way * table - 5
        declared["monotone"] = "increasing" if way > 0 else "decreasing"
        costs = sign * table.sum(axis=-1)
        refused = costs > np.quantile(costs, 0.6 if holes else 1)
    else:
        declared["bound"] = sign * ((sign * table).min() - rng.random())

    def function(x):
        if refused[tuple(x - lower)]:
            raise sid.Infeasible
        return table[tuple(x - lower)]

    values = np.where(refused, np.nan, table.sum(axis=-1)).ravel()
    return sid.Oracle(function, list(model.x.values()), **declared), values


def covering_oracle(rng, model, points, sign, kind, holes):
    """Cover two demands that depend on the inputs, with an LP or a MIP."""
    size, top = points.shape[1], 3 if holes else 40
    price, effect, need = rng.uniform(1, 4, 2), rng.uniform(-1, 1, (2, size)), rng.uniform(0, 3, 2)
    weight = rng.uniform(0.5, 2)
    sub = pyo.ConcreteModel()
    sub.copy = pyo.Var(range(size))
    sub.y = pyo.Var(range(2), domain=pyo.Integers if kind == "mip" else pyo.Reals, bounds=(0, top))
    sub.cover = pyo.Constraint(
        range(2), rule=lambda m, i: m.y[i] >= need[i] + np.dot(effect[i], list(m.copy.values()))
    )
    sub.cost = pyo.Objective(
        expr=sign * (price[0] * sub.y[0] + price[1] * sub.y[1] - 7),
        sense=pyo.minimize if sign > 0 else pyo.maximize,
    )
    y = np.maximum(need + points @ effect.T, 0)
    y = np.ceil(y) if kind == "mip" else y
    values = np.where((y > top).any(axis=1), np.nan, weight * sign * (y @ price - 7))
    return sid.oracles.Subproblem(sub, sub.copy, model.x, weight=weight), values


def case(seed, sign, kinds, holes=False, worst=False):
    """The problem, every point of its box, each oracle's value there, and the optimum or None."""
    rng = np.random.default_rng(seed)
    model, points, own, allowed = box_model(rng, sign)
    made = [
        (covering_oracle if kind in ("lp", "mip") else table_oracle)(
            rng, model, points, sign, kind, holes
        )
        for kind in kinds
    ]
    values = np.array([each for _, each in made])
    total = own + (sign * (sign * values).max(axis=0) if worst else values.sum(axis=0))
    costs = (sign * total)[allowed & ~np.isnan(total)]
    combine = "sum" if not worst else "max" if sign > 0 else "min"
    problem = sid.Problem(model, [oracle for oracle, _ in made], combine=combine)
    return problem, points, values, sign * costs.min() if len(costs) else None
