import math
import shutil
import sys
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.formulation.formulation import Formulation
from sid.oracles import Subproblem

from curved import duals_of, quadratic, queue_costs, queues


def without(monkeypatch, *modules):
    for module in modules:
        monkeypatch.setitem(sys.modules, module, None)


@pytest.fixture
def own_ipopt(monkeypatch, tmp_path):
    """The program pounce reads and writes the same files as the program ipopt."""
    if not shutil.which("ipopt"):
        import pounce

        (tmp_path / "ipopt").symlink_to(shutil.which("pounce", path=f"{pounce.__path__[0]}/bin"))
        monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    without(monkeypatch, "pounce")


def test_derivatives_match_pyomos():
    from pyomo.core.expr.calculus.derivatives import differentiate

    m = pyo.ConcreteModel()
    m.z = pyo.Var(range(3), bounds=(0.1, 2), initialize=dict(enumerate([0.7, 1.3, 0.4])))
    x, y, z = variables = list(m.z.values())
    m.shared = pyo.Expression(expr=pyo.sqrt(x * y + z))
    whole = x / (3 - y) + m.shared**3 * pyo.log10(m.shared + z) + 2**x * y**z - pyo.tan(x * z)
    m.cost = pyo.Objective(expr=whole + pyo.exp(-pyo.sin(y)) * pyo.cos(z) + (x - 2 * y) * x)
    program = Formulation(m, 1).written
    tape, point = program.curves.tape, program.defined(np.array([0.7, 1.3, 0.4, 0]))
    first = differentiate(m.cost.expr, wrt_list=variables, mode="reverse_symbolic")
    second = [differentiate(each, wrt_list=variables) for each in first]
    weight, lower = program.cost[3], np.zeros((3, 3))
    np.add.at(lower, tape.hessian_places, tape.at(point).hessian(np.array([weight])))
    assert program.value(point) == pytest.approx(m.cost())
    slopes = program.cost[:3] + weight * tape.at(point).jacobian
    assert slopes == pytest.approx([pyo.value(each) for each in first])
    assert lower == pytest.approx(np.tril(second))


def one_row(sign, direction, **keywords):
    """The least of eʸ + y², where 3y is at least 2x + 1; each way of writing that row."""
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x, sub.x, sub.y = pyo.Var(bounds=(0, 4)), pyo.Var(), pyo.Var(bounds=(0.01, 9))
    need = 2 * sub.x + 1
    sub.row = pyo.Constraint(
        expr={
            "at least": 3 * sub.y >= need,
            "at most": need - 3 * sub.y <= 0,
            "equal": need == 3 * sub.y,
            "range": (1, 3 * sub.y - 2 * sub.x, 5),
            "curved at most": pyo.exp(need - 3 * sub.y) <= 1,
            "curved at least": pyo.log(3 * sub.y + 9 - need) >= math.log(9),
        }[direction]
    )
    sub.cost = pyo.Objective(expr=sign * (pyo.exp(sub.y) + sub.y**2), sense=sign)
    return Subproblem(sub, sub.x, m.x, weight=0.5, **keywords)


def multipliers_match(sign, direction, **keywords):
    oracle, y = one_row(sign, direction, **keywords), 4 / 3
    value, slope = sign * (math.exp(y) + y**2) / 2, sign * (math.exp(y) + 2 * y) / 3

    def at(x):
        return getattr(given := oracle.function(x), "value", given)

    assert at(1.5) == pytest.approx(value, rel=1e-6)
    assert (at(1.51) - at(1.49)) / 0.02 == pytest.approx(slope, rel=1e-4)
    duals = duals_of(oracle, 0, 4)
    for tangent in (duals.benders(np.array([1.5])), duals.copy_rows(np.array([1.5]))):
        assert (tangent.value, *tangent.slopes) == pytest.approx((value, slope), rel=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "direction", ["at least", "at most", "equal", "range", "curved at most", "curved at least"]
)
def test_multipliers_match_the_closed_form_and_finite_differences(sign, direction):
    multipliers_match(sign, direction, convex=True)
    multipliers_match(sign, direction, solver="pounce")
    multipliers_match(sign, direction, solver="gurobi" if sign > 0 else "scip", convex=True)


@pytest.mark.parametrize(("sign", "direction"), [(1, "at most"), (-1, "curved at least")])
def test_a_users_own_ipopt_gives_the_same(own_ipopt, sign, direction):
    multipliers_match(sign, direction, solver="ipopt", convex=True)


def test_scip_alone_gives_the_same(monkeypatch):
    without(monkeypatch, "pounce")
    multipliers_match(-1, "curved at most", convex=True)


