"""Algorithm 1, cut by cut, on a problem small enough to follow by hand.

    min x0 + 2.5 x1 + Q(x),  x binary,  Q = 10, 7, 5, 3.5 at x = 00, 10, 01, 11,  L = 0.

The relaxation is min y subject to y ≥ 8 − 2 x0 − 4 x1, so its slopes are (−2, −4) everywhere.
The true objectives are 10, 8, 7.5 and 7.
"""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.cuts import BendersCut, IntegerCut, LagrangianCut
from sid.methods import Classic

Q = {(0, 0): 10, (1, 0): 7, (0, 1): 5, (1, 1): 3.5}
CORNERS = np.array(list(Q), dtype=float)


def problem(sign=1):
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Binary)
    m.cost = pyo.Objective(expr=sign * (m.x[0] + 2.5 * m.x[1]), sense=sense)
    sub.x, sub.y = pyo.Var(range(2)), pyo.Var()
    sub.coupling = pyo.Constraint(expr=sub.y >= 8 - 2 * sub.x[0] - 4 * sub.x[1])
    sub.cost = pyo.Objective(expr=sign * sub.y, sense=sense)
    oracle = sid.Oracle(
        lambda x: sign * Q[x[0], x[1]], m.x, bound=0, relaxation=sid.Relaxation(sub, sub.x)
    )
    return sid.Problem(m, [oracle])


def trace(family, sign):
    """Each iterate's point and θ, and each cut's value at the four corners."""
    cuts = []

    def recorded(at):
        made = family(at)
        cuts.append(sign * (made[0] if isinstance(made, list) else made)(CORNERS))
        return made

    result = sid.solve(problem(sign), Classic(cuts=recorded))
    steps = [(i.point["x[0]"], i.point["x[1]"], sign * i.theta) for i in result.history]
    return np.array(steps), np.array(cuts), result


def test_a_dual_family_of_either_kind_and_sense():
    # At 00: θ ≥ 10 − 2 x0 − 4 x1. The master then sees 10, 9, 8.5, 7.5 and takes 11, where
    # θ = 4 is above Q = 3.5, which ends the search.
    for family in (BendersCut(), LagrangianCut()):
        for sign in (1, -1):
            steps, cuts, result = trace(family, sign)
            assert cuts == pytest.approx(np.array([[10, 8, 6, 4]]))
            assert steps == pytest.approx(np.array([[0, 0, 0], [1, 1, 4]]))
            assert (result.status, sign * result.objective, result.bound) == ("converged", 7, None)


@pytest.mark.parametrize("sign", [1, -1])
def test_integer_cuts(sign):
    # Each is Q (1 − Hamming), so the master walks the corners by their own cost, with θ = 0,
    # and then returns to the best of them with θ = Q.
    steps, cuts, result = trace(IntegerCut(), sign)
    expected = [[10, 0, 0, -10], [0, 7, -7, 0], [0, -5, 5, 0], [-3.5, 0, 0, 3.5]]
    assert cuts == pytest.approx(np.array(expected))
    assert steps == pytest.approx(
        np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0], [1, 1, 3.5]])
    )
    assert (sign * result.objective, result.evaluations) == (7, 4)


def test_alpha_scales_the_slopes_and_not_the_level():
    # θ ≥ 10 − 0.2 x0 − 0.4 x1 makes no move worth its cost.
    _, cuts, result = trace(BendersCut(alpha=0.1), 1)
    assert cuts == pytest.approx(np.array([[10, 9.8, 9.6, 9.4]]))
    assert result.objective == 10
    assert trace(IntegerCut(alpha=0.2), 1)[1][0] == pytest.approx([10, 8, 8, 6])


@pytest.mark.parametrize("name", ["benders", "lagrangian", "integer"])
def test_families_by_name(name):
    assert sid.solve(problem(), Classic(cuts=name, gap=0.01)).objective == 7


def test_the_level_from_the_relaxation_cycles():
    # θ ≥ 8 − 2 x0 − 4 x1 sends the master to 11, where θ = 2 never reaches Q = 3.5.
    result = sid.solve(problem(), Classic(level="relaxation"))
    assert [iterate.theta for iterate in result.history] == pytest.approx([0, 2, 2])
    assert "cycle" in result.notes[0]


