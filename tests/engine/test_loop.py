"""What a run does with awkward oracles and masters."""

import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import sid

from problems import random_case, switches

METHODS = ["sid", "sid-classic", "lbbd"]


def distance(x):
    return float(np.abs(x - [1, 0, 1]).sum()) + 1


@pytest.mark.parametrize("method", METHODS)
def test_points_that_the_oracle_refuses_are_never_returned(method):
    def picky(x):
        if x[0] == x[2]:
            raise sid.Infeasible
        return distance(x) + x[0]

    result = sid.solve(switches(picky, bound=0), method)
    assert (result.objective, list(result.values.values())) == (2, [0, 0, 1])


@pytest.mark.parametrize("method", METHODS)
def test_an_oracle_that_refuses_everything(method):
    def never(x):
        raise sid.Infeasible

    result = sid.solve(switches(never, bound=0), method)
    assert (result.objective, result.values, result.evaluations) == (None, {}, 8)


@pytest.mark.parametrize("method", METHODS)
def test_an_oracle_may_overwrite_its_input_and_reuse_its_output(method):
    parts = np.zeros(3)

    def careless(x):
        parts[:] = np.abs(x - [1, 0, 1]) + 1
        x[:] = 7
        return parts

    result = sid.solve(switches(careless, bound=0), method)
    assert (result.objective, list(result.values.values())) == (3, [1, 0, 1])


@pytest.mark.parametrize(
    "reply",
    [np.inf, "3", [], [1, np.nan], {"cost": 1}, sid.Outcome(1, slopes=[1, 2])],
    ids=["infinite", "text", "empty", "nan part", "dict", "short slopes"],
)
def test_a_reply_that_is_no_value_names_the_oracle_and_the_point(reply):
    with pytest.raises(sid.OracleError, match=r'"queue" failed at x\[0\]='):
        sid.solve(switches(lambda x: reply, name="queue"))


@pytest.mark.parametrize("sign", [1, -1])
def test_slopes_come_in_the_shape_and_the_sense_of_the_inputs(sign):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(12), domain=pyo.Binary)
    m.own = pyo.Objective(expr=0, sense=pyo.minimize if sign > 0 else pyo.maximize)
    slopes = {j: sign * (j - 3.5) for j in reversed(range(12))}

    def linear(x):
        return sid.Outcome(sum(slopes[j] * x[j] for j in x), slopes=slopes)

    # Flipping each input once would already take 12 evaluations.
    result = sid.solve(sid.Problem(m, [sid.Oracle(linear, m.x)]), target=-8 * sign)
    assert (result.status, result.objective) == ("target", -8 * sign)
    assert result.evaluations < 12


@pytest.mark.parametrize("method", METHODS)
def test_a_variable_that_no_oracle_sees_is_still_optimised(method):
    # The totals for 0 to 3 switches on are 6, 4.5, 3 + 2 and 1.5 + 4.
    problem = switches(lambda x: 6 - 1.5 * x.sum(), bound=0)
    m = problem.master
    m.overtime = pyo.Var(domain=pyo.NonNegativeReals)
    m.cover = pyo.Constraint(expr=m.overtime >= sum(m.x.values()) - 1)
    m.cost = pyo.Objective(expr=2 * m.overtime)
    result = sid.solve(problem, method)
    assert (result.objective, result.values["overtime"]) == (4.5, 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_fixed_input_keeps_its_value_and_the_model_is_unchanged(method, capsys):
    def checked(x):
        assert x[1] == 1
        return distance(x)

    problem = switches(checked, bound=0)
    problem.master.x[1].fix(1)
    problem.master.pprint()
    before = capsys.readouterr().out
    assert sid.solve(problem, method).objective == 2
    problem.master.pprint()
    assert capsys.readouterr().out == before


def test_an_oracle_that_exits_is_an_error_with_a_place():
    with pytest.raises(sid.OracleError, match=r"SystemExit.*test_loop\.py"):
        sid.solve(switches(lambda x: sys.exit(3)))


@pytest.mark.parametrize("method", ["sid", "tabu", "annealing"])
def test_a_run_with_no_point_says_why(method):
    def refuse(x):
        raise sid.Infeasible("the queue overflows")

    assert "refused every point that was tried: the queue overflows" in str(
        sid.solve(switches(refuse), method)
    )
    assert "too small for one point" in str(
        sid.solve(random_case(0).problem, method, max_evaluations=1)
    )


def test_lbbd_warns_of_a_false_bound():
    with pytest.warns(sid.SidWarning, match="beats its bound"):
        sid.solve(switches(lambda x: x.sum() - 9.0, bound=0), "lbbd")


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_what_was_paid_for(method):
    paid = []

    def interrupted(x):
        if len(paid) == 3:
            raise KeyboardInterrupt
        paid.append(distance(x))
        return paid[-1]

    result = sid.solve(switches(interrupted), method)
    assert (result.status, result.evaluations, result.objective) == ("interrupted", 3, min(paid))


def test_noise_that_is_not_declared_is_pointed_out():
    assert "global generator" in str(sid.solve(switches(lambda x: np.random.normal())))
    assert not sid.solve(
        switches(lambda x, rng: rng.normal(), replications=2), max_evaluations=2
    ).notes


def test_an_unreachable_requirement_shows_how_near_it_came():
    problem = switches(sum)
    far = sid.Requirement(problem.oracles[0], at_least=9)
    result = sid.solve(sid.Problem(problem.master, [], requirements=far))
    assert "misses sum >= 9, with 3" in str(result)
