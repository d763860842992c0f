"""The unit of cost changes no proof. Each right value comes from enumeration or SciPy."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import sid
from sid.oracles import Subproblem

from docks import LIMIT, both_proofs, docks, dot, master, recourse, solves_to
from two_stage import KINDS
from two_stage import two_stage as drawn

PLANTS = {  # prices, capacities, costs of shipping, and each scenario's demands
    "a": ([84, 14, 57], [6, 4, 6], [[13, 6], [11, 3], [18, 1]], [[11, 11], [3, 10], [16, 2]]),
    "b": ([48, 48, 53], [8, 5, 7], [[17, 12], [17, 19], [14, 14]], [[5, 4], [13, 14], [15, 16]]),
    "c": ([46, 54, 83], [9, 9, 4], [[11, 10], [5, 4], [13, 4]], [[9, 10], [4, 8], [9, 11]]),
}
STOCK = {  # prices, yields, costs of buying up to 5 more, and each scenario's demands
    "a": ([72, 86, 31], [[2, 7, 8], [5, 1, 8]], [10, 3], [[10, 21], [32, 21], [38, 5]]),
    "b": ([63, 27, 26], [[1, 9, 6], [3, 6, 7]], [18, 7], [[35, 35], [42, 36], [42, 32]]),
    "c": ([14, 44, 13], [[2, 6, 9], [4, 6, 1]], [9, 10], [[25, 14], [23, 37], [8, 27]]),
    "d": ([47, 50, 70], [[9, 0, 1], [8, 9, 2]], [6, 17], [[21, 15], [38, 15], [21, 30]]),
    "big-m": ([72, 86, 31], [[1e7, 0, 8], [0, 1e7, 8]], [10, 3], [[10, 21], [32, 21], [38, 5]]),
}


def two_stage(prices, demands, fill, unit, penalty=0):
    """`fill` adds a scenario's rows and returns its cost. With no penalty, nothing may be short."""
    m, scenarios = pyo.ConcreteModel(), []
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    m.cost = pyo.Objective(expr=unit * dot(prices, m.x))
    for demand in demands:
        sub = pyo.ConcreteModel()
        sub.x, sub.rows = pyo.Var(range(3)), pyo.ConstraintList()
        short = pyo.Var(range(2), bounds=(0, None if penalty else 0))
        cost = fill(sub, demand, short) + penalty * sum(short.values())
        sub.cost = pyo.Objective(expr=unit * cost)
        scenarios.append(Subproblem(sub, sub.x, m.x, weight=1 / 3))
    return sid.Problem(m, scenarios)


def plants(name, unit):
    """The problem, and its optimum from the extensive form in units of 1."""
    prices, capacities, costs, demands = PLANTS[name]

    def fill(sub, demand, short):
        sub.y, sub.short = pyo.Var(range(3), range(2), bounds=(0, None)), short
        for j in range(2):
            sub.rows.add(sum(sub.y[:, j]) + short[j] >= demand[j])
        for i in range(3):
            sub.rows.add(sum(sub.y[i, :]) <= capacities[i] * sub.x[i])
        return dot(np.ravel(costs).tolist(), sub.y)

    met = np.c_[np.zeros((6, 3)), np.kron(np.eye(3), np.tile(np.eye(2), 3))]
    spare = np.c_[np.tile(np.diag(capacities), (3, 1)), -np.kron(np.eye(9), [1, 1])]
    rows = [LinearConstraint(met, np.ravel(demands)), LinearConstraint(spare, 0)]
    cost, first = np.r_[prices, np.tile(np.ravel(costs), 3) / 3], np.arange(21) < 3
    box = Bounds(0, np.where(first, 4, np.inf))
    right = milp(cost, constraints=rows, integrality=first, bounds=box, options={"mip_rel_gap": 0})
    return two_stage(prices, demands, fill, unit), unit * right.fun


def stock(name, unit=1, penalty=0):
    """The problem, and its optimum by enumeration. No penalty used here is worth paying."""
    prices, yields, costs, demands = STOCK[name]

    def fill(sub, demand, short):
        sub.y, sub.short = pyo.Var(range(2), bounds=(0, 5)), short
        for j in range(2):
            sub.rows.add(dot(yields[j], sub.x) + sub.y[j] + short[j] >= demand[j])
        return dot(costs, sub.y)

    points = itertools.product(range(5), repeat=3)
    bought = {x: np.maximum(demands - np.dot(yields, x), 0) for x in points}
    right = min(np.dot(prices, x) + np.mean(y @ costs) for x, y in bought.items() if y.max() <= 5)
    return two_stage(prices, demands, fill, unit, penalty), unit * right


