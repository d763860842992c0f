"""What the master's rows say of its inputs, and the moves and cuts that follow from them."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.core.cut import Box, Cut
from sid.cuts.secant import Stencil, along_moves
from sid.master.moves import Moves
from sid.master.recombination import recombined
from sid.master.structure import Structure
from sid.master.taming import damped, tightened

from problems import run_of


def test_a_choice_is_ordered_by_its_expression_and_becomes_one_feature():
    m = pyo.ConcreteModel()
    m.size, m.colour = pyo.Var([30, 10, 20], domain=pyo.Binary), pyo.Var("ab", domain=pyo.Binary)
    m.one = pyo.Constraint(expr=2 * sum(m.size.values()) == 2)
    m.any = pyo.Constraint(expr=-sum(m.colour.values()) >= -1)
    run = run_of(
        sid.Problem(m, sid.Oracle(sum, [sum(k * m.size[k] for k in m.size), *m.colour.values()]))
    )
    structure = Structure(run.master, run.rng)
    size, colour = structure.choices
    assert (size.members.tolist(), size.needed, size.ordered) == ([1, 2, 0], True, True)
    assert (colour.members.tolist(), colour.needed, colour.ordered) == ([3, 4], False, False)
    assert structure.features(np.eye(5)[:3])[:, 0].tolist() == [1, 0, 0.5]


def test_sizes_come_from_the_rows_or_a_good_point_where_bounds_are_generous():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1e6))
    m.budget = pyo.Constraint(expr=2 * m.x[0] <= 100)
    run = run_of(sid.Problem(m, sid.Oracle(len, m.x)))
    structure = Structure(run.master, run.rng)
    assert structure.size.tolist() == [50, 1e6, 1e6]
    structure.fit_sizes(np.array([20.0, 100, 300]))
    assert structure.size == pytest.approx([50, 300, 900])


def layout(m):
    m.x = pyo.Var(range(5), range(5), domain=pyo.Binary)
    for i in range(5):
        m.rows.add(sum(m.x[i, :]) == 1)
        m.rows.add(sum(m.x[:, i]) == 1)


def gates(m):
    m.x, m.open = pyo.Var(range(6), bounds=(0, 1)), pyo.Var(range(6), domain=pyo.Binary)
    m.rows.add(sum(m.x.values()) == 1)
    m.rows.add(sum(m.open.values()) <= 3)
    for i in range(6):
        m.rows.add(m.x[i] <= m.open[i])
    m.cost = pyo.Objective(expr=sum(m.open.values()))


def budget(m):
    m.x = pyo.Var(range(8), domain=pyo.Integers, bounds=(0, 6))
    m.rows.add(sum((i + 1) * m.x[i] for i in m.x) <= 20)


@pytest.mark.parametrize("build", [layout, gates, budget])
def test_moves_keep_the_rows_and_reach_many_points(build):
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    build(m)
    run = run_of(sid.Problem(m, sid.Oracle(len, m.x)))
    moves, points = (
        Moves(run.master, Structure(run.master, run.rng), run.rng),
        np.tile(run.first_point(), (200, 1)),
    )
    for _ in range(3):
        points = moves(points, 0.3)
    assert all(map(run.model.satisfies, points))
    assert len({run.model.key(point) for point in points}) > 40


def test_completing_a_move_closes_the_gates_with_nothing_behind_them():
    m = pyo.ConcreteModel()
    m.rows = pyo.ConstraintList()
    gates(m)
    run = run_of(sid.Problem(m, sid.Oracle(len, m.x)))
    structure = Structure(run.master, run.rng)
    moves = Moves(run.master, structure, run.rng)
    moved = moves(moves(np.tile(run.first_point(), (40, 1)), 0.3), 0.3)
    moved = np.array([run.model.clean(point) for point in moved])
    points = np.array([structure.completed(point) for point in moved])
    assert (points[:, :6] == moved[:, :6]).all() and (points != moved).any()
    assert (points[:, 6:] == (points[:, :6] > 0)).all()


def test_secants_along_moves_give_each_probes_change_back():
    stencil = Stencil(
        np.arange(3), np.array([0.0, 1, 0]), np.array([1.0, 0, 1]), np.array([0.0, 1, 0])
    )
    moves, changes = np.array([[1.0, -1, 0], [0, -1, 1]]), np.array([[4.0, 1], [-2, 0]])
    _, up, down = along_moves(stencil, moves, changes)
    assert (moves > 0) @ up.T + (moves < 0) @ down.T == pytest.approx(changes, abs=1e-6)


def test_recombination_takes_the_cheapest_patterns_that_the_rows_allow():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 9))
    m.room = pyo.Constraint(expr=m.x[0] + m.x[1] <= 7)
    run = run_of(sid.Problem(m, [sid.Oracle(float, x) for x in m.x.values()]))
    patterns = {
        0: (np.array([[1.0], [5]]), np.array([9.0, 1])),
        1: (np.array([[2.0], [6]]), np.array([5.0, 0])),
    }
    assert recombined(run.master, patterns, 100, exactly=True).tolist() == [5, 2]
    assert recombined(run.master, patterns, 5, exactly=True) is None


def test_a_tamed_cut_is_flatter_and_claims_no_more_at_any_whole_point():
    box, cut = (
        Box(np.zeros(2), np.full(2, 3.0), np.ones(2, dtype=bool)),
        Cut(50, np.array([-1e8, -8])),
    )
    points, tight = np.indices((4, 4)).reshape(2, -1).T * 1.0, tightened(cut, box, 1, 0.0)
    assert tight.slopes.tolist() == [-50, -8]
    assert (np.maximum(tight(points), 0) == np.maximum(cut(points), 0)).all()
    assert (damped(tight, 0.0, 0.1)(points) <= np.maximum(cut(points), 0)).all()
