import pickle
import subprocess
import sys

import cloudpickle
import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.oracles import Subproblem

gp = pytest.importorskip("gurobipy")


@pytest.fixture
def m():
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        yield model


def problem_of(model, variable):
    return sid.Problem(model, [sid.Oracle(lambda _: 0, variable, bound=0)])


def test_inputs_arrive_in_their_shape_although_update_is_pending(m):
    one, keyed = m.addVar(1, 1, vtype="I"), m.addVars([(1, "a"), (2, "b")], lb=2, ub=2, vtype="I")
    matrix = m.addMVar((2, 3), ub=9, name="M")
    inputs = {"one": one, "keyed": keyed, "matrix": matrix, "rows": matrix.sum(axis=1)}
    inputs["list"], seen = [2 * one + 1, keyed.sum()], []
    problem = sid.Problem(m, [sid.Oracle(lambda x: seen.append(x) or 0, inputs)])
    start = {"M": np.arange(6).reshape(2, 3), one: 1} | dict.fromkeys(keyed.values(), 2)
    result = sid.solve(problem, start=start, max_evaluations=1)
    (x,) = seen
    assert (x["one"], type(x["one"]), x["keyed"]) == (1, int, {(1, "a"): 2, (2, "b"): 2})
    assert x["matrix"].tolist() == result[matrix].tolist() == [[0, 1, 2], [3, 4, 5]]
    assert (x["rows"].tolist(), x["list"].tolist(), x["list"].dtype) == ([3, 12], [3, 4], int)
    assert (result[one], result[matrix[1, 1]], result[keyed]) == (1, 4, x["keyed"])


def linear(m, x, b):
    m.addRange(x[0] + 2 * x[1], 1.5, 4.5)
    m.addConstr(x[2] - x[0] == b[0])
    m.addConstr(gp.LinExpr() <= 1)
    b[1].LB = 1


def semi(m, x, b):
    for kind in "SN":
        m.addConstr(m.addVar(2.5, 9, vtype=kind) == x[0] + x[1] - (kind == "S"))


def sos(m, x, b):
    m.addSOS(2, [x[0], x[2], x[1]], [1, 3, 2])
    m.addSOS(1, [b[0], b[1]])


def indicator(m, x, b):
    m.addConstr((b[0] == 1) >> (x[0] + x[1] <= 1))
    m.addConstr((b[0] == 0) >> (x[2] == x[1] - 1))


def extremes(m, x, b):
    low, high, size = m.addVars(3, lb=-gp.GRB.INFINITY).values()
    m.addConstr(low == gp.min_(x[0], x[1], constant=1))
    m.addConstr(high == gp.max_(x[1], x[2]))
    m.addConstr(size == gp.abs_(x[0]))
    m.addConstr(high - low + size == 3)


def logic(m, x, b):
    both, either = m.addVars(2, vtype="B").values()
    m.addConstr(both == gp.and_(b[0], b[1]))
    m.addConstr(either == gp.or_(b[0], b[1]))
    m.addConstr(x[0] + x[1] == 3 * either - 5 * both)


def piecewise(m, x, b):
    y = m.addVar(lb=-gp.GRB.INFINITY)
    m.addGenConstrPWL(x[0], y, [0, 1, 1, 2], [1, 0, 3, 3.5])
    m.addConstr(x[1] == y - 1)


def quadratic(m, x, b):
    m.addConstr(x[0] * x[0] + x[1] * x[1] + x[1] * x[2] + x[2] * x[2] + b[0] <= 9)
    m.update()
    m.setObjective(m.getObjective() + m.ModelSense * (x[0] - x[1]) ** 2)


def translated(m, part, sense):
    """The problem, and the optimum that Gurobi finds of the model itself."""
    x, b = m.addVars(3, lb=-2, ub=4, obj=[3, -2, 1]), m.addVars(2, vtype="B", obj=[1, -2])
    m.ModelSense, m.ObjCon = sense, 7
    part(m, x, b)
    m.optimize()
    return problem_of(m, b[0]), pytest.approx(m.ObjVal, abs=1e-3)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("part", [linear, semi, logic, sos, indicator, extremes])