@pytest.mark.parametrize("method", ["lbbd", "sid-classic"])
def test_continuous_inputs_are_refused_before_any_simulation(method):
    m, calls = pyo.ConcreteModel(), []
    m.x = pyo.Var(bounds=(0, 1))
    oracle = sid.Oracle(lambda x: calls.append(x) or 1.0, m.x, bound=0)
    with pytest.raises(sid.InputError, match=r"integer inputs only\. Use"):
        sid.solve(sid.Problem(m, [oracle]), method)
    assert not calls


def test_lbbd_and_the_iteration_limit():
    assert sid.solve(problem(), "lbbd").objective == 7
    result = sid.solve(problem(), Classic(cuts="integer", max_iterations=2))
    assert (result.status, result.objective) == ("iteration_limit", 8)


def test_monolithic_agrees_with_enumeration(tmp_path):
    from itertools import permutations, product

    from sid.instances.routing import generate
    from sid.models import mdvrp

    generate(2, 5, seed=3).write(tmp_path / "sites.csv")
    minutes = mdvrp.read(tmp_path / "sites.csv").minutes

    def tour(hub, stops):
        return min(minutes[[hub, *order], [*order, hub]].sum() for order in permutations(stops))

    best = min(
        max(tour(hub, [2 + i for i in range(5) if hubs[i] == hub]) for hub in (0, 1))
        for hubs in product((0, 1), repeat=5)
    )
    result = sid.solve(sid.models.load(tmp_path / "sites.csv"), "monolithic")
    assert (result.status, result.objective) == ("optimal", pytest.approx(5 + best))


def degenerate(sign=1):
    """min 6 x + Q(x), with Q = max(4 − 9 x, 4 − 3 x, 2 − x / 2). At 0 every slope up to −3 is
    optimal; at the core, 1/2, only −3 is tight."""
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x, sub.x, sub.y = pyo.Var(domain=pyo.Binary), pyo.Var(), pyo.Var()
    m.cost = pyo.Objective(expr=sign * 6 * m.x, sense=sense)
    pieces = (4, -9), (4, -3), (2, -0.5)
    sub.rows = pyo.Constraint(
        range(3), rule=lambda _, k: sub.y >= pieces[k][0] + pieces[k][1] * sub.x
    )
    sub.cost = pyo.Objective(expr=sign * sub.y, sense=sense)
    relaxation = sid.Relaxation(sub, [sub.x])
    oracle = sid.Oracle(lambda x: sign * (4 - 2.5 * x[0]), [m.x], relaxation=relaxation)
    return sid.Problem(m, [oracle])


@pytest.mark.parametrize("sign", [1, -1])
def test_interior_and_pareto_optimal_duals(sign):
    slopes = {}

    def first_slopes(at):
        for duals in ("vertex", "interior", "pareto"):
            cut = BendersCut(level="relaxation", duals=duals)(at)
            assert sign * cut(at.point) == pytest.approx(4, abs=1e-5)
            slopes[duals] = sign * cut.slopes[0]
        return cut

    sid.solve(degenerate(sign), Classic(cuts=first_slopes, max_iterations=1))
    assert slopes["vertex"] in (-9, -3) and -8.9 < slopes["interior"] < -3.1
    assert slopes["pareto"] == pytest.approx(-3)


@pytest.mark.parametrize("duals", ["interior", "pareto"])
def test_unique_duals_are_the_same_for_every_choice(duals):
    usual, chosen = (sid.solve(problem(), Classic(duals=d)).history for d in ("vertex", duals))
    assert [i.theta for i in chosen] == pytest.approx([i.theta for i in usual], abs=1e-5)


def steep():
    """min x + Q(x), with Q = max(10 − 4 x, 0), whose optimum is 2.5."""
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x, sub.x, sub.y = pyo.Var(bounds=(0, 5)), pyo.Var(), pyo.Var(bounds=(0, None))
    m.cost, sub.cost = pyo.Objective(expr=m.x), pyo.Objective(expr=sub.y)
    sub.row = pyo.Constraint(expr=sub.y >= 10 - 4 * sub.x)
    relaxation = sid.Relaxation(sub, [sub.x])
    oracle = sid.Oracle(lambda x: max(10 - 4 * x[0], 0), [m.x], bound=0, relaxation=relaxation)
    return sid.Problem(m, [oracle])


@pytest.mark.parametrize(("theta", "second"), [("free", -10), ("bounded", 0)])
def test_theta_is_free_as_published_or_bounded(theta, second):
    result = sid.solve(steep(), Classic(theta=theta))
    assert result.history[1].theta == pytest.approx(second, abs=1e-6)
    assert result.objective == pytest.approx(2.5)
