"""Starting from today's plan, and plans side by side."""

import json

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.cli import main

ON_A_MODEL = ["sid", "exact", "sid-classic", "lbbd", "enhance", "simheuristic", "monolithic"]
SEARCHES = ["tabu", "annealing", "genetic"]


def line(sign=1, needle=None, noise=0.0):
    """Three machines, and overtime for whatever their sum is below 6."""
    m = pyo.ConcreteModel()
    m.x, m.overtime = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.rate = pyo.Param(initialize=1.0, mutable=True)
    m.room = pyo.Constraint(expr=sum(m.x.values()) <= 20)
    m.cover = pyo.Constraint(expr=sum(m.x.values()) + m.overtime >= 6)
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m.cost = pyo.Objective(expr=sign * (sum(m.x.values()) + 2 * m.overtime), sense=sense)

    def loss(x, rng=None):
        value = 0 if tuple(x) == needle else 100 + x[0]
        return sid.Outcome(
            sign * (value + (rng.normal(0, noise) if rng else 0)), measures={"rate": 1}
        )

    declared = {"estimate": sign * (100 + m.rate * m.x[0]), "tunes": {"rate": m.rate}}
    sample = 10 if noise else None
    oracle = sid.Oracle(loss, list(m.x.values()), bound=-sign * 50, replications=sample, **declared)
    return sid.Problem(m, oracle, monolithic=lambda: m)


@pytest.mark.filterwarnings("ignore::sid.SidWarning")
@pytest.mark.parametrize("method", [*ON_A_MODEL, *SEARCHES, "swarm"])
@settings(max_examples=3, derandomize=True, deadline=None)
@given(
    st.tuples(*[st.integers(0, 6)] * 3),
    st.sampled_from([1, -1]),
    st.sampled_from([0, 1.0]),
    st.integers(2, 30),
)
def test_no_method_returns_worse_than_a_feasible_start(method, needle, sign, noise, limit):
    problem = line(sign, needle, 0 if method == "monolithic" else noise)
    starts = [{"x": {0: 7, 1: 7, 2: 0}}, {f"x[{j}]": value for j, value in enumerate(needle)}]
    result = sid.solve(problem, method, start=starts, max_evaluations=limit, max_replications=2000)
    assert tuple(result.values[f"x[{j}]"] for j in range(3)) == needle
    own = sum(needle) + 2 * max(6 - sum(needle), 0)
    assert sign * result.gain.mean == pytest.approx(own - 121)
    assert result.history[0].point == {"x[0]": 7, "x[1]": 7}


@pytest.mark.parametrize("method", ["sid", "simheuristic", *SEARCHES])
def test_a_start_on_a_search_space(method):
    space, needle = sid.Permutations(9), (3, 1, 4, 0, 5, 8, 2, 6, 7)
    oracle = sid.Oracle(lambda p: float(p != needle) * (1 + p[0]), space, estimate=lambda p: p[0])
    problem = sid.Problem(space, oracle)
    for start in (needle, list(needle), [tuple(range(9)), needle]):
        assert sid.solve(problem, method, start=start, max_evaluations=20).values["point"] == needle
    with pytest.raises(sid.InputError, match="List each of them once"):
        sid.solve(problem, method, start=(1, 2))


def test_a_plan_may_be_a_dict_a_model_a_result_or_a_file(tmp_path):
    problem = line()
    m, earlier = (
        problem.master,
        sid.solve(
            problem, max_evaluations=1, start={"x": {0: 1, 1: 2, 2: 0}}, out=tmp_path / "run"
        ),
    )
    m.x.set_values({0: 1, 1: 2, 2: 0})
    (tmp_path / "bare.csv").write_text("x[0],1\nx[1],2\nx[2],0\n")
    (tmp_path / "saved.csv").write_text("\ufeffVariable;Value\r\nx[ 0];1,0\r\nx[1];2\r\nx[2];0\r\n")
    (tmp_path / "wide.csv").write_text("x[2];x[0];x[1]\n0;1,0;2\n")
    tables = ("bare.csv", "saved.csv", "wide.csv")
    files = [tmp_path / name for name in ("run", "run/result.json", *tables)]
    for plan in (m, earlier, earlier.history[0].point, *files, str(files[0])):
        result = sid.solve(problem, start=plan, max_evaluations=1)
        assert result.values == {"x[0]": 1, "x[1]": 2, "x[2]": 0, "overtime": 3}
        assert (result.gain.mean, result.changes, result.notes) == (0, {}, [])


