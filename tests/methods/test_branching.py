"""`exact` where it branches for itself: on the master's LP, and on boxes of the inputs."""

import math
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.methods.exact import families, pool, separator, tree
from sid.methods.exact import whole as extensive
from sid.oracles import Subproblem

from gated import gated


def proves(problem, optimum, **settings):
    result, sign = sid.solve(problem, "exact", **settings), problem.sign
    if math.isinf(optimum):
        assert result.status == "infeasible" and "does not prove" not in str(result.notes)
        return result
    assert (result.status, sign * result.objective) == ("optimal", pytest.approx(optimum, abs=1e-5))
    assert all(
        i.bound is None or sign * i.bound <= optimum + 1e-6 for i in (*result.history, result)
    )
    return result


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, 9]), st.booleans())
def test_the_tree_agrees_with_enumeration(seed, scenarios, whole):
    with pytest.MonkeyPatch.context() as patch:  # so that small problems take every path
        for module in (families, separator):
            patch.setattr(module, "MOST_CUTS", 4)
        patch.setattr(tree, "WHOLE_ROUNDS", seed % 3)
        patch.setattr(pool, "OLD", 2)
        patch.setattr(extensive, "LEAST_SOLVES", 40 if seed % 4 else 10**9)
        problem, _, optimum = gated(seed, scenarios, whole=whole)
        proves(problem, optimum)


def uncapacitated(sites=12, customers=14):
    rng, m, sub = np.random.default_rng(2), pyo.ConcreteModel(), pyo.ConcreteModel()
    rent, cost = (
        rng.integers(140, 160, sites),
        rng.integers(0, 2, (sites, customers)) * 200 + rng.integers(0, 30, (sites, customers)),
    )
    m.open, sub.open = pyo.Var(range(sites), domain=pyo.Binary), pyo.Var(range(sites))
    m.rent = pyo.Objective(expr=np.dot(rent, list(m.open.values())))
    sub.share = pyo.Var(range(sites), range(customers), domain=pyo.NonNegativeReals)
    sub.served = pyo.Constraint(range(customers), rule=lambda s, j: sum(s.share[:, j]) == 1)
    sub.gate = pyo.Constraint(
        sub.share.index_set(), rule=lambda s, i, j: s.share[i, j] <= s.open[i]
    )
    sub.cost = pyo.Objective(expr=sum(cost[k] * y for k, y in sub.share.items()))
    chosen = (np.flatnonzero(x) for x in product((0, 1), repeat=sites) if any(x))
    best = min(rent[x].sum() + cost[x].min(axis=0).sum() for x in chosen)
    return sid.Problem(m, Subproblem(sub, sub.open, m.open)), best


def test_independent_blocks_get_a_cut_each_and_need_fewer_rounds():
    problem, best = uncapacitated()
    apart, together = proves(problem, best), sid.solve(problem, sid.methods.Exact(aggregate=True))
    assert together.objective == pytest.approx(best)
    assert max(each.cuts for each in apart.history) == 14
    assert len(apart.history) < len(together.history)


def test_the_milp_solver_takes_over_from_a_tree_that_learns_nothing(monkeypatch):
    monkeypatch.setattr(extensive, "SMALL", 0)
    monkeypatch.setattr(tree, "IDLE_NODES", 2)
    monkeypatch.setattr(tree, "IDLE_SHARE", 0)
    proves(*uncapacitated())


def test_scenarios_are_spared_at_a_point_that_cannot_win():
    """Stock comes in whole lots of 7. The LP splits them, so it flatters every x from 1 to 6."""
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 7))
    m.cost = pyo.Objective(expr=1.01 * m.x)
    sub.x, sub.lots = pyo.Var(), pyo.Var(domain=pyo.NonNegativeIntegers)
    sub.need = pyo.Constraint(expr=sub.x + 7 * sub.lots >= 7)
    sub.cost = pyo.Objective(expr=7 * sub.lots)
    m.some = pyo.Constraint(expr=m.x >= 1)
    problem = sid.Problem(m, [Subproblem(sub, sub.x, m.x, weight=1 / 16) for _ in range(16)])
    assert proves(problem, 7.07).evaluations < 0.8 * 7 * 16


def test_many_tiny_scenarios_are_solved_as_one():
    m, sub, demands = pyo.ConcreteModel(), pyo.ConcreteModel(), np.linspace(10, 90, 201)
    m.order, sub.order, sub.short = pyo.Var(bounds=(0, 99)), pyo.Var(), pyo.Var(bounds=(0, None))
    sub.demand = pyo.Param(mutable=True, initialize=0)
    sub.met = pyo.Constraint(expr=sub.order + sub.short >= sub.demand)
    m.cost, sub.cost = pyo.Objective(expr=m.order), pyo.Objective(expr=4 * sub.short)
    oracles = []
    for demand in demands:
        sub.demand = demand
        oracles.append(Subproblem(sub, sub.order, m.order, weight=1 / len(demands)))
    best = min(x + 4 * np.maximum(demands - x, 0).mean() for x in demands)
    assert "extensive form" in proves(sid.Problem(m, oracles), best).notes[0]


def test_a_good_point_is_simulated_before_the_proof_needs_it(monkeypatch):
    monkeypatch.setattr("sid.methods.exact.ledger.HURRY", (2, 8))
    problem, best = uncapacitated()
    history = list(sid.solve(problem, sid.methods.Exact(aggregate=True)).history)
    first = next(each for each in history if each.best is not None)
    assert first.iteration < len(history) / 2 and first.best >= best


def test_one_monotone_input_with_many_levels_is_proven():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(1, 1500))
    m.cost = pyo.Objective(expr=3 * m.x)
    problem = sid.Problem(m, sid.Oracle(lambda x: 750_000 / x, m.x, monotone="decreasing"))
    assert proves(problem, 3000).evaluations < 200


