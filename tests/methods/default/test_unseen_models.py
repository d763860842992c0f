"""Plain problems of the kinds that a newcomer brings."""

from contextlib import suppress
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid

from problems import switches


@pytest.mark.parametrize(
    ("domain", "most", "limits"),
    [
        ("Integers", 2_000, {}),
        ("Integers", 100_000, {}),
        ("Reals", 100_000, {}),
        ("Integers", 100_000, {"max_evaluations": 50}),
        ("Reals", 1_000_000, {"max_replications": 5000}),
    ],
    ids=str,
)
def test_a_newsvendor_with_a_generous_bound_orders_about_the_demand(domain, most, limits):
    """The best order is 975."""
    m = pyo.ConcreteModel()
    m.copies = pyo.Var(domain=getattr(pyo, domain), bounds=(0, most))
    m.profit = pyo.Objective(expr=-6 * m.copies, sense=pyo.maximize)

    def sales(copies, rng):
        return 10 * min(copies, rng.normal(1000, 100))

    result = sid.solve(
        sid.Problem(m, [sid.Oracle(sales, m.copies, replications=30)]), seed=1, **limits
    )
    assert 875 <= result.values["copies"] <= 1075


@pytest.mark.parametrize("oracles", [1, 2], ids=["one oracle", "one for each variable"])
def test_the_result_is_no_worse_than_a_feasible_point_that_the_run_evaluated(oracles):
    """There are no constraints, and the oracles share no input, so their best calls add up."""

    def excess(limit):
        m = pyo.ConcreteModel()
        m.pumps = pyo.Var([0, 1], domain=pyo.Integers, bounds=(1, 100))
        m.cost = pyo.Objective(expr=3 * sum(m.pumps.values()))
        groups = [(0, 1)] if oracles == 1 else [(0,), (1,)]
        totals = {group: [] for group in groups}

        def flooding(pumps):
            value = sum(40 * (site + 1) / count for site, count in pumps.items())
            totals[tuple(pumps)].append(value + 3 * sum(pumps.values()))
            return value

        parts = [sid.Oracle(flooding, {i: m.pumps[i] for i in g}, name=str(g)) for g in groups]
        result = sid.solve(sid.Problem(m, parts), max_evaluations=limit)
        return round(result.objective - sum(map(min, totals.values())), 6)

    assert {limit: by for limit in range(3, 25) if (by := excess(limit)) > 0} == {}


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    st.integers(0, 10_000),
    st.sampled_from([[(0, 1, 2, 3)], [(0, 1), (2, 3)], [(0, 1, 2), (1, 2, 3)]]),
    st.sampled_from(["limit", "interrupt", "error"]),
    st.integers(3, 45),
    st.sampled_from([1, -1]),
)
def test_whatever_stops_a_run_no_feasible_point_that_it_evaluated_is_better(
    seed, groups, stop, calls, sign
):
    rng = np.random.default_rng(seed)
    prices, tables = rng.uniform(-1, 2, 4), rng.uniform(0, 9, (2, 6, 6, 6, 6))
    m, seen = pyo.ConcreteModel(), [{} for _ in groups]
    m.x, m.hired = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, 5)), pyo.Var(bounds=(0, None))
    m.room = pyo.Constraint(expr=sum(m.x.values()) <= 13)
    m.cover = pyo.Constraint(expr=m.hired >= m.x[0] - m.x[3])
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m.cost = pyo.Objective(expr=sign * (np.dot(prices, list(m.x.values())) + m.hired), sense=sense)

    def oracle(k):
        def rugged(x):
            if stop != "limit" and sum(map(len, seen)) == calls:
                raise KeyboardInterrupt if stop == "interrupt" else ValueError
            seen[k][tuple(x)] = tables[k][*x].mean()
            return sign * seen[k][tuple(x)]

        return sid.Oracle(rugged, [m.x[j] for j in groups[k]])

    problem = sid.Problem(m, map(oracle, range(len(groups))))
    try:
        result = sid.solve(problem, seed=seed, max_evaluations=calls + (stop != "limit"))
    except sid.OracleError as error:
        result = error.result
    for x in (x for x in product(range(6), repeat=4) if sum(x) <= 13):
        with suppress(KeyError):
            simulated = sum(
                own[tuple(x[j] for j in g)] for own, g in zip(seen, groups, strict=True)
            )
            assert sign * result.objective <= prices @ x + max(x[0] - x[3], 0) + simulated + 1e-9


def test_it_uses_the_whole_of_a_stated_budget():
    result = sid.solve(switches(lambda x: float(x.sum()), 9), max_evaluations=300)
    assert (result.status, result.evaluations) == ("evaluation_limit", 300)