@pytest.mark.parametrize(("sign", "unit"), [(1, 1), (-1, 1), (1, 1e-7), (-1, 1e8)])
def test_exact_matches_enumeration_where_some_points_are_infeasible(sign, unit):
    result, costs = sid.solve(queues(sign, unit), "exact"), queue_costs()
    assert len(costs) < 14
    assert result.status == "optimal"
    assert sign * result.objective == pytest.approx(unit * min(costs.values()), rel=1e-6)
    assert sign * result.bound <= unit * min(costs.values()) * (1 + 1e-8)


@pytest.mark.parametrize(
    ("method", "solver"), [("sid", "highs"), ("monolithic", "scip"), ("monolithic", "pounce")]
)
def test_other_methods_find_the_same(method, solver):
    result = sid.solve(queues(), method, solver=solver)
    assert result.objective == pytest.approx(min(queue_costs().values()), rel=1e-6)


def test_classic_cuts_take_their_slopes_from_the_multipliers():
    slopes = []

    def spy(at):
        cut = sid.cuts.BendersCut(0.5)(at)
        slopes.append(cut.slopes[0] / (math.exp(y := (2 * at.point[0] + 1) / 3) + 2 * y))
        return cut

    oracle = one_row(1, "at least")
    m = oracle.inputs[0].model()
    m.gain = pyo.Objective(expr=-m.x)
    result = sid.solve(sid.Problem(m, oracle), sid.methods.Classic(cuts=spy))
    assert slopes and slopes == pytest.approx([0.5 / 3] * len(slopes), rel=1e-5)
    assert result.status == "converged" and result.bound is None


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_every_cut_of_a_convex_quadratic_holds_at_every_point(seed):
    problem, values = quadratic(seed)
    duals, sign = duals_of(problem.oracles[0], 0, 3), problem.sign
    for at in map(np.array, product((0.0, 1.0, 2.0, 3.0), repeat=2)):
        tangent, feasible = duals.benders(at), tuple(at) in values
        assert (tangent is not None) == feasible
        level, slopes = tangent or duals.slack(at)
        assert level == pytest.approx(values[tuple(at)], abs=1e-4) if feasible else level > 0
        for x, value in values.items():
            height = level + slopes @ (x - at)
            assert (sign * (height - value) if feasible else height / 1e3) <= 1e-5
    result = sid.solve(problem, "exact")
    totals = [x[0] - 2 * x[1] + sign * value for x, value in values.items()]
    assert result.status == ("optimal" if totals else "infeasible")
    assert not totals or sign * result.objective == pytest.approx(min(totals), abs=1e-4)


def test_a_continuous_optimum_on_a_curved_edge_is_proven():
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(-3, 3))
    m.cost = pyo.Objective(expr=-3 * m.x[1] - 4 * m.x[2])
    sub.x, sub.y = pyo.Var([1, 2]), pyo.Var(bounds=(0, 4))
    sub.disc = pyo.Constraint(expr=sub.x[1] ** 2 + sub.x[2] ** 2 <= sub.y)
    sub.cost = pyo.Objective(expr=0.5 * sub.y)
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.x, m.x)), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(-8, rel=2e-6))


def test_integer_cuts_close_a_mixed_integer_subproblem():
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 6))
    m.cost = pyo.Objective(expr=0.4 * m.x)
    sub.x, sub.y = pyo.Var(), pyo.Var(bounds=(0, None))
    sub.lots = pyo.Var(domain=pyo.NonNegativeIntegers)
    sub.room = pyo.Constraint(expr=2.5 * sub.lots <= sub.x)
    sub.need = pyo.Constraint(expr=sub.y + sub.lots >= 2.4)
    sub.cost = pyo.Objective(expr=pyo.exp(sub.y) + 0.1 * sub.lots**2)
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.x, m.x, convex=True)), "exact")
    right = min(0.4 * math.ceil(2.5 * k) + math.exp(2.4 - k) + 0.1 * k**2 for k in range(3))
    assert (result.status, result.objective) == ("optimal", pytest.approx(right, rel=1e-6))


@pytest.mark.parametrize("shape", ["root", "entropy", "perspective"])
def test_a_curve_may_be_vertical_or_undefined_where_a_site_is_closed(shape):
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=9 * m.x)
    sub.x, sub.y = pyo.Var(), pyo.Var(bounds=(0, 4))
    sub.gate = pyo.Constraint(expr=sub.y <= 4 * sub.x)
    shapes = {"root": -pyo.sqrt(sub.y), "entropy": sub.y * pyo.log(sub.y)}
    sub.cost = pyo.Objective(expr=1 + shapes.get(shape, sub.y**2 / sub.x - 4 * sub.y))
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.x, m.x, convex=True)), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, rel=1e-6))


