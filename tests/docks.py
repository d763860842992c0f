"""Rent docks, and pay a fine for each truck that finds none."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.oracles import Subproblem

LIMIT = 8
both_proofs = pytest.mark.parametrize("method", ["exact", "monolithic"])


def dot(numbers, variables):
    return sum(a * v for a, v in zip(numbers, variables.values(), strict=True))


def solves_to(problem, method, right, **settings):
    result = sid.solve(problem, method, time_limit=1 if method == "sid" else LIMIT, **settings)
    assert result.objective == pytest.approx(right, rel=1e-5, abs=0), result.status
    assert result.status == "optimal" or method == "sid"
    return result


def master(most=10):
    m = pyo.ConcreteModel()
    m.docks = pyo.Var(domain=pyo.Integers, bounds=(0, most))
    m.rent = pyo.Objective(expr=m.docks)
    return m


def recourse(sub=None):
    sub = pyo.ConcreteModel() if sub is None else sub
    sub.berths, sub.late = pyo.Var(), pyo.Var(bounds=(0, None))
    sub.trucks, sub.rate = (pyo.Param(initialize=v, mutable=True) for v in (5, 1))
    sub.served = pyo.Constraint(expr=sub.rate * sub.berths + sub.late >= sub.trucks)
    sub.fines = pyo.Objective(expr=5 * sub.late)
    return sub


def docks(m, sub):
    return sid.Problem(m, [Subproblem(sub, sub.berths, m.docks)])


def best(choices=range(11), trucks=5, rates=(1,)):
    return min(x + np.mean([5 * max(trucks - rate * x, 0) for rate in rates]) for x in choices)
