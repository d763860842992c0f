import csv
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid

DOMAINS = {
    "binary": (pyo.Binary, 0, 1),
    "integer": (pyo.Integers, -3, 40),
    "real": (pyo.Reals, -2, 2),
}


def random_problem(seed, kinds, sign, worst, feasible_only):
    """Returns the problem, a check of feasibility, and the true objective."""
    rng = np.random.default_rng(seed)
    domains, lower, upper = map(np.array, zip(*((0, *DOMAINS[k][1:]) for k in kinds), strict=True))
    inside = rng.integers(lower, upper + 1)
    rows, cost = rng.integers(-3, 4, (2, len(kinds))), rng.normal(size=len(kinds))
    rows[:, 0] = 1
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(domains)),
        domain=lambda _, j: DOMAINS[kinds[j]][0],
        bounds=lambda _, j: (lower[j], upper[j]),
    )
    x = list(m.x.values())
    m.limit = pyo.Constraint(expr=np.dot(rows[0], x) <= rows[0] @ inside + 1)
    m.balance = pyo.Constraint(expr=np.dot(rows[1], x) == rows[1] @ inside)
    m.cost = pyo.Objective(
        expr=np.dot(cost, x) + 5, sense=pyo.minimize if sign > 0 else pyo.maximize
    )

    def feasible(v):
        whole = [value for value, kind in zip(v, kinds, strict=True) if kind != "real"]
        return (
            rows[0] @ (v - inside) <= 1 + 1e-5
            and abs(rows[1] @ (v - inside)) <= 1e-5
            and all(value == round(value) for value in whole)
        )

    def wave(weights):
        def function(v):
            assert ((lower <= v) & (v <= upper)).all()
            assert feasible(v) or not feasible_only
            return float(3 * np.sin(weights @ v))

        return function

    waves = [wave(weights) for weights in rng.normal(size=(2, len(kinds)))]
    combine = sum if not worst else max if sign > 0 else min
    oracles = [sid.Oracle(each, x, feasible_only=feasible_only, bound=-3 * sign) for each in waves]
    problem = sid.Problem(m, oracles, combine=combine.__name__)
    return problem, feasible, lambda v: cost @ v + 5 + combine(each(v) for each in waves)


@settings(max_examples=16, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.lists(st.sampled_from(list(DOMAINS)), min_size=1, max_size=4) | st.just(["binary"] * 45),
    st.sampled_from([1, -1]),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["sid", "sid", "lbbd"]),
)
def test_every_returned_point_is_feasible_and_its_objective_true(
    seed, kinds, sign, worst, only, method
):
    method = "sid" if "real" in kinds else method
    problem, feasible, objective = random_problem(seed, kinds, sign, worst, only)
    limit = 300 if len(kinds) > 4 and method == "sid" and not only else 30
    result = sid.solve(problem, method, seed=seed, max_evaluations=limit)
    point = np.array(list(result.values.values()))
    assert feasible(point)
    assert result.objective == pytest.approx(objective(point))
    assert result.evaluations <= limit
    assert (result.status != "optimal", result.bound) == (True, None)
    assert sign * result.objective == pytest.approx(min(sign * i.objective for i in result.history))


def bowl(domain=pyo.Integers, top=9, size=3, function=None, **declared):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=domain, bounds=(0, top))
    m.limit = pyo.Constraint(expr=sum(m.x.values()) <= top)
    centre, calls = top * np.linspace(0.3, 0.7, size), []

    def distance(x):
        calls.append(tuple(x))
        return float(((x - centre) ** 2).sum()) if function is None else function(x, centre, calls)

    # The nearest point of the plane Σx = top lies straight down from the centre.
    least = (centre.sum() - top) ** 2 / size
    return sid.Problem(m, [sid.Oracle(distance, list(m.x.values()), **declared)]), calls, least


@pytest.mark.parametrize(("domain", "top"), [(pyo.Reals, 9), (pyo.Integers, 100_000)])
@pytest.mark.parametrize("feasible_only", [False, True])
def test_continuous_and_wide_inputs_converge(domain, top, feasible_only):
    problem, calls, least = bowl(domain, top, feasible_only=feasible_only)
    result = sid.solve(problem, max_evaluations=400, target=least * 1.001)
    assert result.status == "target"
    assert len(calls) == len(set(calls)) == result.evaluations


def test_slopes_on_offer_spare_the_probes():
    def with_slopes(x, centre, _):
        return sid.Outcome(((x - centre) ** 2).sum(), slopes=2 * (x - centre))

    counts = []
    for function in (with_slopes, None):
        problem, _, least = bowl(pyo.Reals, 9, 12, function)
        result = sid.solve(problem, target=least * 1.02)
        assert result.status == "target"
        counts.append(result.evaluations)
    assert counts[0] < counts[1]


def test_a_small_space_is_exhausted_long_before_its_limit():
    problem, _, _ = bowl(top=2)
    result = sid.solve(problem, time_limit=3600)
    points = [np.array(p) for p in product(range(3), repeat=3) if sum(p) <= 2]
    assert result.status == "converged"
    assert result.objective == min(map(problem.oracles[0].function, points))


def test_same_seed_same_answer_and_an_untouched_model(tmp_path):
    problem, _, _ = bowl(name="=cost")
    first, second = (sid.solve(problem, seed=5, max_evaluations=60) for _ in range(2))
    assert [i.point for i in first.history] == [i.point for i in second.history]
    assert [v.value for v in problem.master.x.values()] == [None] * 3
    assert len(list(problem.master.component_objects())) == 2
    first.load()
    assert {v.name: v.value for v in problem.master.x.values()} == first.values
    first.history.to_csv(tmp_path / "history.csv")
    with open(tmp_path / "history.csv") as file:
        assert float(list(csv.DictReader(file))[-1]["best"]) == first.objective
    assert len(first.history.to_frame()["oracle:=cost"]) == len(first.history)


def after_ten(action):
    return lambda x, centre, calls: action() if len(calls) > 10 else float(x.sum())


@pytest.mark.parametrize(
    ("action", "message"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "NaN"), (lambda: None, "None")],
)
def test_a_failing_oracle_is_named_with_the_point_and_the_best_so_far(action, message):
    with pytest.raises(
        sid.OracleError, match=rf'"distance" failed at x\[0\]=.*{message}'
    ) as caught:
        sid.solve(bowl(function=after_ten(action))[0])
    assert caught.value.result.objective is not None


def test_ctrl_c_and_the_time_limit_return_the_best_so_far():
    def interrupt():
        raise KeyboardInterrupt

    result = sid.solve(bowl(function=after_ten(interrupt))[0])
    assert (result.status, result.objective) == ("interrupted", 0)
    assert sid.solve(bowl(pyo.Reals, size=8)[0], time_limit=0.5).status == "time_limit"


def test_the_proven_optimum_of_a_bundled_instance():
    result = sid.solve(sid.models.load("morgantown-23"), target=32.4093, max_evaluations=50_000)
    assert result.solution["longest_tour"] == pytest.approx(12.4092, abs=1e-4)
