from itertools import permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.methods import Annealing, Genetic, Swarm, Tabu, rules

from problems import random_case, switches

SEARCHES = {
    "tabu": Tabu(patience=5),
    "annealing": Annealing(steps=500),
    "genetic": Genetic(generations=15),
    "binary": Genetic(variant="binary", generations=20),
    "swarm": Swarm(generations=25),
}
each_search = pytest.mark.parametrize("method", SEARCHES.values(), ids=SEARCHES)


@each_search
@pytest.mark.parametrize("shape", [{"size": 7, "sign": -1}, {"size": 3, "top": 4, "worst": True}])
def test_the_enumerated_optimum_is_found_and_not_called_optimal(method, shape):
    case = random_case(3, **shape)
    result = sid.solve(case.problem, method)
    assert result.objective == pytest.approx(case.optimum)
    assert (result.status, result.bound) == ("converged", None)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.sampled_from(list(SEARCHES)), st.integers(1, 3), st.booleans())
def test_only_feasible_points_are_simulated_where_that_is_asked(seed, name, top, equal):
    case = random_case(seed, 6 - top // 2, top, equal=equal, rugged=True, feasible_only=True)
    result = sid.solve(case.problem, SEARCHES[name], seed=seed, max_evaluations=8)
    point = tuple(result.values.values())
    assert {inputs for _, inputs in case.calls} <= case.feasible
    assert len(set(case.calls)) == len(case.calls) <= 8
    assert result.objective == pytest.approx(case.objective(point))


@each_search
def test_continuous_inputs_and_the_masters_other_variables(method):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), bounds=(0, 10))
    m.trucks = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.total = pyo.Constraint(expr=m.x[0] + m.x[1] == 9)
    m.carry = pyo.Constraint(expr=m.x[0] <= 2 * m.trucks)
    m.cost = pyo.Objective(expr=m.trucks)
    problem = sid.Problem(m, sid.Oracle(lambda x: (x[0] - 5.5) ** 2, m.x))
    result = sid.solve(problem, method, max_evaluations=90)
    assert result.values["x[0]"] + result.values["x[1]"] == pytest.approx(9)
    assert (result.values["trucks"], result.objective) == (3, pytest.approx(3, abs=0.05))


@each_search
@pytest.mark.parametrize("source", ["morgantown-12", "staffing-day"])
def test_the_bundled_models_need_no_change(method, source):
    problem = sid.models.load(source)
    result = sid.solve(problem, method, max_evaluations=45)
    result.load()
    assert result.objective <= result.history[0].objective and result.evaluations <= 45
    for row in problem.master.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-6


def noisy(**declared):
    worth = np.array([-3, 2, -1, 1, -2])
    return switches(lambda x, rng: worth @ x + rng.normal(0, 1 + x.sum() / 4), 5, **declared)


@pytest.mark.parametrize("sampling", ["common", "independent"])
@pytest.mark.parametrize("strategy", range(1, 7))
def test_each_strategy_under_noise(strategy, sampling):
    method = Tabu(strategy=strategy, k1=20 if strategy > 1 else 80, race=False)
    result = sid.solve(noisy(replications=30), method, max_replications=3000, sampling=sampling)
    assert list(result.values.values()) == [1, 0, 1, 0, 1]
    assert result.replications <= 3000 and result.elite[0].fresh


@each_search
def test_a_run_is_resumed_to_the_same_answer(method, tmp_path):
    problem = noisy(replications=4)
    first = sid.solve(problem, method, max_replications=120, out=tmp_path)
    again = sid.resume(tmp_path, problem)
    assert (again.objective, again.replications) == (first.objective, first.replications)


class Duel:
    """Two points of one sample of 10, and what a rule makes of them."""

    def __init__(self, rule, challenger, breach=0.0):
        self.rule, self.challenger, self.breach = rule, challenger, breach

    def search(self, run):
        visits = run.assess([np.zeros(5), np.array(self.challenger, dtype=float)], 10)
        holder, ours = rules.Contender(run, visits[0]), rules.Contender(run, visits[1], self.breach)
        won = self.rule(ours, holder, lambda visit, _: visit.cost)
        self.seen = won, ours.visit.sample, holder.visit.sample
        return "converged"