def test_it_seeks_a_small_feasible_region_and_then_its_best_point():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 10))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    miss = sid.Oracle(lambda x: ((x - [2, 7, 4]) ** 2).sum(), list(m.x.values()))
    result = sid.solve(
        sid.Problem(m, [], requirements=sid.Requirement(miss, at_most=0.03)), max_evaluations=150
    )
    assert result.objective == pytest.approx(12.7, abs=0.01)


@pytest.mark.parametrize("feasible_only", [False, True])
def test_a_blend_with_an_equation_and_gates_reaches_its_closed_form(feasible_only):
    m = pyo.ConcreteModel()
    m.x, m.used = pyo.Var(range(5), bounds=(0, 1)), pyo.Var(range(5), domain=pyo.Binary)
    m.total = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.gate = pyo.Constraint(range(5), rule=lambda m, i: m.x[i] <= m.used[i])
    m.fees = pyo.Objective(expr=0.1 * sum(m.used.values()))
    variances = np.array([1.0, 2, 3, 8, 9])
    risk = sid.Oracle(lambda x: variances @ x**2, list(m.x.values()), feasible_only=feasible_only)
    right = min(1 / (1 / variances[:k]).sum() + 0.1 * k for k in range(1, 6))
    assert sid.solve(sid.Problem(m, risk), max_evaluations=250).objective == pytest.approx(
        right, rel=1e-3
    )


def test_it_stops_once_small_oracles_have_been_called_at_all_their_inputs():
    m, loads = pyo.ConcreteModel(), [9, 36, 4, 25, 16]
    m.x = pyo.Var(range(5), domain=pyo.Integers, bounds=(1, 6))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    oracles = [sid.Oracle(lambda x, a=a: a / x, m.x[k]) for k, a in enumerate(loads)]
    result = sid.solve(sid.Problem(m, oracles), max_evaluations=1000)
    assert (result.status, result.objective) == (
        "converged",
        pytest.approx(2 * (3 + 6 + 2 + 5 + 4)),
    )
    assert len(result.history) < 1000


def ring(size=6):
    """Each capacity serves its own demand, or its neighbour's at 4 more. All must be served."""
    rng, m, sub = np.random.default_rng(size), pyo.ConcreteModel(), pyo.ConcreteModel()
    prices, demands = rng.uniform(1, 9, size), rng.uniform(5, 15, size)
    m.x, sub.x = pyo.Var(range(size), bounds=(0, 50)), pyo.Var(range(size))
    m.cost = pyo.Objective(expr=prices @ list(m.x.values()))
    m.room = pyo.Constraint(expr=sum(m.x.values()) <= 1.05 * demands.sum())
    sub.y, sub.rows = pyo.Var(range(size), range(2), bounds=(0, None)), pyo.ConstraintList()
    for i, demand in enumerate(demands):
        sub.rows.add(sub.y[i, 0] + sub.y[i, 1] <= sub.x[i])
        sub.rows.add(sub.y[i, 0] + sub.y[(i + 1) % size, 1] == demand)
    sub.cost = pyo.Objective(expr=4 * sum(sub.y[:, 1]))
    best = demands @ np.minimum(prices, np.roll(prices, -1) + 4)
    return sid.Problem(m, sid.oracles.Subproblem(sub, sub.x, m.x)), best


def test_a_subproblem_without_complete_recourse_shows_the_way_into_its_thin_region():
    problem, best = ring(12)
    assert sid.solve(problem, max_evaluations=10).objective == pytest.approx(best, rel=1e-4)


def test_a_requirement_alone_under_a_worst_case_gives_no_stray_warning():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 4))
    x = list(m.x.values())
    m.cost, m.room = pyo.Objective(expr=sum(x)), pyo.Constraint(expr=sum(x) <= 7)
    enough = sid.Requirement(sid.Oracle(lambda x: x @ [1, 2, 1.5], x), at_least=9)
    wait = sid.Oracle(lambda x: 50 / (1 + x @ [2, 1, 1]), x)
    with np.errstate(invalid="raise"):
        result = sid.solve(
            sid.Problem(m, wait, combine="max", requirements=enough), max_evaluations=60
        )
    assert result.objective == pytest.approx(11)


def test_a_feasible_start_does_not_hide_the_relaxations_way():
    problem, best = ring(12)
    rng = np.random.default_rng(12)
    _, demands = rng.uniform(1, 9, 12), rng.uniform(5, 15, 12)
    result = sid.solve(problem, start={"x": 1.04 * demands}, max_evaluations=20)
    assert result.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(("least", "best"), [(0, 5), (4, 5.8)])
def test_an_unbounded_integer_is_searched_to_the_end_from_a_start(least, best):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.cost = pyo.Objective(expr=m.x)

    def wait(x):
        if x < least:
            raise sid.Infeasible
        return 9 / (1 + x)

    problem = sid.Problem(m, sid.Oracle(wait, m.x))
    assert sid.solve(problem, start={"x": 6}, max_evaluations=200).objective == pytest.approx(best)