def two_wells(**keywords):
    """From its first value, a local solver finds the shallow well."""
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    m.cost = pyo.Objective(expr=0.6 * m.x)
    sub.x, sub.y = pyo.Var(), pyo.Var(bounds=(-2, 2), initialize=1)
    sub.reach = pyo.Constraint(expr=sub.y >= -0.4 * sub.x)
    sub.cost = pyo.Objective(expr=3 * (sub.y**2 - 1) ** 2 + 2 * sub.y)
    ys = np.linspace(-2, 2, 400_001)
    wells = 3 * (ys**2 - 1) ** 2 + 2 * ys
    best = min(0.6 * x + wells[ys >= -0.4 * x - 1e-9].min() for x in range(5))
    return sid.Problem(m, Subproblem(sub, sub.x, m.x, **keywords)), best


def test_scips_global_bound_proves_a_nonconvex_subproblem():
    problem, best = two_wells()
    result = sid.solve(problem, "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-6))
    assert result.bound <= best + 1e-8


def test_local_solves_prove_nothing(monkeypatch):
    without(monkeypatch, "pyscipopt")
    problem, best = two_wells()
    with pytest.raises(sid.InputError, match=r"local solves.*convex=True.*\[scip\]"):
        sid.solve(problem, "exact")
    result = sid.solve(problem)
    assert result.bound is None and result.objective == pytest.approx(best, abs=1e-6)


def test_a_false_declaration_withdraws_the_proof():
    problem, _ = two_wells(convex=True)
    with pytest.warns(sid.SidWarning, match='withdrawn.*convex=True.*objective "cost"'):
        result = sid.solve(problem, "exact")
    assert result.status == "converged" and result.bound is None


def test_a_false_declaration_that_only_the_evaluations_show_withdraws_it_too(monkeypatch):
    monkeypatch.setattr("sid.solvers.duals.counterexample", lambda _: "")
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x, sub.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var()
    m.cost = pyo.Objective(expr=-m.x)
    sub.cost = pyo.Objective(expr=3.1 * pyo.sqrt(sub.x + 0.1))
    problem = sid.Problem(m, Subproblem(sub, sub.x, m.x, convex=True))
    with pytest.warns(sid.SidWarning, match="withdrawn.*convex=True"):
        assert sid.solve(problem, "exact", start=[{"x": 1}, {"x": 5}]).bound is None


def test_with_the_core_alone_the_extra_is_named(monkeypatch):
    without(monkeypatch, "pounce", "pyscipopt")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(sid.InputError, match=r"\[nlp\]"):
        queues()


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.Reals])
def test_a_point_at_which_the_value_is_infinite_is_left_out(domain):
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(domain=domain, bounds=(0, 12))
    m.cost = pyo.Objective(expr=m.x)
    sub.x, sub.rate = pyo.Var(), pyo.Var([0, 1], bounds=(0, None))
    sub.share = pyo.Constraint(expr=sum(sub.rate.values()) <= sub.x)
    sub.cost = pyo.Objective(expr=-3 * sum(map(pyo.log, sub.rate.values())))
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.x, m.x, convex=True)), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(6 - 6 * math.log(3)))


def test_a_feasible_set_of_one_point_is_found():
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 6))
    m.cost = pyo.Objective(expr=m.x[0] + 1.1 * m.x[1])
    sub.x, sub.y = pyo.Var([0, 1]), pyo.Var([0, 1])
    sub.left = pyo.Constraint(expr=sub.y[0] ** 2 + sub.y[1] ** 2 <= sub.x[0] - 2)
    sub.right = pyo.Constraint(expr=(sub.y[0] - 2) ** 2 + sub.y[1] ** 2 <= sub.x[1])
    sub.cost = pyo.Objective(expr=sub.y[1])
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.x, m.x)), "exact", time_limit=30)
    assert (result.status, result.objective) == ("optimal", pytest.approx(4.1, abs=1e-4))


def test_a_cone_at_continuous_inputs_is_left_to_scip():
    m, sub = pyo.ConcreteModel(), pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.cost = pyo.Objective(expr=0.6 * m.x)
    sub.x, sub.far = pyo.Var(), pyo.Var(bounds=(0, None))
    sub.height = pyo.Var(bounds=(4, 5))
    sub.cone = pyo.Constraint(expr=(sub.x - 8) ** 2 + sub.height**2 <= sub.far**2)
    sub.cost = pyo.Objective(expr=sub.far)
    result = sid.solve(sid.Problem(m, Subproblem(sub, sub.x, m.x, convex=True)), "exact")
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.6 * 5 + 5, rel=1e-5))
