from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import stats

import sid
from sid.methods import Simheuristic

MEAN = np.array([3.0, 3.2, 3.4, 3.6, 3.8])
HIDDEN = np.array([2.0, 0, 0.5, 0, 0])
"""Delays that the deterministic counterpart does not know of."""


def flow_time(order, times=MEAN):
    return np.cumsum(times[..., list(order)], axis=-1).sum(axis=-1)


def sequencing():
    orders = sid.Permutations(5, greedy=True)

    def simulate(order, rng, count):
        return flow_time(order, MEAN + HIDDEN * rng.exponential(1, (count, 5)))

    return sid.Problem(
        orders, sid.Oracle(simulate, orders, replications=200, batch=50, estimate=flow_time)
    )


def any_order(base, loss, rng):
    return rng.permutation(5)


def test_simulation_steers_past_the_deterministic_optimum():
    result = sid.solve(sequencing(), Simheuristic(engine=any_order, patience=400))
    values = {order: flow_time(order, MEAN + HIDDEN) for order in permutations(range(5))}
    assert result.details["deterministic"]["point"] == (0, 1, 2, 3, 4)
    assert values[result.solution] < min(values.values()) + 0.15 < values[0, 1, 2, 3, 4]
    assert (0, 1, 2, 3, 4) in [each.point for each in result.elite]
    assert {len(each.samples) for each in result.elite} == {4000}


@pytest.mark.parametrize("engine", ["ils", "multistart"])
def test_without_noise_it_is_the_metaheuristic_and_simulates_little(engine):
    orders, weights = sid.Permutations(7), np.random.default_rng(0).random((7, 7))

    def cost(order):
        return weights[order[:-1], order[1:]].sum()

    problem = sid.Problem(orders, sid.Oracle(cost, orders, estimate=cost))
    result = sid.solve(problem, Simheuristic(engine=engine, patience=40))
    assert result.objective == pytest.approx(min(map(cost, permutations(range(7)))))
    assert result.evaluations < 12


def projects(means, spreads):
    """Pick one, for the least cost."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(means)), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(m.x.values()) == 1)
    x = list(m.x.values())
    oracle = sid.Oracle(
        lambda x, rng, count: rng.normal(x @ means, x @ spreads, count),
        x,
        replications=500,
        batch=500,
        estimate=np.dot(means, x),
    )
    return sid.Problem(m, oracle)


@pytest.mark.parametrize(
    ("choice", "winner"),
    [
        ({}, 0),
        ({"choose": "cvar"}, 1),
        ({"choose": "quantile"}, 1),
        ({"choose": "spread"}, 2),
        ({"choose": "probability", "limit": 9}, 0),
        ({"choose": "probability", "limit": 13}, 1),
    ],
)
def test_the_choice_by_risk(choice, winner):
    problem = projects(np.array([10, 11, 14.0]), np.array([4, 1, 0.2]))
    result = sid.solve(problem, Simheuristic(patience=8, **choice))
    assert result.values[f"x[{winner}]"] == 1


def test_the_risk_analysis_matches_the_normal_distribution():
    result = sid.solve(projects(np.array([10, 11.0]), np.array([4, 1])), Simheuristic(patience=8))
    risk, z = result.risk(0.9, limit=12), stats.norm.ppf(0.9)
    expected = {"mean": 10, "spread": 4, "quantile": 10 + 4 * z, "probability": stats.norm.cdf(0.5)}
    expected |= {"cvar": 10 + 4 * stats.norm.pdf(z) / 0.1, "replications": 10_000}
    assert risk.rows[0] == pytest.approx(expected, rel=0.03)
    assert (risk.choose("mean"), risk.choose("cvar")) == (0, 1)
    assert "P(<= 12)" in str(risk)
    with pytest.raises(sid.InputError, match="needs a limit"):
        result.risk().choose("probability")


def test_a_master_gives_its_distinct_good_solutions():
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    gain, weight, clash = rng.uniform(1, 2, 7), rng.uniform(1, 2, 7), rng.uniform(0, 0.2, (7, 7))
    m.x = pyo.Var(range(7), domain=pyo.Binary)
    x = list(m.x.values())
    m.room = pyo.Constraint(expr=np.dot(weight, x) <= 5)
    m.sense = pyo.Objective(expr=0, sense=pyo.maximize)

    def value(x):
        return gain @ x - x @ clash @ x

    problem = sid.Problem(m, sid.Oracle(value, x, estimate=np.dot(gain, x)))
    result = sid.solve(problem, Simheuristic(patience=60))
    fitting = [p for p in map(np.array, product((0, 1), repeat=7)) if weight @ p <= 5]
    assert result.objective == pytest.approx(max(map(value, fitting)))
    assert result.details["deterministic"]["estimate"] == pytest.approx(
        max(gain @ p for p in fitting)
    )
    assert result.evaluations < len(fitting)


def test_the_paired_test_and_growth_change_the_samples():
    def spent(**options):
        method = Simheuristic(engine=any_order, patience=100, long=2, **options)
        return sid.solve(sequencing(), method).replications

    assert spent(growth=None) < spent(growth=None, paired=False) < spent(growth=3, paired=False)


def test_the_default_on_a_space_with_an_estimate_keeps_its_budget():
    result = sid.solve(sequencing(), max_replications=3000)
    assert result.method == "simheuristic" and result.replications <= 3000 and result.interval


@pytest.mark.parametrize("noted", [True, False])
def test_a_counterpart_with_no_estimate_at_all_is_noted(noted):
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    m.cost = pyo.Objective(expr=m.stock)
    held = sid.Oracle(float, m.stock, estimate=None if noted else m.stock)
    problem = sid.Problem(m, [], requirements=sid.Requirement(held, at_least=4))
    result = sid.solve(problem, "simheuristic", max_evaluations=2)
    assert any("No oracle has an estimate" in note for note in result.notes) == noted


def test_a_requirement_that_the_counterpart_does_not_know():
    orders = sid.Permutations(5)
    late = sid.Requirement(sid.Oracle(lambda order: order.index(0), orders), at_least=3)
    problem = sid.Problem(
        orders, sid.Oracle(flow_time, orders, estimate=flow_time), requirements=late
    )
    assert sid.solve(problem).solution == (1, 2, 3, 0, 4)


def test_mistakes_are_named():
    orders = sid.Permutations(3)
    with pytest.raises(sid.InputError, match="has no estimate"):
        sid.solve(sid.Problem(orders, sid.Oracle(sum, orders)), "simheuristic")
    with pytest.raises(sid.OracleError, match=r"estimate of oracle .* ZeroDivisionError"):
        sid.solve(sid.Problem(orders, sid.Oracle(sum, orders, estimate=lambda order: 1 / 0)))
    with pytest.raises(sid.InputError, match="does not fit"):
        sid.solve(sequencing(), Simheuristic(engine="master"))
