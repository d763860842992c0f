import json
from itertools import pairwise, permutations

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

import sid
from sid.cli import main

import wards

PLANS = np.array(wards.plans())
COSTS = PLANS @ wards.PRICE
WAITS = np.array([wards.wait(each) for each in PLANS])


def ward(calls=None, sense=pyo.minimize, **declared):
    m = wards.master(sense=sense)
    sim = sid.Oracle(
        wards.logged([] if calls is None else calls), list(m.beds.values()), **declared
    )
    return sid.Problem(m, []), sim


def check(costs, levels, every_cost=COSTS, every_level=WAITS, within=0.02):
    """Against all plans, with lower better in both."""
    assert costs[0] == pytest.approx(every_cost.min())
    assert levels[-1] == pytest.approx(every_level.min())
    assert all(a < b for a, b in pairwise(costs)) and all(a > b for a, b in pairwise(levels))
    for cost, level in zip(costs, levels, strict=True):
        assert cost <= every_cost[every_level <= level + 1e-9].min() + within * abs(cost)
        assert level <= every_level[every_cost <= cost + 1e-9].min() + within * abs(level)


def figures(frontier):
    return np.array(
        [(r.objective, e.mean) for r, e in zip(frontier, frontier.levels, strict=True)]
    ).T


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    (problem, sim), folder = ward(calls := []), tmp_path_factory.mktemp("frontier")
    return sid.frontier(problem, sim["wait"], out=folder), calls, folder


def test_eight_points_span_the_enumerated_curve_evenly(traced):
    frontier, calls, _ = traced
    costs, levels = figures(frontier)
    check(costs, levels)
    steps = np.hypot(np.diff(costs) / np.ptp(costs), np.diff(levels) / np.ptp(levels))
    assert len(frontier) == 8 and steps.max() < 2 * steps.mean()
    assert frontier.evaluations == len(calls) == len(set(calls))
    for result in frontier:
        beds = [result[name] for name in ("beds[0]", "beds[1]", "beds[2]")]
        assert result.outputs["wait"].mean == pytest.approx(wards.wait(beds))


def test_a_stored_frontier_loads_shows_itself_and_serves_a_solve(traced, tmp_path):
    frontier, calls, folder = traced
    loaded = sid.load(folder)
    assert loaded.to_dict() == frontier.to_dict() and "cost of a unit" in str(loaded)
    frame = loaded.to_frame()
    assert frame["wait"].tolist() == [each.mean for each in frontier.levels] and "beds[2]" in frame
    (line, *_) = frontier.plot().axes[0].lines
    assert list(line.get_ydata()) == frame["objective"].tolist()
    page = sid.report.write(loaded, tmp_path / "page.html").read_text()
    assert page.count("<details>") == 8 and "<img" in page and "<table" in frontier._repr_html_()
    problem, sim = ward()
    weighted = sid.Problem(problem.master, 10 * sim["wait"])
    assert sid.solve(weighted, max_evaluations=1, reuse=folder).reused == len(calls)


def test_both_senses_and_the_worst_element_of_a_vector():
    problem, sim = ward(sense=pyo.maximize)
    profits, levels = figures(sid.frontier(problem, -sim["crowding"], "higher", 4))
    check(-profits, -levels, every_level=wards.crowding(PLANS).max(axis=1))


@pytest.mark.parametrize("method", ["exact", "genetic", "enhance"])
def test_any_method_keeps_the_shared_limit_and_the_other_requirements(method):
    m, calls = wards.master(), []
    sim = sid.Oracle(wards.logged(calls), list(m.beds.values()))
    calm = sid.Requirement(sim.output("crowding", monotone="decreasing"), at_most=1.5)
    wait = sim.output("wait", monotone="decreasing", bound=0)
    problem = sid.Problem(m, [], requirements=calm)
    frontier = sid.frontier(problem, wait, points=3, method=method, max_evaluations=40)
    assert len(frontier) == 3 and frontier.evaluations == len(calls) <= 40
    assert all(each.outputs["crowding"].mean.max() <= 1.5 for each in frontier)
    assert [len(each.requirements) for each in frontier] == [1, 1, 1]