def test_the_gain_is_against_the_plan_as_it_was_given():
    result = sid.solve(line(), start={"x": {0: 5, 1: 2, 2: 0}, "overtime": 4})
    assert (result.start.objective, result.objective, result.gain.mean) == (120, 106, -14)
    assert (result.changes["overtime"], result.changes["x[0]"]) == ((4, 0), (5, 0))
    assert "gain on start  -14: 11.7 % better" in str(result)


def test_an_infeasible_start_is_repaired_with_a_note():
    result = sid.solve(line(), start={"x": {0: 12, 1: 9, 2: 3}}, max_evaluations=1)
    assert result.values["x[0]"] + result.values["x[1]"] + result.values["x[2]"] == 20
    assert "repaired by changing x[0] from 12" in result.notes[0]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"x[0]": 1, "x[1]": 1, "x[2]": 1, "overtim": 0}, 'Did you mean "overtime"'),
        ({"x[0]": 1, "x[2]": 1}, r"no value for x\[1\]"),
        ({"x[0]": 1, "x[1]": "two", "x[2]": 1}, "Give it a finite number"),
        ("absent.csv", "no such file"),
        (3.5, "A plan is a dict"),
    ],
)
def test_a_slip_in_a_plan_gets_one_clear_message(plan, message, tmp_path):
    with pytest.raises(sid.InputError, match=message):
        sid.solve(line(), start=plan, out=tmp_path / "run")
    sid.solve(line(), max_evaluations=1, out=tmp_path / "run")  # the folder is still free


def test_plans_side_by_side_share_their_replications_and_are_never_repaired():
    plans = {"today": (5, 2, 0), "new": (0, 6, 0), "crammed": (9, 9, 9), "absurd": (10, 0, 0)}
    table = sid.evaluate(line(noise=3.0), {k: {"x": dict(enumerate(x))} for k, x in plans.items()})
    assert [each.feasible for each in table.values()] == [True, True, False, False]
    assert table["new"].difference.interval == pytest.approx((-6, -6))
    assert table["today"].interval[0] < 112 < table["today"].interval[1]
    assert (table["crammed"].difference.mean, table["absurd"].objective) == (
        pytest.approx(24),
        None,
    )
    assert "less today" in str(table) and "note: crammed: It breaks" in str(table)


def test_the_command_line_starts_from_a_run_and_evaluates_plans(tmp_path, monkeypatch):
    def run(words):
        ran = CliRunner().invoke(main, [*words.split(), "--json"], catch_exceptions=False)
        return json.loads(ran.stdout)

    monkeypatch.chdir(tmp_path)
    first = run("solve facility-12 --max-evaluations 4 --out first")
    second = run("solve facility-12 --start first/result.json --max-evaluations 20 --out second")
    assert second["gain"]["mean"] == pytest.approx(second["objective"] - first["objective"])
    table = run("evaluate facility-12 today=first second")
    assert table["second"]["difference"]["mean"] == pytest.approx(second["gain"]["mean"])
    assert np.isclose(table["today"]["objective"], first["objective"])


