"""What every solver adapter must do."""

import math
import signal
import sys
import threading
import time
from dataclasses import replace
from itertools import product

import numpy as np
import psutil
import pyomo.environ as pyo
import pytest

import sid
from sid.core.program import Builder
from sid.methods import Exact
from sid.solvers import Effort, Solver

from monotone_cases import case

NAMES = ["highs", "gurobi", "scip", "cbc", "glpk"]
METHODS = ["sid", "sid-classic", "exact"]
NATIVE = {
    "highs": {"presolve": "off"},
    "gurobi": {"Presolve": 0},
    "scip": {"presolving/maxrounds": 0},
    "cbc": {"presolve": "off"},
    "glpk": {"nointopt": None},
}


def available(name):
    try:
        Solver(name).open()
    except sid.InputError as error:
        pytest.skip(str(error))
    return name


@pytest.fixture(params=NAMES)
def name(request):
    return available(request.param)


@pytest.fixture(params=["gurobi", "scip"])
def lazy_name(request):
    return available(request.param)


@pytest.fixture
def ctrl_c():
    """Python's usual handler, which a test runner in the background may lack."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def knapsack(size=9, rows=2):
    rng, builder = np.random.default_rng(1), Builder()
    columns = [builder.column(0, 1, cost=-gain, integer=True) for gain in rng.uniform(5, 9, size)]
    for weights in rng.uniform(3, 9, (rows, size)):
        builder.row(columns, weights, upper=weights.sum() / 2)
    return replace(builder.build(), offset=3.0)


def optimum(program):
    points = np.array(list(product((0.0, 1.0), repeat=program.width)))
    return min(program.value(point) for point in points if not program.rows.violated_by(point))


@pytest.mark.parametrize("gap", [0, 0.2])
def test_the_optimum_and_a_true_bound(name, gap, capfd):
    program = knapsack()
    found = Solver(name, gap=gap, seed=0 if name == "glpk" else 4).open().solve(program, Effort())
    best = optimum(program)
    assert found.status == "optimal"
    assert not program.rows.violated_by(found.point)
    assert found.bound - 1e-6 <= best <= program.value(found.point) + 1e-6
    assert program.value(found.point) <= best + gap * abs(best) + 1e-6
    assert gap or found.bound == pytest.approx(best)
    assert capfd.readouterr().out == ""


def test_rows_and_columns_come_and_go(name):
    session, program = Solver(name).open(), knapsack()
    builder = Builder(program)
    builder.row([0, 1, 2, builder.column(0, 1, cost=0.5, integer=True)], [1, 1, 1, -1], 0, 0)
    builder.row([], [], -1, 1)
    builder.column(0, 1, integer=True)  # in no row
    for each in (program, builder.build(), program.fixed(np.arange(3), 0), program):
        found = session.solve(each, Effort())
        expected = optimum(each) if each.upper.all() else optimum(knapsack_without_first(each))
        assert each.value(found.point) == pytest.approx(expected)


def knapsack_without_first(program):
    builder = Builder(program)
    builder.row([0, 1, 2], [1, 1, 1], upper=0)
    return builder.build()


@pytest.mark.parametrize("integer", [False, True])
def test_free_columns_infeasible_and_unbounded(name, integer):
    def solved(lower, upper):
        builder = Builder()
        x, y = builder.column(cost=1, integer=integer), builder.column(0, 1)
        builder.row([x, y], [2, 1], lower)
        builder.row([x, y], [2, 1], upper=upper)
        return Solver(name).open().solve(builder.build(), Effort())

    assert solved(-4, 9).bound == pytest.approx(-2 if integer else -2.5)
    assert solved(5, 4).status == "infeasible"
    assert solved(-math.inf, 4).status == "unbounded"


def test_a_cutoff_never_gives_a_false_bound(name):
    program = knapsack()
    best = optimum(program)
    assert Solver(name).open().solve(program, Effort(cutoff=best - 1)).bound <= best + 1e-6
    found = Solver(name).open().solve(program, Effort(cutoff=best + 0.01))
    assert program.value(found.point) == pytest.approx(best)


def test_a_time_limit_gives_a_whole_point_or_none(name):
    program = knapsack(250, 30)
    found = Solver(name, time_limit=1 if name == "glpk" else 0.3).open().solve(program, Effort())
    assert found.status == "stopped"
    if found.point is not None:
        assert found.point == pytest.approx(found.point.round(), abs=1e-4)
        assert found.bound <= program.value(found.point)


@pytest.mark.parametrize("shift", [-1000, 35])
def test_constants_count_in_the_gap(name, shift):
    program = replace(knapsack(), offset=shift)
    found = Solver(name).open().solve(program, Effort(gap=0.1))
    value = program.value(found.point)
    assert value - 0.1 * abs(value) - 1e-6 <= found.bound <= optimum(program) + 1e-6


@pytest.mark.parametrize(
    "effort", [Effort(nodes=1), Effort(quick=True, cold=True)], ids=["nodes", "quick"]
)
def test_less_effort_keeps_the_bound_true_and_the_pool_feasible(name, effort):
    program = knapsack(12, 4)
    found = Solver(name).open().solve(program, effort)
    values = [program.value(point) for point in (found.point, *found.pool)]
    assert found.bound - 1e-6 <= optimum(program) <= values[0] + 1e-6
    assert values == pytest.approx(sorted(values))
    assert not any(map(program.rows.violated_by, (found.point, *found.pool)))


@pytest.mark.parametrize(("low", "high", "bound"), [(0.5, 2.5, 1), (0.2, 0.8, math.inf)])
def test_no_rows_and_fractional_bounds_on_an_integer(name, low, high, bound):
    builder = Builder()
    builder.column(low, high, cost=1, integer=True)
    assert Solver(name).open().solve(builder.build(), Effort()).bound == pytest.approx(bound)


def test_large_values_keep_their_digits(name):
    m = pyo.ConcreteModel()
    m.n, m.y = pyo.Var(domain=pyo.Integers, bounds=(1, 3)), pyo.Var()
    m.link = pyo.Constraint(expr=3 * m.y - 3e6 * m.n == 2)
    m.cost = pyo.Objective(expr=m.y - 1e6 * m.n)
    problem = sid.Problem(m, [sid.Oracle(lambda n: (n - 2) ** 2, m.n, bound=0)])
    result = sid.solve(problem, "exact", solver=name)
    assert [result.bound, result.objective] == pytest.approx([2 / 3] * 2, abs=1e-5)


def test_a_native_gap_never_gives_a_false_bound(name):
    keys = {"highs": "mip_rel_gap", "gurobi": "MIPGap", "scip": "limits/gap", "cbc": "ratio"}
    program, options = knapsack(30, 5), {keys.get(name, "mipgap"): 0.5}
    best = program.value(Solver().open().solve(program, Effort()).point)
    assert Solver(name, options=options).open().solve(program, Effort()).bound <= best + 1e-6


@pytest.mark.parametrize(
    ("solver", "key", "value"),
    [
        ("scip", "threads", 2),
        ("glpk", "threads", 2),
        ("glpk", "seed", 1),
        ("glpk", "time_limit", 0.5),
    ],
)
def test_a_setting_that_cannot_be_honoured_warns(solver, key, value):
    with pytest.warns(sid.SidWarning, match=f"solver.{key}"):
        Solver(available(solver), **{key: value}).open()


def test_ctrl_c_ends_one_solve_in_silence(name, ctrl_c, capfd):
    session, hard = Solver(name).open(), knapsack(250, 30)
    children = set(psutil.Process().children())

    def press():
        while signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            if name in ("cbc", "glpk") and set(psutil.Process().children()) - children:
                break
            time.sleep(0.01)
        time.sleep(0.3)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    assert session.solve(hard, Effort(seconds=60)).status == "interrupted"
    assert not [c for c in set(psutil.Process().children()) - children if c.status() != "zombie"]
    assert session.solve(knapsack(), Effort()).status == "optimal"
    assert capfd.readouterr().out == ""


def test_gurobi_does_not_round_an_option():
    with pytest.raises(sid.InputError, match="integer"):
        Solver(available("gurobi"), options={"Presolve": 1.5}).open()


def test_native_options_pass_and_wrong_ones_do_not(name):
    assert Solver(name, options=NATIVE[name]).open().solve(knapsack(), Effort()).status == "optimal"
    with pytest.raises(sid.InputError, match="nonsense"):
        Solver(name, options={"nonsense": 1}).open()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("sign", "kinds"), [(1, ["lp", "lp"]), (-1, ["bound"])])
def test_the_same_optimum_on_every_solver(name, method, sign, kinds):
    problem, _, _, best = case(2, sign, kinds)
    result = sid.solve(problem, method, solver=name)
    assert result.objective == pytest.approx(best, abs=1e-5)
    assert (result.status == "optimal") == (method == "exact")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kinds", [["mip", "bound"], ["parts"]])
def test_a_single_tree(lazy_name, seed, kinds):
    sign = (-1) ** seed
    problem, _, _, best = case(seed, sign, kinds, holes=seed > 3)
    result = sid.solve(problem, Exact(single_tree=True), solver=lazy_name)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == (best and pytest.approx(best, abs=1e-5))
    assert all(
        i.bound is None or best is None or sign * i.bound <= sign * best + 1e-6
        for i in result.history
    )


def test_lazy_cuts_are_obeyed_and_their_errors_surface(lazy_name):
    full = knapsack()
    session, bare = Solver(lazy_name).open(), replace(full, blocks=())
    found = session.solve(bare, Effort(lazy=lambda point, bound: full.rows))
    assert full.value(found.point) == pytest.approx(optimum(full))
    with pytest.raises(ZeroDivisionError):
        session.solve(bare, Effort(lazy=lambda point, bound: 1 / 0))


def test_lazy_cuts_hold_in_an_lp(lazy_name):
    full = knapsack().relaxed()
    effort = Effort(lazy=lambda point, bound: full.rows)
    found = Solver(lazy_name).open().solve(replace(full, blocks=()), effort)
    assert full.value(found.point) == pytest.approx(Solver().open().solve(full, Effort()).bound)


def test_lazy_rows_hold_though_given_only_once(lazy_name):
    full, bounds = knapsack(12, 4), []

    def once(point, bound):
        bounds.append(bound)
        return full.rows if len(bounds) == 1 else None

    found = Solver(lazy_name).open().solve(replace(full, blocks=()), Effort(lazy=once))
    assert full.value(found.point) == pytest.approx(optimum(full))
    assert max(bounds) <= full.value(found.point) + 1e-6


def test_ctrl_c_raises_inside_a_lazy_callback(lazy_name, ctrl_c, capfd):
    finished = []

    def slow(point, bound):
        signal.raise_signal(signal.SIGINT)
        finished.append(point)

    with pytest.raises(KeyboardInterrupt):
        Solver(lazy_name).open().solve(knapsack(), Effort(lazy=slow))
    assert not finished
    assert capfd.readouterr().out == ""


def test_a_single_tree_needs_lazy_cuts():
    with pytest.raises(sid.InputError, match="gurobi"):
        sid.solve(case(0, 1, ["bound"])[0], Exact(single_tree=True))


def test_running_out_of_gurobis_licence_keeps_the_best_result():
    class Growing:
        def search(self, run):
            run.visit(run.first_point())
            builder = Builder(run.model.program)
            for _ in range(2001):
                builder.row([0, builder.column(0, 1)], [1, 1], -9)
            run.optimise(builder.build())
            pytest.skip("this Gurobi licence has no size limit")

    with pytest.raises(sid.SolverError, match="size-limited licence") as caught:
        sid.solve(case(0, 1, ["bound"])[0], Growing(), solver=available("gurobi"))
    assert caught.value.result.objective is not None


def test_misspelt_and_missing_solvers(monkeypatch):
    with pytest.raises(sid.InputError, match='Did you mean "highs"'):
        Solver("hihgs").open()
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(sid.InputError, match=r"\[scip\]"):
        Solver("scip").open()
