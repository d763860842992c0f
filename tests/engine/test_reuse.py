import json
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

import sid
from sid.cli import main
from sid.models.catalog import MODELS

import wards
from support import ROOT


def ward(calls, most=30, factor=1.0, version="", weight=10, **declared):
    m = wards.master(most)
    sim = sid.Oracle(wards.logged(calls, factor), list(m.beds.values()), **declared)
    wait = sim.output("wait", monotone="decreasing", bound=0)
    return sid.Problem(m, [weight * wait], version=version)


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    calls, folder = [], tmp_path_factory.mktemp("plain")
    sid.solve(ward(calls), max_evaluations=60, out=folder)
    return folder, calls


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    calls, folder = [], tmp_path_factory.mktemp("noisy")
    sid.solve(ward(calls, replications=4), max_replications=300, out=folder)
    return folder, calls


@pytest.mark.parametrize("method", ["sid", "exact", "tabu"])
def test_a_tightened_problem_reaches_its_optimum_and_repeats_no_call(plain, method):
    (folder, before), calls = plain, []
    files = contents(folder)
    result = sid.solve(ward(calls, 14), method, seed=5, max_evaluations=90, reuse=folder)
    assert result.objective == pytest.approx(wards.best(14))
    assert not set(calls) & set(before) and contents(folder) == files
    assert (result.reused, result.evaluations) == (len(before), len(calls))
    assert f"{len(before)} calls reused" in str(result)


@pytest.mark.parametrize("method", ["sid", "sid-classic", "annealing", "genetic", "swarm"])
def test_no_method_ends_behind_a_known_point(plain, method):
    folder, before = plain
    known = min(wards.PRICE @ each[:3] + 3 * wards.wait(each[:3]) for each in before)
    result = sid.solve(ward([], weight=3), method, max_evaluations=1, reuse=str(folder))
    assert result.objective <= known + 1e-9


def test_a_new_master_completes_known_inputs_and_uses_an_idle_output(plain):
    (folder, before), m = plain, wards.master()
    m.nurses = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.staffed = pyo.Constraint(expr=4 * m.nurses >= sum(m.beds.values()))
    m.rent.expr += 7 * m.nurses
    sim = sid.Oracle(wards.logged([]), list(m.beds.values()))
    problem = sid.Problem(m, [], requirements=sid.Requirement(sim["crowding"], at_most=0.8))
    result = sid.solve(problem, max_evaluations=1, reuse=folder)
    kept = [each[:3] for each in before if wards.crowding(each[:3]).max() <= 0.8]
    assert result.objective <= min(wards.PRICE @ x + 7 * np.ceil(sum(x) / 4) for x in kept)
    assert result.reused == len(before)


@pytest.mark.parametrize(
    ("change", "keywords", "reason"),
    [
        ({"factor": 2.0}, {}, "change in its data"),
        ({"version": "2"}, {}, "version has changed"),
        ({"stream": "days"}, {}, "stream has changed"),
        ({"name": "other"}, {}, "no such oracle"),
        ({"replications": None}, {}, "whether it has replications"),
        ({}, {"seed": 1}, "had seed 0"),
        ({}, {"sampling": "independent"}, 'sampling "common"'),
    ],
)
def test_a_folder_that_serves_nothing_says_why(noisy, change, keywords, reason):
    problem = ward([], **{"replications": 4} | change)
    with pytest.warns(sid.SidWarning, match=reason):
        result = sid.solve(problem, max_replications=20, reuse=noisy[0], **keywords)
    assert result.reused == 0 and any(reason in note for note in result.notes)


def test_changed_code_reuses_nothing(plain):
    m = wards.master()
    sim = sid.Oracle(lambda x: {"wait": wards.wait(x) + 1}, list(m.beds.values()), name="ward")
    with pytest.warns(sid.SidWarning, match="change in its code"):
        assert not sid.solve(sid.Problem(m, sim["wait"]), max_evaluations=2, reuse=plain[0]).reused


def test_a_counter_is_no_change_but_the_data_beside_it_are(tmp_path):
    state = {"calls": 0, "price": 3.0}

    def solved(**keywords):
        def priced(beds):
            state["calls"] += 1
            return state["price"] * wards.wait(beds)

        m = wards.master()
        problem = sid.Problem(m, sid.Oracle(priced, list(m.beds.values())))
        return sid.solve(problem, max_evaluations=5, **keywords)

    solved(out=tmp_path), solved()
    assert solved(reuse=tmp_path).reused == 5
    state["price"] = 4.0
    with pytest.warns(sid.SidWarning, match="its data"):
        assert solved(reuse=tmp_path).reused == 0


def test_the_fresh_sample_is_new_to_every_run_and_the_new_folder_resumes_alone(noisy, tmp_path):
    old, before = shutil.copytree(noisy[0], tmp_path / "old"), noisy[1]
    problem = ward(calls := [], replications=4)
    result = sid.solve(problem, max_replications=300, reuse=old, out=tmp_path / "new")
    assert result.reused and not set(calls) & set(before)
    beds, fresh = result[list(problem.master.beds.values())], result.elite[0].samples
    draws = (fresh - wards.PRICE @ beds) / (10 * wards.wait(beds))
    assert np.abs(draws[:, None] - [each[3] for each in before]).min() > 1e-12
    shutil.rmtree(old)
    made, again = len(calls), sid.resume(tmp_path / "new", problem)
    assert (again.objective, again.reused, len(calls)) == (result.objective, result.reused, made)


