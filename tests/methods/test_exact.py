import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sid
from sid.methods import Exact

from monotone_cases import case
from support import public_data

KINDS = st.lists(
    st.sampled_from(["bound", "monotone", "parts", "lp", "mip"]), min_size=1, max_size=2
)


def check(result, sign, optimum):
    if optimum is None:
        assert (result.status, result.objective) == ("infeasible", None)
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=1e-4)
    assert result.gap <= 1e-5
    for iterate in (*result.history, result):
        assert iterate.bound is None or sign * iterate.bound <= sign * optimum + 1e-6
    assert all(i.best is None or sign * i.best >= sign * optimum - 1e-6 for i in result.history)


@settings(max_examples=35, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, -1]), KINDS, st.booleans(), st.booleans())
@example(10528, 1, ["lp", "parts"], True, False)  # θ has no bound until a point is feasible
def test_bound_optimum_and_incumbent_are_in_order_throughout(seed, sign, kinds, holes, worst):
    problem, _, _, optimum = case(seed, sign, kinds, holes, worst)
    with pytest.MonkeyPatch.context() as patch:  # or tables would leave the cuts nothing to do
        patch.setattr("sid.methods.exact.tables.MOST_POINTS", 1000 * (seed % 2))
        result = sid.solve(problem, "exact")
    check(result, sign, optimum)
    assert not [note for note in result.notes if "weaker cuts" in note]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "method",
    [
        Exact(aggregate=True),
        Exact(cuts=["integer"]),
        Exact(cuts="strengthened, integer"),
        Exact(cuts=["benders", "lagrangian", "integer"]),
        "monolithic",
    ],
    ids=str,
)
def test_every_way_to_prove_a_two_stage_problem(method, sign):
    cases = [case(seed, sign, ["mip", "lp"], holes=True) for seed in range(4)]
    assert any(optimum is not None for *_, optimum in cases)
    for problem, _, _, optimum in cases:
        check(sid.solve(problem, method), sign, optimum)


@pytest.mark.parametrize("seed", range(6))
def test_the_default_method_copes_with_refusals(seed):
    problem, _, _, optimum = case(seed, 1, ["bound", "monotone"], holes=True)
    result = sid.solve(problem, max_evaluations=500)
    assert result.objective == (optimum and pytest.approx(optimum))


def staff(function, domain=pyo.Integers, **declared):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), domain=domain, bounds=(0, 5))
    model.cost = pyo.Objective(expr=3 * model.x[0] + 2 * model.x[1])
    return sid.Problem(model, [sid.Oracle(function, list(model.x.values()), **declared)])


def delay(x):
    return 40 / (1 + x[0]) + 30 / (1 + x[1])


@pytest.mark.parametrize(
    ("domain", "cure"),
    [(pyo.Integers, "monotone=.*bound=.*relaxation="), (pyo.Reals, "relaxation=")],
)
def test_it_says_what_to_declare(domain, cure):
    with pytest.raises(sid.InputError, match=cure):
        sid.solve(staff(delay, domain), "exact")


@pytest.mark.parametrize(
    ("declared", "shown"),
    [
        ({"bound": 25}, r"has the bound 25, but gives .* at \(x\[0\]="),
        ({"monotone": "increasing"}, r"declared increasing, but gives .* at \(x.* and .* at \(x"),
    ],
)
def test_a_false_declaration_withdraws_the_proof(declared, shown):
    with pytest.warns(sid.SidWarning, match=shown):
        result = sid.solve(staff(delay, **declared), "exact")
    assert (result.status, result.bound, result.gap) == ("converged", None, None)
    assert all(iterate.bound is None for iterate in result.history)
    assert result.objective == pytest.approx(32.5)


def test_a_monotone_oracle_may_be_infeasible_on_its_good_side():
    def cost(x):
        if x.sum() < 6:
            raise sid.Infeasible
        return float(x @ x)

    result = sid.solve(staff(cost, monotone="increasing"), "exact")
    assert (result.status, result.objective) == ("optimal", 33)


def test_parts_that_are_not_monotone_fall_back_to_their_total():
    def parts(x):
        return [delay(x) + 9 * (x[0] % 2), -9 * (x[0] % 2)]

    result = sid.solve(staff(parts, monotone="decreasing"), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(32.5))


def test_a_searching_oracle_gives_a_gap_and_no_optimum():
    problem = staff(lambda x: sid.Outcome(delay(x), bound=delay(x) - 2), bound=0)
    result = sid.solve(problem, "exact")
    assert result.status == "converged"
    assert result.bound == pytest.approx(30.5, abs=1e-4)


def test_a_limit_still_gives_a_bound():
    result = sid.solve(staff(delay, bound=0), "exact", max_evaluations=8)
    assert result.status == "evaluation_limit"
    assert 0 <= result.bound < 32.5 <= result.objective + 1e-9


def test_heuristic_cuts_are_refused():
    with pytest.raises(sid.InputError, match="valid=True"):
        sid.solve(staff(delay, bound=0), Exact(cuts=[sid.cuts.IntegerCut(alpha=0.5)]))


def test_a_requirement_is_proven():
    problem = staff(delay, monotone="decreasing")
    limited = sid.Problem(
        problem.master, [], requirements=[sid.Requirement(problem.oracles[0], at_most=16)]
    )
    result = sid.solve(limited, "exact")
    grid = [(a, b) for a in range(6) for b in range(6) if delay((a, b)) <= 16]
    assert (result.status, result.objective) == ("optimal", min(np.dot(grid, [3, 2])))


def test_classical_benders_with_a_continuous_input_and_feasibility_cuts():
    """Capacity costs 2; shortfall of a demand of 7 costs 1.5, and may be 3 at most."""
    master, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    master.capacity = pyo.Var(bounds=(0, 10))
    master.cost = pyo.Objective(expr=2 * master.capacity)
    sub.capacity, sub.short = pyo.Var(), pyo.Var(bounds=(0, 3))
    sub.demand = pyo.Constraint(expr=sub.capacity + sub.short >= 7)
    sub.cost = pyo.Objective(expr=1.5 * sub.short)
    oracle = sid.oracles.Subproblem(sub, sub.capacity, master.capacity)
    result = sid.solve(sid.Problem(master, [oracle]), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(12.5))


@pytest.mark.parametrize(
    ("file", "model", "optimum"),
    [
        ("facility/cap41.txt", "facility", 1040444.375),
        ("staffing/nursing-1-0.csv", "staffing", 508.0711),
    ],
)
def test_published_optima(file, model, optimum):
    result = sid.solve(sid.models.load(public_data(file), model), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-3))