def test_highs_proves_the_optimum_that_gurobi_finds(m, part, sense):
    problem, optimum = translated(m, part, sense)
    before = m.Fingerprint
    result = sid.solve(problem, "exact")
    assert (result.status, result.objective) == ("optimal", optimum)
    assert (m.Fingerprint, m.SolCount > 0) == (before, True)
    assert list(result.values) == m.getAttr("VarName")


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(("part", "solver"), [(piecewise, "highs"), (quadratic, "gurobi")])
def test_curves_keep_their_optimum(m, part, solver, sense):
    problem, optimum = translated(m, part, sense)
    result = sid.solve(problem, "exact", solver=solver)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_a_subproblem_is_linked_and_later_changes_count(m):
    stock = m.addVars(2, ub=10, obj=1, name="stock")
    shortage = pyo.ConcreteModel()
    shortage.stock, shortage.short = pyo.Var([0, 1]), pyo.Var(bounds=(0, None))
    shortage.demand = pyo.Constraint(expr=shortage.stock[0] + shortage.short >= 6)
    shortage.cost = pyo.Objective(expr=3 * shortage.short)
    problem = sid.Problem(m, [Subproblem(shortage, shortage.stock, stock)])
    assert sid.solve(problem, "exact").objective == pytest.approx(6)
    m.addConstr(stock[0] <= 4)
    assert sid.solve(problem, "exact")[stock] == pytest.approx({0: 4, 1: 0})
    elsewhere = pickle.loads(cloudpickle.dumps(problem))
    assert sid.solve(elsewhere, "monolithic").objective == pytest.approx(10)


def test_results_and_plans_tell_variables_of_one_name_apart(m):
    x = [m.addVar(ub=3, vtype="I", name=name) for name in ("n", "n", "", "a b")]
    oracle = sid.Oracle(lambda v: {"miss": np.abs(v - [0, 1, 2, 3]).sum()}, x)
    problem = sid.Problem(m, [2 * oracle["miss"]])
    with pytest.raises(sid.InputError, match="no solution"):
        sid.solve(problem, start=m)
    result = sid.solve(problem, start=dict(zip(x, range(4), strict=True)), max_evaluations=1)
    assert result.values == {"n#0": 0, "n#1": 1, "C2": 2, "a b": 3}
    assert result[x].tolist() == [0, 1, 2, 3]
    result.load()
    assert [each.Start for each in x] == [0, 1, 2, 3]
    table = sid.evaluate(problem, {"loaded": m, "named": result.values | {"n#1": 3}})
    assert (table["loaded"].objective, table["named"].objective) == (0, 4)
    m.setObjective(gp.quicksum(x))
    m.optimize()
    assert sid.evaluate(problem, {"solved": m})["solved"].objective == 12


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m, x: m.setObjectiveN(1.0 * x, 1), "multiple objectives"),
        (lambda m, x: m.setAttr("NumScenarios", 2), "multiple scenarios"),
        (lambda m, x: m.setPWLObj(x, [0, 1, 2], [0, 2, 1]), "setPWLObj"),
        (lambda m, x: m.setParam("LazyConstraints", 1), "callback"),
        (lambda m, x: m.addGenConstrNorm(m.addVar(), [x], 2, "size"), '"size" of type NORM'),
    ],
)
def test_what_is_not_understood_is_refused_by_name(m, change, message):
    problem = problem_of(m, x := m.addVar(ub=2))
    change(m, x)
    with pytest.raises(sid.InputError, match=message):
        sid.solve(problem)


def test_inputs_that_are_not_the_masters_are_refused(m):
    x, gone = m.addVar(ub=2, name="x"), m.addVar()
    m.update()
    m.remove(gone)
    pyomo = pyo.ConcreteModel()
    pyomo.y = pyo.Var()
    for master, inputs, message in (
        (m.copy(), x, "uses x, which is of another"),
        (m, gone, "was removed"),
        (m, [x, x], "twice"),
        (m, x * x, "QuadExpr"),
        (m, pyomo.y, "uses y"),
        (pyomo, x, "Give their model as the master"),
    ):
        with pytest.raises(sid.InputError, match=message):
            problem_of(master, inputs)


def test_gurobipy_is_not_imported_for_other_users():
    code = "import sys, sid.core.problem, sid.core.result; sys.exit('gurobipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
