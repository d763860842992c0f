"""Masters that are no plain MILP. Each is held against enumeration."""

import io
import math
from itertools import product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction

import sid
from sid.oracles import Subproblem

from docks import master, recourse


def delay(x):
    return 90 / (1 + x[1]) + 70 / (1 + x[2])


def two_teams(cost, allowed):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], domain=pyo.Integers, bounds=(0, 8))
    m.cost = pyo.Objective(expr=cost(m.x[1], m.x[2], pyo))
    m.room = pyo.Constraint(expr=allowed(m.x[1], m.x[2], pyo))
    points = [x for x in product(range(9), repeat=2) if allowed(*x, math)]
    best = min(cost(a, b, math) + delay({1: a, 2: b}) for a, b in points)
    return sid.Problem(m, sid.Oracle(delay, m.x, bound=0, monotone="decreasing")), best


NONLINEAR = {
    "convex": (lambda a, b, _: (a - 1) ** 2 + b**2 / 2, lambda a, b, _: a * a + b * b <= 17),
    "bilinear": (lambda a, b, _: 2 * a + 3 * b - 0.2 * a * b, lambda a, b, _: a * b <= 11),
    "general": (
        lambda a, b, f: 9 * f.sqrt(a + 1) + f.exp(b / 2),
        lambda a, b, f: f.log(1 + a) + f.sin(b) <= 2,
    ),
}


@pytest.mark.parametrize(
    ("kind", "solver"), [*product(NONLINEAR, ["scip", "gurobi"]), ("convex", "pounce")]
)
def test_a_nonlinear_master_is_proven(kind, solver):
    problem, best = two_teams(*NONLINEAR[kind])
    result = sid.solve(problem, "exact", solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert list(result.values) == ["x[1]", "x[2]"]


@pytest.mark.parametrize("method", ["sid", "tabu", "genetic"])
def test_every_search_keeps_a_nonlinear_constraint(method):
    problem, best = two_teams(*NONLINEAR["bilinear"])
    start = {"x[1]": 8, "x[2]": 8}
    result = sid.solve(problem, method, solver="scip", max_evaluations=30, start=start)
    assert all(h.point.get("x[1]", 0) * h.point.get("x[2]", 0) <= 11 for h in result.history)
    assert best - 1e-9 <= result.objective <= best * (1 + 1e-9 if method == "sid" else 1.5)


def test_a_continuous_optimum_on_a_circle_is_found():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(-3, 3))
    m.disc = pyo.Constraint(expr=m.x[1] ** 2 + m.x[2] ** 2 <= 4)
    problem = sid.Problem(m, sid.Oracle(lambda x: (x[1] - 3) ** 2 + (x[2] - 4) ** 2, m.x))
    result = sid.solve(problem, solver="scip", max_evaluations=60)
    assert result.objective == pytest.approx(9, rel=1e-3)
    assert math.hypot(*result.values.values()) <= 2 + 1e-6


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_linear_solver_names_the_constraint_and_a_solver_that_can(solver):
    problem, _ = two_teams(*NONLINEAR["bilinear"])
    with pytest.raises(
        sid.InputError, match=f'constraint "room".*{solver} cannot.*"scip"|not inst'
    ):
        sid.solve(problem, solver=solver)


def test_our_own_check_catches_a_solver_that_ignores_the_curves():
    from dataclasses import replace

    class Careless:
        nonlinear = True

        def open(self):
            return self

        def solve(self, program, effort):
            linear = program.bounded(program.curves.columns, 0, 0)
            return sid.solvers.Solver().open().solve(replace(linear, curves=None), effort)

    problem, _ = two_teams(lambda a, b, _: -a - b, lambda a, b, _: a * b <= 11)
    with pytest.raises(sid.InputError, match="breaks the master's constraints"):
        sid.solve(problem, "lbbd", solver=Careless())


def test_an_operation_that_no_solver_takes_is_named():
    problem, _ = two_teams(lambda a, b, f: f.ceil(a / 2) + b, lambda a, b, _: a <= b)
    with pytest.raises(sid.InputError, match=r'objective "cost" of the master uses ceil'):
        sid.solve(problem, solver="scip")