BETTER, WORSE = [1, 0, 1, 0, 1], [0, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("duel", "seen"),
    [
        (Duel(rules.at_once, BETTER), (True, 10, 10)),
        (Duel(rules.Confirmed(60), BETTER), (True, 60, 10)),
        (Duel(rules.Confirmed(60), WORSE), (False, 10, 10)),
        (Duel(rules.Confirmed(60, feasible_only=True), BETTER, 0.1), (True, 10, 10)),
        (Duel(rules.Gradual(15, 60), BETTER), (True, 25, 25)),
        (Duel(rules.Gradual(15, 20), BETTER), (True, 20, 20)),
        (Duel(rules.Gradual(15, 60), WORSE), (False, 10, 10)),
        (Duel(rules.Gradual(15, 60, margin=20), WORSE), (False, 25, 25)),
    ],
)
def test_what_each_rule_spends(duel, seen):
    sid.solve(noisy(replications=10), duel, sampling="independent")
    assert duel.seen == seen


def test_tabu_crosses_infeasible_ground_but_does_not_end_there():
    case = random_case(1, 8)
    result = sid.solve(case.problem, Tabu(neighbours="all", patience=5))
    assert {inputs for _, inputs in case.calls} - case.feasible
    assert result.objective == pytest.approx(case.optimum)


@each_search
def test_a_requirement_is_kept(method):
    m = switches(sum, 6).master
    m.cost = pyo.Objective(expr=sum((i + 1) * m.x[i] for i in m.x))
    enough = sid.Requirement(sid.Oracle(lambda x: sum(x.values()), m.x), at_least=3)
    assert sid.solve(sid.Problem(m, [], requirements=enough), method).objective == 6


@pytest.mark.parametrize("method", ["sid", "tabu", "annealing", "genetic"])
@pytest.mark.parametrize("maximise", [False, True])
def test_a_search_space(method, maximise):
    orders = sid.Permutations("abcde", maximise=maximise)
    places = dict(zip("abcde", np.random.default_rng(2).random((5, 2)), strict=True))

    def length(order):
        return np.linalg.norm(np.diff([places[stop] for stop in order], axis=0), axis=1).sum()

    result = sid.solve(sid.Problem(orders, sid.Oracle(length, orders)), method)
    assert result.objective == pytest.approx(
        (max if maximise else min)(map(length, permutations("abcde")))
    )
    assert length(result.solution) == result.objective


class Evens(sid.Space):
    def start(self, rng):
        return [rng.integers(10)]

    def neighbour(self, point, rng):
        return np.array(point) + rng.integers(-3, 4)

    def allows(self, point):
        return point[0] % 2 == 0

    def cost(self, point):
        return point[0] / 10


def test_a_space_of_your_own_with_workers():
    space = Evens()
    problem = sid.Problem(space, sid.Oracle(lambda p: (p[0] - 31) ** 2, space))
    result = sid.solve(problem, "tabu", max_evaluations=25, workers=2)
    assert (result.values, result.objective) == ({"point": (30,)}, 4)


@pytest.mark.parametrize(
    "method", ["exact", "swarm", "lbbd", "monolithic", Genetic(variant="binary")]
)
def test_methods_that_need_a_model_say_so(method):
    space = Evens()
    with pytest.raises(sid.InputError, match=r"needs a Pyomo master|needs the full MIP"):
        sid.solve(sid.Problem(space, sid.Oracle(sum, space)), method)


def test_an_oracle_must_read_the_master():
    with pytest.raises(sid.InputError, match="that very search space"):
        sid.Problem(Evens(), sid.Oracle(sum, Evens()))


def test_a_target_counts_whatever_the_strategys_sample():
    result = sid.solve(noisy(replications=30), Tabu(strategy=1), target=-4, max_replications=5000)
    assert result.status == "target"
