"""Inputs that are expressions, bounds that are implied, and rows that even a probe keeps."""

from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.oracles import Subproblem

from docks import best, docks, master, recourse

SIZES, PRICES = [25.4, 50.8, 101.6, 457.2], [2, 5, 9, 30]
METHODS = ["sid", "exact", "sid-classic", "lbbd", "tabu", "annealing", "genetic", "swarm"]


def pipes():
    m = pyo.ConcreteModel()
    m.size = pyo.Var(range(3), [2, 0, 3, 1], domain=pyo.Binary)
    m.one = pyo.Constraint(range(3), rule=lambda m, p: sum(m.size[p, :]) == 1)
    m.cost = pyo.Objective(expr=sum(PRICES[k] * m.size[p, k] for p, k in m.size))
    m.diameter = pyo.Expression(
        range(3), rule=lambda m, p: sum(SIZES[k] * m.size[p, k] for k in range(4))
    )
    return m


def loss(diameters):
    assert set(diameters.values()) <= set(SIZES)
    return sum(200 * (p + 1) / each for p, each in diameters.items())


@pytest.mark.parametrize("method", METHODS)
def test_the_function_gets_the_value_of_an_expression(method):
    m = pipes()
    oracle = sid.Oracle(loss, m.diameter, bound=0, monotone="decreasing")
    result = sid.solve(sid.Problem(m, oracle), method)
    costs = (
        sum(PRICES[k] for k in x) + loss(dict(enumerate(SIZES[k] for k in x)))
        for x in product(range(4), repeat=3)
    )
    assert oracle.feasible_only and result.objective == pytest.approx(min(costs))
    assert (result.status == "optimal") == (method == "exact")


def test_a_start_may_give_the_expression_or_only_what_is_chosen():
    m = pipes()
    problem = sid.Problem(m, sid.Oracle(loss, m.diameter))
    for start in (
        {"diameter": {0: 50.8, 1: 25.4, 2: 457.2}},
        {"size": {(0, 1): 1, (1, 0): 1, (2, 3): 1}},
    ):
        result = sid.solve(problem, start=start, max_evaluations=1)
        assert [n for n, v in result.values.items() if v] == ["size[0,1]", "size[1,0]", "size[2,3]"]


@pytest.mark.parametrize("method", ["exact", "monolithic", "sid"])
def test_a_subproblem_may_read_an_expression(method):
    m, sub = master(), recourse()
    problem = sid.Problem(m, Subproblem(sub, sub.berths, 1.5 * m.docks + 0.25))
    assert sid.solve(problem, method).objective == pytest.approx(best(trucks=4.75, rates=(1.5,)))


def test_a_whole_expression_gives_an_integer_and_a_nonlinear_one_is_refused():
    m, kinds = master(), set()
    oracle = sid.Oracle(
        lambda total: kinds.add(type(total)) or 30 / total, 2 * m.docks + 1, bound=0
    )
    assert sid.solve(sid.Problem(m, oracle), "exact").objective == 3 + 30 / 7
    assert kinds == {int}
    with pytest.raises(sid.InputError, match=r"docks\*\*2, which is nonlinear"):
        sid.Oracle(float, [m.docks**2])


@pytest.mark.parametrize("method", ["sid", "exact", "annealing"])
@pytest.mark.parametrize("together", [False, True], ids=["one row", "two rows"])
def test_bounds_may_be_implied_by_the_constraints(together, method):
    m = master(None)
    m.spare, m.rows = pyo.Var(bounds=(None if together else 0, None)), pyo.ConstraintList()
    m.rows.add(m.docks + m.spare <= 3.5)
    if together:
        m.rows.add(m.docks - m.spare <= 3.5)
    assert sid.solve(docks(m, recourse()), method).objective == best(range(4))


def test_only_the_default_takes_a_missing_bound_and_only_with_a_start():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2))
    problem = sid.Problem(m, sid.Oracle(lambda x: (x[0] - 700) ** 2 + (x[1] + 3) ** 2, m.x))
    start = {"x": {0: 1, 1: 0}}
    result = sid.solve(problem, start=start, max_evaluations=150)
    assert list(result.values.values()) == pytest.approx([700, -3], abs=0.01)
    for settings in ({}, {"method": "tabu", "start": start}):
        with pytest.raises(sid.InputError, match=r"x\[0\].*needs a lower and an upper bound"):
            sid.solve(problem, **settings)


@pytest.mark.parametrize("method", ["sid", "exact", "tabu"])
@pytest.mark.parametrize("bound", [0, None])
def test_probes_keep_equations_and_choices_among_the_inputs(bound, method):
    m = pyo.ConcreteModel()
    m.share, m.pick = (
        pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 5)),
        pyo.Var(range(3), domain=pyo.Binary),
    )
    m.total = pyo.Constraint(expr=sum(m.share.values()) == 5)
    m.one = pyo.Constraint(expr=sum(m.pick.values()) <= 1)

    def delay(x):
        assert x[:3].sum() == 5 and x[3:].sum() <= 1
        return float(([9, 4, 1] / (1 + x[:3] + x[3:])).sum())

    oracle = sid.Oracle(
        delay, [*m.share.values(), *m.pick.values()], bound=bound, monotone="decreasing"
    )
    points = (
        np.array(x)
        for x in product(*[range(6)] * 3, *[range(2)] * 3)
        if sum(x[:3]) == 5 and sum(x[3:]) <= 1
    )
    assert sid.solve(sid.Problem(m, oracle), method).objective == pytest.approx(
        min(map(delay, points))
    )
