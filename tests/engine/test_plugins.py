"""A user's own method and cut family, and one cut an iteration with several oracles."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.cuts import Cut
from sid.methods import Classic

from problems import random_case, switches


class Everything:
    def search(self, run):
        for point in 2 * list(np.ndindex(*[2] * 4)):
            run.visit(np.array(point, dtype=float))
        return "converged"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_users_method_gets_the_cache_and_the_check_of_its_points(sign):
    case = random_case(0, sign=sign, rugged=True, equal=True)
    result = sid.solve(case.problem, Everything())
    assert (result.method, result.objective) == ("Everything", pytest.approx(case.optimum))
    assert sorted(case.calls) == sorted((k, point) for k in (0, 1) for point in case.feasible)
    assert sum(i.objective is not None for i in result.history) == 2 * len(case.feasible)


def test_a_users_method_is_stopped_at_a_limit():
    result = sid.solve(switches(lambda x: -x.sum(), 4), Everything(), max_evaluations=4)
    assert (result.status, result.objective) == ("evaluation_limit", -2)


@pytest.mark.parametrize("sign", [1, -1])
def test_under_the_worst_case_only_the_worst_oracle_is_cut(sign):
    # A = 9 − 6x and B = 2 + 3x, with no cost but 0.5x. At x = 0, A is the worst: θ ≥ 9 − 6x.
    # That leads to x = 1 with θ = 3, where B = 5 is the worst: θ ≥ 2 + 3x. Then θ = 5 = B.
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=sign * 0.5 * m.x, sense=pyo.minimize if sign > 0 else pyo.maximize)
    oracles = [
        sid.Oracle(lambda x: sign * (9 - 6 * x), m.x, name="A", bound=0),
        sid.Oracle(lambda x: sign * (2 + 3 * x), m.x, name="B", bound=0),
    ]
    asked = []

    def secant(at):
        asked.append(at.oracle.name)
        low, high = at.evaluate([[0], [1]])
        return Cut.through(at, [high.value - low.value])

    problem = sid.Problem(m, oracles, combine="max" if sign > 0 else "min")
    result = sid.solve(problem, Classic(cuts=secant))
    assert asked == ["A", "B"]
    assert [sign * iterate.theta for iterate in result.history] == pytest.approx([0, 3, 5])
    assert sign * result.objective == 5.5


def test_a_family_that_returns_no_cut_is_told_so():
    with pytest.raises(sid.InputError, match=r"must return a sid\.cuts\.Cut"):
        sid.solve(switches(lambda x: 1.0), Classic(cuts=lambda at: None))


def test_dual_cuts_without_a_relaxation_fail_before_any_simulation():
    with pytest.raises(sid.InputError, match="has no relaxation"):
        sid.solve(switches(pytest.fail), Classic(cuts="benders"))


@pytest.mark.parametrize(
    "cut",
    [Cut(1.0, np.ones(2)), Cut(1.0, np.ones(4)), Cut(np.nan, np.ones(3))],
    ids=["too few slopes", "too many slopes", "nan"],
)
def test_a_malformed_cut_is_refused(cut):
    with pytest.raises(sid.SidError, match="cut"):
        sid.solve(switches(lambda x: 5.0), Classic(cuts=lambda at: cut))


def test_integer_cuts_without_a_bound_fail_before_any_simulation():
    calls = []
    with pytest.raises(sid.InputError, match="Declare bound="):
        sid.solve(switches(lambda x: calls.append(x) or 1.0), Classic(cuts="integer"))
    assert not calls


def test_a_method_that_forgets_its_status_is_told_so():
    class Forgetful:
        def search(self, run):
            run.visit(run.first_point())

    with pytest.raises(sid.SidError, match="status"):
        sid.solve(switches(lambda x: 1.0), Forgetful())