def monotone(seed, inputs=4):
    """A loss of all inputs at once, and whatever else a model may have beside it."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    sign, way = rng.choice([1, -1], 2).tolist()
    extras = dict(
        zip(
            ["holes", "limit", "van", "second", "cover"],
            (rng.random(5) < 0.35).astype(int).tolist(),
            strict=True,
        )
    )
    prices, weights = rng.integers(-1, 9, inputs), rng.uniform(0.5, 2, (2, inputs))
    m.x = pyo.Var(range(inputs), domain=pyo.Integers, bounds=(1, 4))
    m.vans = pyo.Var(domain=pyo.Integers, bounds=(0, 9 * extras["van"]))
    amounts = np.array([x if way > 0 else 5 - x for x in m.x.values()])
    m.budget = pyo.Constraint(expr=sum(amounts) <= 11)
    m.cover = pyo.Constraint(expr=amounts[0] + amounts[1] >= 2 + 2 * extras["cover"])
    m.carry = pyo.Constraint(expr=3 * m.vans >= extras["van"] * (amounts[2] + amounts[3]))
    m.cost = pyo.Objective(expr=sign * (prices @ amounts + 4 * m.vans - 20), sense=sign)

    def loss(x, k=0):
        amount = np.array(x) if way > 0 else 5 - np.array(x)
        if extras["holes"] and amount @ weights[1] < 8:
            raise sid.Infeasible
        return sign * 300 / np.sqrt(amount @ weights[k])

    def total(x):
        amount = np.array(x) if way > 0 else 5 - np.array(x)
        try:
            losses = [sign * loss(x, k) for k in range(1 + extras["second"])]
        except sid.Infeasible:
            return math.inf
        allowed = amount.sum() <= 11 and amount[:2].sum() >= 2 + 2 * extras["cover"]
        if not allowed or (extras["limit"] and sign * loss(x, 1) > 84):
            return math.inf
        vans = extras["van"] * math.ceil(amount[2:].sum() / 3)
        return prices @ amount + 4 * vans - 20 + (max(losses) if seed % 2 else sum(losses))

    declared = {"monotone": "decreasing" if sign * way > 0 else "increasing"}
    oracles = [
        sid.Oracle(lambda x, k=k: loss(x, k), list(m.x.values()), **declared) for k in (0, 1)
    ]
    limit = sid.Requirement(oracles[1], **{"at_most" if sign > 0 else "at_least": sign * 84})
    problem = sid.Problem(
        m,
        oracles[: 1 + extras["second"]],
        combine="sum" if not seed % 2 else "max" if sign > 0 else "min",
        requirements=[limit] * int(extras["limit"]),
    )
    return problem, min(map(total, product(range(1, 5), repeat=inputs)))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_boxes_agree_with_enumeration(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sid.methods.exact.tables.MOST_POINTS", 1000 * (seed % 3 == 0))
        proves(*monotone(seed))


def six_teams(loss):
    m, prices = pyo.ConcreteModel(), np.array([4, 7, 3, 5, 8, 6])
    m.x = pyo.Var(range(6), domain=pyo.Integers, bounds=(1, 5))
    m.cost = pyo.Objective(expr=prices @ list(m.x.values()))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= 19)
    points = np.array([x for x in product(range(1, 6), repeat=6) if sum(x) <= 19])
    oracle = sid.Oracle(loss, list(m.x.values()), monotone="decreasing")
    return sid.Problem(m, oracle), (points @ prices + loss(points)).min()


def unreliability(x):
    return 400 * (1 - np.prod(1 - np.exp(-x * np.linspace(0.5, 1.5, 6)), axis=-1))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_six_monotone_integers_need_a_small_share_of_their_points(solver):
    assert proves(*six_teams(unreliability), solver=solver).evaluations < 1000


def test_boxes_give_a_bound_at_a_limit():
    problem, best = six_teams(unreliability)
    result = sid.solve(problem, "exact", max_evaluations=120)
    assert result.status == "evaluation_limit" and 0.7 * best < result.bound < best


def test_boxes_withdraw_their_proof_if_the_oracle_is_not_monotone():
    problem, _ = six_teams(lambda x: unreliability(x) + 25 * (x[..., 2] + x[..., 4] == 6))
    with pytest.warns(sid.SidWarning, match="withdrawn.*declared decreasing, but gives"):
        assert sid.solve(problem, "exact", max_evaluations=250).bound is None


@pytest.mark.parametrize("sign", [1, -1])
def test_few_of_many_inputs_decide_the_worst_oracle_so_cuts_prove_it(sign, monkeypatch):
    """Each of three crews covers a stretch of road, from its depot to its outermost jobs."""
    monkeypatch.delattr("sid.methods.exact.proof.Boxes")
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    jobs, depots = rng.uniform(0, 100, 12), (20, 45, 80)
    m.x = pyo.Var(range(3), range(12), domain=pyo.Binary)
    m.once = pyo.Constraint(range(12), rule=lambda m, j: sum(m.x[:, j]) == 1)
    m.nothing = pyo.Objective(expr=0, sense=sign)
    crews = [
        sid.Oracle(
            lambda x, depot=depot: sign * np.ptp([depot, *jobs[x > 0]]),
            list(m.x[k, :]),
            monotone="increasing" if sign > 0 else "decreasing",
        )
        for k, depot in enumerate(depots)
    ]
    stretches = (np.split(np.sort(jobs), ends) for ends in product(range(13), repeat=2))
    best = min(max(map(np.ptp, map(np.append, each, depots))) for each in stretches)
    proves(sid.Problem(m, crews, combine="max" if sign > 0 else "min"), best)