def test_oracles_are_matched_by_what_they_are_and_keep_their_streams(tmp_path):
    calls = []

    def problem(order):
        def queue(place):
            def delay(beds, rng):
                calls.append((place, beds, draw := rng.random()))
                return 10 * wards.LOAD[place] ** 2 / (beds + draw)

            return sid.Oracle(delay, m.beds[place], replications=2, name=f"ward {place}")

        m = wards.master(16)
        return sid.Problem(m, [queue(place) for place in order])

    sid.solve(problem([0, 1]), max_replications=20, out=tmp_path / "old")
    first = {place: draw for place, _, draw in reversed(calls)}
    before, calls[:] = set(calls), []
    keywords = {"reuse": tmp_path / "old", "out": tmp_path / "new"}
    result = sid.solve(problem([2, 1, 0]), max_replications=30, **keywords)
    assert result.reused and not before & set(calls) and "no such oracle" in result.notes[0]
    assert not {draw for place, _, draw in calls if place == 2} & set(first.values())
    made = len(calls)
    assert sid.resume(tmp_path / "new", problem([2, 1, 0])).objective == result.objective
    assert len(calls) == made


def test_known_parts_are_combined_where_oracles_read_their_own_variables(tmp_path):
    def problem(most):
        m = wards.master(most)
        delays = [
            sid.Oracle(lambda n, load=load: 10 * load**2 / (n + 1), m.beds[k], name=f"ward {k}")
            for k, load in enumerate(wards.LOAD.tolist())
        ]
        return sid.Problem(m, delays)

    every = [{"beds": dict.fromkeys(range(3), n)} for n in range(1, 11)]
    sid.solve(problem(30), "annealing", start=every, max_evaluations=30, out=tmp_path)
    result = sid.solve(problem(13), max_evaluations=1, target=wards.best(13), reuse=tmp_path)
    assert (result.objective, result.evaluations) == (pytest.approx(wards.best(13)), 0)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("staffing", "staffing-day --seed 1 --set model.replications=2 --set model.staff_hours=72"),
        ("flow-shop", "flow-shop-20 --set model.replications=4"),
    ],
)
def test_a_folder_of_the_first_release_is_reused(name, words):
    folder = ROOT / "tests" / "stored" / "format-1" / name
    words = ["solve", *words.split(), "--max-replications", "30", "--reuse", str(folder), "--json"]
    result = json.loads(CliRunner().invoke(main, words).stdout)
    lines = map(json.loads, (folder / "journal.jsonl").read_text().splitlines())
    assert result["reused"] == sum(line[2] == 0 for line in lines) > 0


def test_a_bundled_model_is_reused_after_a_change_of_a_limit_alone(tmp_path):
    sid.solve(sid.models.load("staffing-day"), max_evaluations=5, out=tmp_path)
    tighter = sid.models.load("staffing-day", staff_hours=64)
    assert sid.solve(tighter, max_evaluations=1, reuse=tmp_path).reused == 5
    with pytest.raises(sid.InputError, match="data or settings"):
        sid.resume(tmp_path, tighter)
    with pytest.warns(sid.SidWarning, match="its data"):
        sid.solve(sid.models.load("staffing-day", night_level=3), max_evaluations=1, reuse=tmp_path)


OTHER_LIMITS = {
    "staffing": {"shift_hours": [4], "min_level": 1, "max_level": 9, "staff_hours": 96},
    "steelworks": {
        "max_torpedoes": 9,
        "min_volume": 40,
        "max_volume": 300,
        "max_cranes": 3,
        "max_furnaces": 5,
    },
    "availability": {"availability": 0.9, "probability": 0.5},
    "knapsack": {},
    "flow-shop": {"removed": 2},
    "water": {"min_pressure": 10},
    "logistics": {
        "min_cost": 1,
        "max_cost": 1e9,
        "min_productivity": 0.1,
        "max_productivity": 99,
        "min_otif": 0.5,
        "max_otif": 0.99,
        "budget": 10,
        "level_price": 1,
        "listing_price": 1,
        "supplier_price": 1,
    },
}


@pytest.mark.parametrize("name", [name for name, entry in MODELS.items() if entry.unread])
def test_no_oracle_reads_the_settings_that_its_model_lists_as_unread(name):
    unread, instance = MODELS[name].unread.split(), MODELS[name].files[0].partition(".")[0]
    other = OTHER_LIMITS[name] | ({"replications": 2} if "replications" in unread else {})
    assert set(other) == set(unread)
    answers = []
    for settings in ({key: 3 for key in other if key == "replications"}, other):
        problem = sid.models.load(instance, **settings)
        (oracle,), rng = problem.simulations, np.random.default_rng(0)
        level = {"steelworks": [3, 150, 1, 2], "staffing": 4, "water": 200, "logistics": 1}
        inputs = np.zeros(len(oracle.inputs)) + level.get(name, 1)
        point = problem.space.start(rng) if problem.space else oracle.shape.pack(inputs)
        answers.append(oracle.function(point, *[rng] * oracle.noisy, *[2] * bool(oracle.batch)))
    np.testing.assert_equal(*answers)


def test_a_path_that_is_no_run_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(sid.InputError, match="not a run folder"):
        sid.solve(ward([]), reuse=tmp_path / "none", out=tmp_path / "new")
    assert sid.solve(ward([]), max_evaluations=1, out=tmp_path / "new").evaluations == 1
