"""The walk over a large assignment, on black boxes that a MIP can stand in for."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import LinearConstraint, milp

import sid

JOBS, MACHINES = 100, 16
RNG = np.random.default_rng(0)
COSTS, SIZES = RNG.uniform(10, 50, (MACHINES, JOBS)), RNG.integers(1, 10, JOBS)
FEES, ROOM = RNG.uniform(0, 10, (MACHINES, JOBS)), 1.15 * SIZES.sum() / MACHINES
FINE = 20.0
"""For a job that is left undone, where that is allowed."""


def shop(form):
    """Jobs on machines with limited room, which each form states in another way."""
    sign, m = -1 if form == "maximised" else 1, pyo.ConcreteModel()
    m.x = pyo.Var(range(MACHINES), range(JOBS), domain=pyo.Binary)
    x = np.reshape(list(m.x.values()), (MACHINES, JOBS))
    m.once, m.room = pyo.ConstraintList(), pyo.ConstraintList()
    for options in x.T:
        m.once.add(sum(options) <= 1 if form == "optional" else sum(options) == 1)
    for own in x if form not in ("required", "refused") else ():
        m.room.add(sum(SIZES * own) <= ROOM)
    fees = (FEES * x).sum() + (FINE * (JOBS - x.sum()) if form == "optional" else 0)
    m.fees = pyo.Objective(expr=sign * fees, sense=pyo.minimize if sign > 0 else pyo.maximize)

    def run(machine, chosen, rng=None):
        if form == "refused" and SIZES @ chosen > ROOM:
            raise sid.Infeasible
        cost = COSTS[machine] @ chosen + (rng.normal() if rng else 0)
        return {"cost": sign * cost, "size": SIZES @ chosen}

    sample = 2 if form == "noisy" else None
    runs = [sid.Oracle(partial(run, k), list(x[k]), replications=sample) for k in range(MACHINES)]
    limits = [sid.Requirement(each["size"], at_most=ROOM) for each in runs if form == "required"]
    return sid.Problem(m, [each["cost"] for each in runs], requirements=limits)


def bound(optional):
    """That of the LP, which the optimum is within about 1 % of."""
    once = LinearConstraint(np.tile(np.eye(JOBS), MACHINES), not optional, 1)
    room = LinearConstraint(np.kron(np.eye(MACHINES), SIZES), ub=np.floor(ROOM))
    costs = (COSTS + FEES - FINE * optional).ravel()
    return milp(costs, constraints=[once, room], bounds=(0, 1)).fun + FINE * JOBS * optional


@pytest.mark.parametrize("form", ["rows", "maximised", "optional", "required", "refused", "noisy"])
def test_it_comes_close_to_the_bound_with_a_few_probes_a_pair(form):
    result = sid.solve(shop(form), max_evaluations=3000)
    x = np.reshape(list(result.values.values()), (MACHINES, JOBS))
    cost = ((COSTS + FEES) * x).sum() + FINE * (JOBS - x.sum())
    assert (x @ SIZES <= ROOM).all()
    assert set(x.sum(axis=0)) == ({0, 1} if form == "optional" else {1})
    assert abs(result.objective) == pytest.approx(cost, abs=5 if form == "noisy" else 1e-6)
    # A refusal does not say by how much the room is exceeded, so it takes longer to get as close.
    assert cost <= (1.15 if form == "refused" else 1.1) * bound(form == "optional")


def test_it_balances_a_worst_case():
    base = shop("rows")
    base.master.fees.deactivate()
    result = sid.solve(sid.Problem(base.master, base.oracles, combine="max"), max_evaluations=5000)
    assert result.objective <= 1.2 * COSTS.min(axis=0).sum() / MACHINES


def test_workers_and_a_resumed_run_give_the_same_answer(tmp_path):
    problem = shop("rows")
    alone = sid.solve(problem, max_evaluations=1500, out=tmp_path)
    with ThreadPoolExecutor(3) as pool:
        assert sid.solve(problem, max_evaluations=1500, executor=pool).values == alone.values
    assert sid.resume(tmp_path, problem).values == alone.values


def test_a_limit_within_a_turn_loses_no_gain():
    problem = shop("rows")
    start = sid.solve(problem, max_evaluations=MACHINES)
    assert sid.solve(problem, start=start, max_evaluations=MACHINES + 80).gain.mean < 0