@pytest.mark.parametrize("form", [dict, lambda plan: lambda: plan])
def test_a_models_own_start_serves_when_the_caller_gives_none(form, tmp_path):
    base, needle = line(needle=(7, 2, 8)), {"x": {0: 7, 1: 2, 2: 8}}
    problem = sid.Problem(base.master, base.oracles, start=form(needle))
    helped = sid.solve(problem, max_evaluations=1)
    assert (helped.objective, helped.gain, helped.start) == (17, None, None)
    assert sid.solve(problem, start=problem.start, max_evaluations=1).gain.mean == 0
    assert sid.solve(problem, start={"x": {0: 0, 1: 6, 2: 0}}, max_evaluations=1).objective == 106
    assert sid.solve(problem, start=[], max_evaluations=1, out=tmp_path).objective > 100
    assert sid.resume(tmp_path, problem, max_evaluations=2).objective > 100


def test_a_models_starts_are_made_only_while_most_of_the_limit_is_left():
    base, made = line(), []

    def starts():
        for first in range(9, -1, -1):
            made.append(first)
            yield {"x": {0: first, 1: 3, 2: 3}}

    problem = sid.Problem(base.master, base.oracles, start=starts)
    for limit, count in ((10, 5), (100, 10)):
        made.clear()
        result = sid.solve(problem, max_evaluations=limit)
        assert [each.point.get("x[0]", 0) for each in result.history[:count]] == made
        assert len(made) == count


@pytest.mark.parametrize(("miss", "close"), [(0.01, True), (2.0, False)])
def test_a_plan_that_misses_a_limit_within_noise_is_not_flatly_infeasible(miss, close):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    m.cost = pyo.Objective(expr=m.x)
    sim = sid.Oracle(lambda x, rng: {"late": rng.normal() - 3 * x}, m.x, replications=10)
    watched = sid.Problem(m, [sim["late"]])
    level = sid.evaluate(watched, {"a": {"x": 0}}, replications=50)["a"].outputs["late"].mean
    limit = sid.Requirement(sim["late"], at_most=level - miss)
    problem = sid.Problem(m, [], requirements=[limit])
    table = sid.evaluate(problem, {"a": {"x": 0}}, replications=50)
    assert not table["a"].feasible and table["a"].too_close == close
    assert ("unclear" in str(table)) == ("too close to tell" in str(table)) == close
    if not close:
        notes = sid.solve(problem, start=[{"x": 0}, {"x": 0}]).notes
        assert "Start 2 is infeasible: it misses a requirement." in notes
        assert any(note.startswith("The start is infeasible. It misses mean") for note in notes)


@pytest.mark.parametrize("formula", ["2 * a + b", "sum([a, b])", "a - 1", "a <= 3", "3 <= a"])
def test_algebra_on_outputs_names_what_to_write_instead(formula):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    sim = sid.Oracle(lambda x: {"a": x, "b": x}, m.x)
    with pytest.raises(sid.InputError, match="Requirement" if "<" in formula else "List the terms"):
        eval(formula, {"a": sim["a"], "b": sim["b"]})


def test_the_gain_has_an_interval_when_a_deterministic_oracle_becomes_the_worst():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 9))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    noisy = sid.Oracle(lambda x, rng: 60 * rng.uniform(0.5, 1.5) / (1 + x), m.x[0], replications=10)
    problem = sid.Problem(m, [noisy, sid.Oracle(lambda x: 40 / (1 + x), m.x[1])], combine="max")
    plans = {"today": {"x": {0: 1, 1: 1}}, "new": {"x": {0: 9, 1: 3}}}
    table = sid.evaluate(problem, plans, replications=400)
    low, high = table["new"].difference.interval
    assert high - low == pytest.approx(2 * 1.96 * 30 / (12 * 400) ** 0.5, rel=0.1)
    assert low < 22 - 32 < high


def test_a_solvers_rounding_is_no_change_from_the_start():
    start = {"x": {0: 1, 1: 2, 2: 0}, "overtime": 3 + 4e-15}
    assert sid.solve(line(), start=start, max_evaluations=1).changes == {}