@pytest.mark.parametrize("plain", [True, False], ids=["plain", "scaled"])
@pytest.mark.parametrize(
    ("family", "name", "unit", "method"),
    [
        (plants, "a", 1e9, "exact"),
        (plants, "a", 1e9, "monolithic"),
        (plants, "b", 1e9, "monolithic"),
        (plants, "c", 1e9, "exact"),
        (stock, "b", 1e-7, "exact"),
        (stock, "c", 1e-7, "monolithic"),
        (stock, "d", 1e-7, "exact"),
    ],
)
def test_the_unit_of_cost_does_not_change_what_is_proven(family, name, unit, method, plain):
    problem, right = family(name, 1 if plain else unit)
    assert solves_to(problem, method, right).notes == []


@pytest.mark.parametrize(
    ("name", "penalty"), [("a", 1e3), ("a", 1e9), ("big-m", 0)], ids=["plain", "penalty", "big-m"]
)
def test_with_a_huge_coefficient_a_proof_ends_soon_and_claims_only_what_is_true(name, penalty):
    problem, right = stock(name, penalty=penalty)
    result = sid.solve(problem, "exact", seed=0, time_limit=LIMIT)
    named = {1e3: "", 1e9: "1e+09 of short", 0: "1e+07 of x"}[penalty]
    assert named in " ".join(result.notes) if named else not result.notes
    assert result.status in ("optimal", "converged")
    assert result.bound is None or result.bound <= right * (1 + 1e-5)
    assert result.status != "optimal" or result.objective == pytest.approx(right, rel=1e-5)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from(KINDS), st.floats(-8, 10))
def test_no_claim_is_false_and_uniform_units_are_always_proven(seed, kind, exponent):
    case = drawn(seed, kind, exponent)
    for method in ("exact", "monolithic"):
        result = sid.solve(case.problem, method, time_limit=30)
        assert case.false_claim(result) is None
        assert case.proven(result) or kind != "uniform"


@pytest.mark.parametrize("unit", [1e-9, 1e10])
@pytest.mark.parametrize("method", ["exact", "lbbd", "sid-classic", "sid", "tabu"])
def test_a_black_box_gives_the_same_point_in_any_unit(method, unit):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(1, 5))
    m.cost = pyo.Objective(expr=unit * 3 * sum(m.x.values()))
    oracle = sid.Oracle(lambda x: unit * (48 / x[0] + 12 / x[1]), m.x, bound=0)
    result = sid.solve(sid.Problem(m, oracle), method)
    assert result.values == {"x[0]": 4, "x[1]": 2}
    assert result.status == ("optimal" if method == "exact" else "converged")


def test_a_penalty_in_a_black_box_is_named_and_does_not_spoil_the_proof():
    m = master()
    oracle = sid.Oracle(lambda x: 1e12 if x < 4 else 30 / x, m.docks, bound=0)
    assert "1e+12" in solves_to(sid.Problem(m, oracle), "exact", 11).notes[0]


@both_proofs
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_big_m_in_the_master_lets_nothing_through_for_free(solver, method):
    m = master(None)
    m.docks.domain, m.built = pyo.Reals, pyo.Var(domain=pyo.Binary)
    m.docks.setub(1e8)
    m.gate, m.rent.expr = pyo.Constraint(expr=m.docks <= 1e8 * m.built), m.docks + 15 * m.built
    pytest.importorskip("pyscipopt" if solver == "scip" else "highspy")
    assert "built" in solves_to(docks(m, recourse()), method, 20, solver=solver).notes[0]


@both_proofs
def test_numbers_too_far_apart_for_a_proof_give_none(method):
    m = master()
    m.built = pyo.Var(domain=pyo.Binary)
    m.gate = pyo.Constraint(expr=m.docks <= 1e11 * m.built)
    result = sid.solve(docks(m, recourse()), method)
    assert (result.status, result.bound) == ("converged", None)
    assert "1e+11 of built" in " ".join(result.notes)


def test_a_bound_that_passes_the_incumbent_is_no_proof():
    class Overconfident:
        def search(self, run):
            run.prove(run.visit(run.first_point()).cost + 1)
            return "optimal"

    with pytest.warns(sid.SidWarning, match="numerical trouble"):
        result = sid.solve(docks(master(), recourse()), Overconfident())
    assert (result.status, result.bound, result.gap) == ("converged", None, None)


@both_proofs
@pytest.mark.parametrize("unit", [1e-8, 1, 1e9])
def test_an_optimum_of_zero_is_proven(unit, method):
    m, sub = master(), recourse()
    m.rent.expr, sub.fines.expr = unit * (m.docks - 5), unit * 5 * sub.late
    result = sid.solve(docks(m, sub), method)
    assert (result.status, result.values["docks"], result.gap) == ("optimal", 5, 0)


def test_a_block_of_rows_is_scaled_anew_for_a_program_in_other_units():
    case = drawn(1990, "uniform")  # the extensive form measures a master's column differently
    result = sid.solve(case.problem, "monolithic")
    assert result.status == "optimal" and case.false_claim(result) is None


def test_rounding_in_a_cut_at_zero_withdraws_no_proof():
    pytest.importorskip("pyscipopt")
    case = drawn(1881, "rows apart")
    result = sid.solve(case.problem, "exact", solver="scip")
    assert result.status == "optimal" and case.false_claim(result) is None