def test_a_search_space_with_an_oracle_outside_the_problem():
    def dot(weights):
        return lambda order: float(np.dot(order, weights))

    space, up, down = sid.Permutations(5), [1, 2, 4, 7, 11], [9, 8, 3, 5, 1]
    problem = sid.Problem(space, sid.Oracle(dot(up), space))
    frontier = sid.frontier(problem, sid.Oracle(dot(down), space, name="late"), points=4)
    every = np.array(list(permutations(range(5))))
    check(*figures(frontier), every @ up, every @ down)
    assert frontier[1].outputs["late"].mean == frontier.levels[1].mean


def test_under_noise_the_figures_come_from_fresh_replications():
    problem, sim = ward(calls := [], replications=3)
    start = {"beds": {0: 5, 1: 5, 2: 5}}
    frontier = sid.frontier(problem, sim["wait"], points=4, max_replications=300, start=start)
    assert len(frontier) == 4 and frontier.replications == len(calls) <= 300
    searched = {noise for *_, noise in calls[:3]}
    for result, level in zip(frontier, frontier.levels, strict=True):
        beds = list(result.values.values())
        fresh = [noise for *x, noise in calls if x == beds and noise not in searched][-10:]
        assert level.interval[0] < level.mean < level.interval[1] and len(fresh) == 10
        assert level.mean == pytest.approx(wards.wait(beds), rel=0.1) and result.elite[0].fresh
        assert result.gain.mean == pytest.approx(result.objective - 60)


def test_it_resumes_after_a_crash_and_with_a_higher_limit(tmp_path):
    class Crash(list):
        def append(self, call):
            if len(self) == 20 and crashing:
                raise RuntimeError("no licence")
            super().append(call)

        def sid_identity(self):
            return ""

    (problem, sim), crashing = ward(calls := Crash()), True
    keywords = {"points": 3, "max_evaluations": 25}
    with pytest.raises(sid.OracleError, match="no licence") as caught:
        sid.frontier(problem, sim["wait"], out=tmp_path, **keywords)
    assert len(caught.value.result) > 0
    crashing = False
    with pytest.raises(sid.InputError, match=r"call sid\.frontier again"):
        sid.resume(tmp_path, problem)
    resumed = sid.frontier(problem, sim["wait"], points=3, out=tmp_path)
    other, own = ward()
    assert (figures(resumed) == figures(sid.frontier(other, own["wait"], **keywords))).all()
    longer = sid.frontier(problem, sim["wait"], points=3, out=tmp_path, max_evaluations=35)
    assert 25 < longer.evaluations == len(calls) == len(set(calls)) <= 35


def test_the_command_line_traces_resumes_and_reports(tmp_path):
    def command(*words):
        ran = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert ran.exit_code == 0, ran.output
        return ran.stdout

    (tmp_path / "model.py").write_text(
        "import sid, wards\n"
        "def build():\n"
        "    m = wards.master()\n"
        "    return sid.Problem(m, 0 * sid.Oracle(wards.wait, list(m.beds.values())))\n"
    )
    folder = tmp_path / "run"
    words = "wait", "--points", 3, "--max-evaluations", 20, "--out", folder
    assert "against wait" in command("frontier", tmp_path / "model.py", *words)
    resumed = json.loads(command("resume", folder, "--max-evaluations", 30, "--json"))
    assert (len(resumed["results"]), resumed["evaluations"]) == (3, 30)
    assert command("report", folder).strip() == str(folder / "report.html")
    assert len((folder / "frontier.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"better": "less"}, "lower"), ({"points": 1}, "from 2"), ({"target": 3}, "target")],
)
def test_bad_input_is_named(keywords, words):
    problem, sim = ward()
    with pytest.raises(sid.InputError, match=words):
        sid.frontier(problem, sim["wait"], **keywords)
    with pytest.raises(sid.InputError, match="has no oracle"):
        sid.solve(problem)


def test_a_single_point_shows_its_plan_and_says_why_it_is_alone():
    problem, sim = ward()
    curve = sid.frontier(problem, sim["wait"], better="higher")
    assert len(curve) == 1 and "no trade-off" in curve.notes[0] and "beds[" in str(curve)