def one_team_only(way):
    """Only one of two teams may be staffed."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], domain=pyo.NonNegativeIntegers)
    m.room = pyo.Constraint(expr=m.x[1] + m.x[2] <= 8)
    m.cost = pyo.Objective(expr=2 * m.x[1] + m.x[2])
    if way == "disjunction":
        m.either = Disjunction(expr=[[m.x[1] == 0], [m.x[2] == 0]])
    elif way == "sos":
        m.either = pyo.SOSConstraint(var=m.x, sos=1)
    elif way == "logic":
        m.used = pyo.BooleanVar([1, 2])
        m.idle = Disjunct(
            [1, 2], rule=lambda d, k: setattr(d, "none", pyo.Constraint(expr=m.x[k] <= 0))
        )
        m.busy = Disjunct([1, 2])
        m.state = Disjunction([1, 2], rule=lambda m, k: [m.idle[k], m.busy[k]])
        m.tied = pyo.LogicalConstraint(
            [1, 2], rule=lambda m, k: m.used[k].equivalent_to(m.busy[k].indicator_var)
        )
        m.either = pyo.LogicalConstraint(expr=pyo.atmost(1, m.used))
    else:
        m.x.setub(8)
        m.on = pyo.Var([1, 2], bounds=(0, 1))
        m.step = pyo.Piecewise(
            [1, 2],
            m.on,
            m.x,
            pw_pts=[0, 1, 8],
            f_rule=[0, 1, 1],
            pw_constr_type="EQ",
            pw_repn=way,
            force_pw=True,
        )
        m.either = pyo.Constraint(expr=m.on[1] + m.on[2] <= 1)
    return m


def printed(model):
    model.pprint(ostream=(text := io.StringIO()))
    return text.getvalue()


@pytest.mark.parametrize("method", ["exact", "sid"])
@pytest.mark.parametrize("way", ["disjunction", "sos", "logic", "SOS2", "DCC"])
def test_a_choice_may_be_written_in_many_ways(way, method):
    m = one_team_only(way)
    before = printed(m)
    result = sid.solve(sid.Problem(m, sid.Oracle(delay, m.x, monotone="decreasing")), method)
    assert result.objective == pytest.approx(2 * 6 + 90 / 7 + 70)
    assert printed(m) == before
    assert all(m.find_component(name) is not None for name in result.values)
    result.load()
    assert (m.x[1].value, m.x[2].value) == (6, 0)
    if way == "logic":
        assert (m.used[1].value, m.used[2].value, m.idle[2].indicator_var.value) == (
            True,
            False,
            True,
        )


def test_a_rewritten_master_starts_from_a_plan_and_resumes(tmp_path):
    m = one_team_only("sos")
    problem = sid.Problem(m, sid.Oracle(delay, m.x))
    first = sid.solve(problem, start={"x[1]": 0, "x[2]": 3}, max_evaluations=3, out=tmp_path / "r")
    assert first.start.objective == pytest.approx(3 + 90 + 70 / 4)
    again = sid.resume(tmp_path / "r", problem, max_evaluations=40)
    assert again.objective == pytest.approx(2 * 6 + 90 / 7 + 70)


def test_a_boolean_may_be_an_input():
    m = pyo.ConcreteModel()
    m.on = pyo.BooleanVar(range(3))
    m.rule = pyo.LogicalConstraint(expr=m.on[0].implies(~m.on[2]))
    result = sid.solve(
        sid.Problem(m, sid.Oracle(lambda on: -sum(k * on[k] + on[k] for k in on), m.on))
    )
    assert result.values == {"on[0]": 0, "on[1]": 1, "on[2]": 1}


@pytest.mark.parametrize("method", ["exact", "monolithic"])
def test_a_subproblem_may_hold_a_disjunction_on_its_copies(method):
    m, sub = master(), recourse()
    sub.late.setub(9)
    sub.either = Disjunction(expr=[[sub.berths <= 3], [sub.berths >= 7]])
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.berths, m.docks)), method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(7))


@pytest.mark.parametrize("way", ["disjunction", "sos"])
def test_a_big_m_needs_a_bound(way):
    m = one_team_only(way)
    m.room.deactivate()
    with pytest.raises(sid.InputError, match=r"x\[1\] is in .*either.* bounds=\(low, high\)"):
        sid.solve(sid.Problem(m, sid.Oracle(delay, m.x)))


@pytest.mark.parametrize("way", ["disjunction", "sos", "logic"])
def test_a_deactivated_block_keeps_its_logic_as_a_subproblem(way):
    m = master()
    m.annex = recourse(pyo.Block(concrete=True))
    sub = m.annex
    sub.late.setub(9)
    if way == "disjunction":
        sub.either = Disjunction(expr=[[sub.berths <= 3], [sub.berths >= 7]])
    elif way == "sos":
        sub.side = pyo.Var([0, 1], bounds=(0, 10))
        sub.near = pyo.Constraint(expr=sub.berths <= 3 + sub.side[0])
        sub.far = pyo.Constraint(expr=sub.berths >= 7 - sub.side[1])
        sub.either = pyo.SOSConstraint(var=sub.side, sos=1)
    else:
        sub.large, sub.on = pyo.BooleanVar(), pyo.Var(domain=pyo.Binary)
        sub.large.associate_binary_var(sub.on)
        sub.size = pyo.Constraint(expr=sub.berths >= 7 * sub.on)
        sub.rule = pyo.LogicalConstraint(expr=sub.large)
    sub.deactivate()
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.berths, m.docks)), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(7))


def test_relaxations_keep_their_own_value_of_a_param_in_a_disjunct():
    m, sub = master(1), pyo.ConcreteModel()
    sub.docks, sub.sold = pyo.Var(), pyo.Var(bounds=(0, 30))
    sub.shut, sub.trading = Disjunct(), Disjunct()
    sub.trading.demand = demand = pyo.Param(mutable=True, initialize=0)
    sub.shut.none = pyo.Constraint(expr=sub.sold == 0)
    sub.trading.some = pyo.Constraint(expr=sub.sold <= demand)
    sub.either = Disjunction(expr=[sub.shut, sub.trading])
    sub.room, sub.cost = (
        pyo.Constraint(expr=sub.sold <= 20 * sub.docks),
        pyo.Objective(expr=-sub.sold),
    )
    oracles = []
    for most in (17, 12, 0):
        demand.set_value(most)
        relaxation = sid.Relaxation(sub, sub.docks)
        oracles.append(
            sid.Oracle(lambda x, d=most: -min(20 * x, d), m.docks, relaxation=relaxation)
        )
    result = sid.solve(sid.Problem(m, oracles), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1 - 29))


def test_a_huge_big_m_does_not_loosen_our_check():
    m = master(20)
    m.extra = pyo.Var(bounds=(-5, 30))
    m.rent.expr = m.extra
    m.either = Disjunction(expr=[[m.docks <= 2, m.extra >= 0], [m.docks >= 9, m.extra >= 4]])
    m.BigM = pyo.Suffix()
    m.BigM[None] = 1e9
    result = sid.solve(sid.Problem(m, sid.Oracle(lambda x: (x - 7) ** 2, m.docks)))
    assert result.objective == pytest.approx(8)


def test_a_piecewise_linear_function_is_read():
    from pyomo.contrib.piecewise import PiecewiseLinearFunction

    m = master()
    m.price = PiecewiseLinearFunction(points=[0, 3, 10], function=lambda x: (x - 3) ** 2)
    m.rent.expr = m.price(m.docks)
    result = sid.solve(sid.Problem(m, sid.Oracle(float, m.docks, bound=0)), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(3))


def test_a_message_names_the_users_own_constraint_in_a_disjunct():
    m = master()
    m.either = Disjunction(expr=[[m.docks**3 <= 4], [m.docks >= 9]])
    with pytest.raises(
        sid.InputError, match=r'"either_disjuncts\[0\].constraint\[1\]" of the master'
    ):
        sid.solve(sid.Problem(m, sid.Oracle(float, m.docks)))
