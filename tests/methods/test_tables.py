"""`exact` on several small oracles, against enumeration."""

import math
import shutil
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.methods.exact.tables import Tables


def departments(seed, top=3):
    """Three departments of two or three resources, which may overlap or be expressions."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    sign = int(rng.choice([1, -1]))
    worst, holes, limit, derived, penalty, shared = rng.random(6) < 0.35
    unit, prices = 10.0 ** rng.integers(-5, 7), rng.integers(-1, 9, 6)
    m.x = pyo.Var(range(6), domain=pyo.Integers, bounds=(1, top))
    x = np.array(list(m.x.values()))
    m.budget = pyo.Constraint(expr=sum(x) <= 4 * top + 1)
    m.cost = pyo.Objective(expr=sign * unit * (prices @ x - 20), sense=sign)
    weights = rng.uniform(0.5, 2, (3, 3))

    def inputs(x, k):
        own = [x[2 * k], x[2 * k + 1], x[2 * k - 1]][: 2 + shared]
        return [own[0] + own[1] if derived and not k else own[0], *own[1:]]

    def loss(given, k):
        size = np.array(given) @ weights[k, : len(given)]
        if holes and k == 1 and size < 4:
            raise sid.Infeasible
        return unit * (1e9 if penalty and size < 3.5 else 90 / np.sqrt(size) - 30)

    def total(point):
        try:
            losses = [loss(inputs(point, k), k) for k in range(3)]
        except sid.Infeasible:
            return math.inf
        if sum(point) > 4 * top + 1 or (limit and losses[2] > 8 * unit):
            return math.inf
        return unit * (prices @ point - 20) + (max if worst else sum)(losses)

    declared = [{"monotone": "decreasing" if sign > 0 else "increasing"}] * 3
    declared[2] = {"bound": -sign * 30 * unit} if seed % 3 == 0 else declared[2]
    oracles = [
        sid.Oracle(lambda v, k=k: sign * loss(v, k), inputs(x, k), **declared[k]) for k in range(3)
    ]
    needs = sid.Requirement(oracles[2], **{"at_most" if sign > 0 else "at_least": sign * 8 * unit})
    combine = "sum" if not worst else "max" if sign > 0 else "min"
    problem = sid.Problem(m, oracles, combine=combine, requirements=[needs] * int(limit))
    return problem, min(map(total, product(range(1, top + 1), repeat=6)))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_tables_agree_with_enumeration(seed):
    problem, best = departments(seed)
    result = sid.solve(problem, "exact")
    if math.isinf(best):
        assert result.status == "infeasible"
        return
    assert (result.status, problem.sign * result.objective) == ("optimal", pytest.approx(best))
    bounds = [each.bound for each in (*result.history, result) if each.bound is not None]
    assert max(problem.sign * np.array(bounds)) <= best + 1e-7 * abs(best)


def test_a_first_plan_at_a_penalty_does_not_make_cbc_lose_the_optimum():
    if not shutil.which("cbc"):
        pytest.skip("CBC is not installed")
    problem, best = departments(348)
    result = sid.solve(problem, "exact", solver="cbc")
    assert (result.status, problem.sign * result.objective) == ("optimal", pytest.approx(best))


def wards(count, bump=0):
    m, loads = pyo.ConcreteModel(), np.linspace(100, 400, count)
    m.x = pyo.Var(range(count), range(2), domain=pyo.Integers, bounds=(1, 6))
    m.cost = pyo.Objective(expr=5 * sum(m.x[:, 0]) + 8 * sum(m.x[:, 1]))

    def wait(x, load):
        return load / np.sqrt(x[0] * (1 + x[1])) + bump * (x[0] == 5)

    oracles = [
        sid.Oracle(lambda x, load=load: wait(x, load), list(m.x[k, :]), monotone="decreasing")
        for k, load in enumerate(loads)
    ]
    plans = list(product(range(1, 7), repeat=2))
    best = sum(min(5 * x[0] + 8 * x[1] + wait(x, load) for x in plans) for load in loads)
    return sid.Problem(m, oracles), best


def test_tables_alone_prove_many_small_oracles_without_all_of_their_points(monkeypatch):
    monkeypatch.delattr("sid.methods.exact.proof.Proof._solve")
    problem, best = wards(12)
    result = sid.solve(problem, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert result.evaluations < 0.8 * 12 * 36


def test_tables_withdraw_their_proof_if_an_oracle_is_not_monotone():
    with pytest.warns(sid.SidWarning, match="withdrawn.*declared decreasing, but gives"):
        assert sid.solve(wards(2, bump=40)[0], "exact", max_evaluations=45).bound is None


@pytest.mark.parametrize("tabulated", [True, False])
@pytest.mark.parametrize("obstacle", ["equation", "refusal"])
def test_an_oracle_with_no_best_corner_is_proven_beside_another(obstacle, tabulated, monkeypatch):
    monkeypatch.setattr("sid.methods.exact.tables.MOST_POINTS", 1000 * tabulated)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 3))
    m.cost = pyo.Objective(expr=2 * m.x[0] + 3 * m.x[1])
    if obstacle == "equation":
        m.room = pyo.Constraint(expr=m.x[0] + m.x[1] == 4)

    def wait(x):
        if x.sum() > 4:
            raise sid.Infeasible
        return 30 / (1 + x[0]) + 40 / (1 + x[1])

    oracles = [
        sid.Oracle(wait, list(m.x.values()), monotone="decreasing"),
        sid.Oracle(lambda x: 20 / (1 + x), m.x[0], monotone="decreasing"),
    ]
    result = sid.solve(sid.Problem(m, oracles), "exact", time_limit=30)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10 + 50 / 3 + 40 / 3))


@pytest.mark.parametrize("tabulated", [True, False])
def test_reused_points_beyond_a_tightened_bound_do_not_count_against_a_cut(
    tabulated, monkeypatch, tmp_path
):
    monkeypatch.setattr("sid.methods.exact.tables.MOST_POINTS", 1000 * tabulated)
    problem, _ = wards(1)
    sid.solve(problem, "exact", out=tmp_path / "first")
    problem.master.x[0, 1].setub(1)
    result = sid.solve(problem, "exact", reuse=tmp_path / "first")
    best = min(5 * x + 8 + 100 / np.sqrt(2 * x) for x in range(1, 7))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_a_contradiction_from_independent_samples_is_not_blamed_on_the_declaration():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(1, 12))
    noisy = sid.Oracle(lambda x, rng: rng.normal(1 / x), m.x, replications=2, monotone="decreasing")
    with pytest.warns(sid.SidWarning, match='withdrawn.*sampling="common"'):
        sid.solve(sid.Problem(m, noisy), "exact", sampling="independent", max_replications=200)


@pytest.mark.parametrize("as_expression", [True, False])
def test_a_refusal_on_the_good_side_is_no_proof_that_all_is_infeasible(as_expression):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    m.cost = pyo.Objective(expr=-m.x)

    def wait(room):
        if room > 6 + as_expression:
            raise sid.Infeasible
        return 30 / (1 + room - as_expression)

    inputs = m.x + 1 if as_expression else m.x
    oracle = sid.Oracle(wait, inputs, monotone="decreasing", bound=0, feasible_only=True)
    result = sid.solve(
        sid.Problem(m, oracle), sid.methods.Exact(cuts="monotone"), max_evaluations=6
    )
    assert result.objective == pytest.approx(30 / 7 - 6)


def test_a_table_that_may_not_be_probed_needs_few_milps(monkeypatch):
    solve, whole = Tables._solve, []
    monkeypatch.setattr(Tables, "_solve", lambda t, **k: whole.append(k["whole"]) or solve(t, **k))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    x = list(m.x.values())
    m.cost, m.room = pyo.Objective(expr=2 * sum(x)), pyo.Constraint(expr=sum(x) <= 7)

    def wait(x):
        return (np.array([30, 50, 20]) / (1 + np.array(x))).sum()

    oracle = sid.Oracle(wait, x, monotone="decreasing", feasible_only=True, bound=0)
    best = min(2 * sum(x) + wait(x) for x in product(range(5), repeat=3) if sum(x) <= 7)
    result = sid.solve(sid.Problem(m, oracle), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert sum(whole) <= 1 < len(whole)
