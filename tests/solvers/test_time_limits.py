"""A solver's own time limit is for each solve, and the run's always holds."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.oracles import Subproblem

from docks import docks, dot, master, recourse


def split_market(m):
    """Adds a market split, which no solver finishes in seconds, and returns its miss."""
    m.take, m.miss = pyo.Var(range(40), domain=pyo.Binary), pyo.Var(bounds=(0, None))
    m.split = pyo.ConstraintList()
    for row in np.random.default_rng(1).integers(0, 100, (5, 40)).tolist():
        for sign in (1, -1):
            m.split.add(sign * (dot(row, m.take) - sum(row) // 2) <= m.miss)
    return m.miss


NATIVE = {"highs": "time_limit", "scip": "limits/time", "gurobi": "TimeLimit", "cbc": "seconds"}


@pytest.mark.parametrize("name", NATIVE)
def test_the_time_limit_of_the_run_holds_beside_a_longer_one_of_the_solver(name):
    m, solver = master(), sid.solvers.Solver(name, options={NATIVE[name]: 600})
    try:
        solver.open()
    except sid.InputError as error:
        pytest.skip(str(error))
    m.rent.expr = m.docks + split_market(m)
    result = sid.solve(docks(m, recourse()), "monolithic", solver=solver, time_limit=0.5)
    assert result.status == "time_limit"
    assert result.seconds < 60


@pytest.mark.parametrize("method", ["sid", "monolithic"])
def test_the_time_limit_of_the_run_ends_a_hard_subproblem(method):
    sub = recourse()
    sub.fines.expr = 5 * sub.late + split_market(sub)
    result = sid.solve(docks(master(), sub), method, time_limit=0.5)
    assert result.status == "time_limit"
    assert result.seconds < 60


def test_the_time_limit_of_a_solver_is_for_each_solve():
    options = {"time_limit": 0.25}
    m, sub, rng = pyo.ConcreteModel(), pyo.ConcreteModel(), np.random.default_rng(0)
    m.x = pyo.Var(range(40), bounds=(0, 10))
    sub.x, sub.y = pyo.Var(range(40)), pyo.Var(range(80), bounds=(0, None))
    sub.met = pyo.Constraint(range(40), rule=lambda s, i: s.x[i] + dot(rng.random(80), s.y) >= 20)
    sub.cost = pyo.Objective(expr=sum(sub.y.values()) + 0.02 * sum(sub.x.values()))
    oracle = Subproblem(sub, sub.x, m.x, solver=sid.solvers.Solver("highs", options=options))
    result = sid.solve(sid.Problem(m, [oracle]), seed=0, max_evaluations=250, time_limit=60)
    assert result.status == "evaluation_limit"  # each solve takes milliseconds
