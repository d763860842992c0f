"""Pyomo models that a careless reading gets wrong."""

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.core.cut import Box
from sid.core.shapes import Scalar
from sid.formulation.formulation import Formulation
from sid.formulation.recourse import Recourse
from sid.solvers import Effort
from sid.solvers.duals import CompiledRelaxation


@pytest.fixture
def m():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 4))
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0.5, 3.5))
    return model


def test_unused_fixed_and_cancelled_variables_keep_their_columns(m):
    m.unused, m.fixed = pyo.Var(), pyo.Var()
    m.fixed.fix(2)
    m.again = pyo.Reference(m.x)
    m.c = pyo.Constraint(expr=m.fixed * m.x + m.n - m.n + 1 <= 7)
    read = Formulation(m, 1)
    assert read.names == ["x", "n", "unused", "fixed"]
    assert read.program.lower.tolist() == [0, 1, -np.inf, 2]
    assert read.program.upper.tolist() == [4, 3, np.inf, 2]
    assert read.program.rows.matrix.toarray().tolist() == [[2, 0, 0, 0]]
    assert read.program.rows.upper.tolist() == [6]


def test_a_maximised_objective_is_negated_with_its_constant(m):
    m.price = pyo.Param(initialize=1, mutable=True)
    m.gain = pyo.Objective(expr=m.price * m.x + 10, sense=pyo.maximize)
    m.price = 3
    program = Formulation(m, -1).program
    assert (program.cost.tolist(), program.offset) == ([-3, 0], -10)


def test_blocks_count_unless_deactivated(m):
    m.on, m.off = pyo.Block(), pyo.Block()
    m.on.c = pyo.Constraint(expr=(1, m.x + 2, 5))
    m.off.c = pyo.Constraint(expr=m.x**2 <= 0)
    m.off.deactivate()
    assert list(Formulation(m, 1).program.rows) == [([0], [1], -1, 3)]


def test_a_solvers_near_integers_are_rounded_and_then_checked(m):
    m.big = pyo.Constraint(expr=m.x <= 1e7 * (m.n - 1))
    read = Formulation(m, 1)
    point = read.clean(np.array([1, 1.0000001, 99]))
    assert point.tolist() == [1, 1]
    assert not read.satisfies(point)
    assert read.satisfies(np.array([0.0, 1.0]))


@pytest.mark.parametrize(
    "row",
    [lambda s: s.y >= 3 * s.x, lambda s: 3 * s.x - s.y <= 0, lambda s: s.y - 3 * s.x == 0],
    ids=["at least", "at most", "equal"],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_slopes_do_not_depend_on_how_a_row_is_written(row, sign):
    sub = pyo.ConcreteModel()
    sub.x, sub.y = pyo.Var(), pyo.Var()
    sub.c = pyo.Constraint(expr=row(sub))
    sense = pyo.minimize if sign > 0 else pyo.maximize
    sub.o = pyo.Objective(expr=sign * (2 * sub.y + 1), sense=sense)
    box = Box(np.zeros(1), np.full(1, 4.0), np.array([False]))
    recourse = Recourse(sub, sub.x, Scalar(False), [sub.x], 1.0, "q")
    duals = CompiledRelaxation(recourse, box, sign, lambda s, program: s.solve(program, Effort()))
    for x in (2.0, 1.0):  # the value is ±(6x + 1)
        for tangent in (duals.benders(np.array([x])), duals.copy_rows(np.array([x]))):
            assert [tangent.value, *tangent.slopes] == pytest.approx([sign * (6 * x + 1), sign * 6])


def test_a_parameter_without_a_value_is_named(m):
    m.demand = pyo.Param(mutable=True)
    m.c = pyo.Constraint(expr=m.x >= m.demand)
    with pytest.raises(sid.InputError, match="demand"):
        Formulation(m, 1)


def test_a_bound_without_a_value_is_named(m):
    m.room = pyo.Param(mutable=True)
    m.x.setub(m.room)
    with pytest.raises(sid.InputError, match="room"):
        Formulation(m, 1)


def test_a_nan_bound_is_refused(m):
    m.spare = pyo.Var(bounds=(0, np.nan))
    with pytest.raises(sid.InputError, match="spare"):
        sid.solve(sid.Problem(m, [sid.Oracle(float, m.n)]))


def test_a_tiny_coefficient_is_obeyed_or_its_row_named(m):
    m.bytes = pyo.Var(bounds=(0, 1e12))
    m.disk = pyo.Constraint(expr=1e-9 * m.bytes <= 5)
    m.gain = pyo.Objective(expr=m.bytes, sense=pyo.maximize)
    try:
        result = sid.solve(sid.Problem(m, [sid.Oracle(float, m.n)]))
    except sid.InputError as error:
        assert "disk" in str(error)
    else:
        assert result.values["bytes"] == pytest.approx(5e9)
