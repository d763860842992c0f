"""Small problems with a nonlinear second stage, and their answers worked out another way."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import brentq, minimize

import sid
from sid.core.cut import Box
from sid.core.program import Effort
from sid.oracles import Subproblem
from sid.solvers.duals import CompiledRelaxation

RATES, RENTS, DEMAND = np.array([4.0, 6.0, 9.0, 5.0]), np.array([3.0, 5.0, 8.0, 2.5]), 11.0


def queues(sign=1, unit=1.0, **keywords):
    """Open sites, and share a demand among their M/M/1 queues. Few sites cannot carry it."""
    sense, sites = pyo.minimize if sign > 0 else pyo.maximize, range(len(RATES))
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.open = pyo.Var(sites, domain=pyo.Binary)
    m.rent = pyo.Objective(expr=sign * unit * sum(RENTS[i] * m.open[i] for i in sites), sense=sense)
    sub.open, sub.flow = pyo.Var(sites), pyo.Var(sites, domain=pyo.NonNegativeReals)
    sub.room = pyo.Constraint(sites, rule=lambda s, i: s.flow[i] <= 0.95 * RATES[i] * s.open[i])
    sub.served = pyo.Constraint(expr=sum(sub.flow.values()) == DEMAND)
    waiting = sum(sub.flow[i] / (RATES[i] - sub.flow[i]) for i in sites)
    sub.waiting = pyo.Objective(expr=sign * unit * 2 * waiting, sense=sense)
    return sid.Problem(m, Subproblem(sub, sub.open, m.open, **{"convex": True} | keywords))


def queue_costs():
    """By the square-root rule: every site that is in use has the same marginal wait."""
    costs = {}
    for chosen in product((0, 1), repeat=len(RATES)):
        rates = RATES[np.flatnonzero(chosen)]
        if 0.95 * rates.sum() >= DEMAND:

            def flows(level, rates=rates):
                return np.clip(rates - level * np.sqrt(rates), 0, 0.95 * rates)

            flow = flows(brentq(lambda level: flows(level).sum() - DEMAND, 0, 10, xtol=1e-14))
            costs[chosen] = RENTS @ chosen + 2 * (flow / (rates - flow)).sum()
    return costs


def quadratic(seed):
    """A convex quadratic subproblem of two integers from 0 to 3, and its value at each point."""
    rng = np.random.default_rng(seed)
    sign, root = rng.choice([1, -1]).item(), rng.integers(-2, 3, (rng.integers(1, 6), 5))
    costs, row = rng.integers(-9, 10, 5), rng.integers(-3, 4, 5)
    least, radius = rng.integers(-6, 5) + 0.3, rng.integers(1, 7) + 0.5
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 3))
    m.cost = pyo.Objective(expr=sign * (m.x[0] - 2 * m.x[1]), sense=sense)
    sub.x, sub.y = pyo.Var(range(2)), pyo.Var(range(3), bounds=(-2, 2))

    def cost(z):
        return sum(np.dot(each, z) ** 2 for each in root) + np.dot(costs, z)

    def slacks(z):
        return [np.dot(row, z) + z[2] / 2 - least, radius - (z[3] - z[0]) ** 2 - (z[4] + z[1]) ** 2]

    both = [*sub.x.values(), *sub.y.values()]
    sub.rows = pyo.Constraint(range(2), rule=lambda _, k: slacks(both)[k] >= 0)
    sub.cost = pyo.Objective(expr=sign * cost(both), sense=sense)
    values = {}
    for x in product(range(4), repeat=2):
        found = minimize(
            lambda y, x=x: cost([*x, *y]),
            np.zeros(3),
            method="SLSQP",
            bounds=[(-2, 2)] * 3,
            constraints={"type": "ineq", "fun": lambda y, x=x: slacks([*x, *y])},
            tol=1e-11,
        )
        if min(slacks([*x, *found.x])) > -1e-6:
            values[x] = sign * found.fun
    return sid.Problem(m, Subproblem(sub, sub.x, m.x)), values


def duals_of(subproblem, lower, upper):
    size = len(subproblem.inputs)
    box = Box(np.full(size, float(lower)), np.full(size, float(upper)), np.zeros(size, bool))
    recourse = subproblem.recourse
    return CompiledRelaxation(recourse, box, recourse.sign, lambda s, p: s.solve(p, Effort()))
