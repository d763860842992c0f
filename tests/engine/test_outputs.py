"""One simulation, many outputs."""

import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner

import sid
from sid.cli import main
from sid.oracles import Command, SimPy

LOAD = np.array([9.0, 14.0, 5.0])
LIMITS = [3.0, 2.9, 4.0]
METHODS = ["sid", "exact", "tabu", "annealing", "genetic", "swarm"]


def wards(sign=1):
    m = pyo.ConcreteModel()
    m.beds = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 6))
    m.room = pyo.Constraint(expr=sum(m.beds.values()) <= 13)
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m.rent = pyo.Objective(expr=sign * 4 * sum(m.beds.values()), sense=sense)
    return m, list(m.beds.values())


def ward(beds):
    return {"wait": (LOAD / beds).sum(), "crowding": LOAD / beds, "staff": 2 * beds.sum()}


def noisy_ward(beds, rng):
    crowding = LOAD / beds * rng.exponential(size=3)
    return {"wait": crowding.sum(), "crowding": crowding}


def enumerated(limits, most=13):
    points = (np.array(x) for x in product(range(1, 7), repeat=3) if sum(x) <= most)
    return min(4 * x.sum() + 1.5 * ward(x)["wait"] for x in points if (LOAD / x <= limits).all())


@pytest.mark.parametrize(
    ("method", "limits", "sign"),
    [*product(METHODS, [3.5, LIMITS], [1, -1]), ("sid-classic", LIMITS, -1), ("lbbd", 3.5, 1)],
    ids=str,
)
def test_every_method_matches_enumeration_with_one_call_a_point(method, limits, sign):
    (m, beds), calls = wards(sign), Counter()
    most = 13 if method in METHODS else 10  # the others rule out one point at a time
    m.few = pyo.Constraint(expr=sum(beds) <= most)
    beds[1].setlb(1 if method in METHODS else 4)

    def counted(x):
        calls[tuple(x)] += 1
        return ward(x)

    sim = sid.Oracle(counted, beds)
    wait = sim.output("wait", bound=0, monotone="decreasing")
    crowded = sid.Requirement(sim.output("crowding", monotone="decreasing"), at_most=limits)
    result = sid.solve(sid.Problem(m, [sign * 1.5 * wait], requirements=[crowded]), method)
    assert sign * result.objective == pytest.approx(enumerated(limits, most))
    assert (result.status == "optimal") == (method == "exact")
    assert set(calls.values()) == {1} and len(calls) == result.evaluations == result.replications
    chosen = np.array(list(result.values.values()))
    assert result.outputs["crowding"].mean.tolist() == (LOAD / chosen).tolist()
    assert (result.outputs["staff"].mean, result.outputs["staff"].interval) == (
        2 * chosen.sum(),
        None,
    )
    assert result.binding and result.binding[0].startswith("crowding[")


def test_under_noise_there_is_one_call_for_each_point_and_replication():
    (m, beds), calls = wards(), Counter()

    def counted(x, rng):
        calls[*x, rng.random()] += 1
        return noisy_ward(x, rng)

    sim = sid.Oracle(counted, beds, replications=20)
    limits = [sid.Requirement(sim["crowding"], at_most=12, probability=0.9)]
    limits.append(sid.Requirement(sim["wait"], at_most=9))
    problem = sid.Problem(
        m, [2 * sim["wait"], sim["crowding"]], requirements=limits, risk=sid.CVaR(0.8)
    )
    result = sid.solve(problem, max_replications=3000)
    assert set(calls.values()) == {1} and len(calls) == result.replications <= 3000
    assert all(each.interval is not None for each in result.requirements)
    low, high = result.outputs["crowding"].interval
    assert (low < result.outputs["crowding"].mean).all() and len(high) == 3


def test_a_whole_oracle_in_a_requirement_is_still_the_sum_of_its_parts():
    m, beds = wards()
    total = sid.Requirement(sid.Oracle(lambda x: LOAD / x, beds), at_most=7)
    result = sid.solve(sid.Problem(m, [], requirements=total))
    points = [np.array(x) for x in product(range(1, 7), repeat=3)]
    assert result.objective == min(4 * x.sum() for x in points if (LOAD / x).sum() <= 7)


def test_a_series_a_simpy_model_and_a_command_give_outputs(tmp_path):
    pd, (m, beds) = pytest.importorskip("pandas"), wards()

    def process(env, x):
        yield env.timeout(1)
        return ward(x)

    script = tmp_path / "ward.py"
    script.write_text(
        "import json, sys\nfor line in sys.stdin:\n"
        "    x = json.loads(line)['inputs']\n"
        "    print(json.dumps({'wait': 9 / x[0] + 14 / x[1] + 5 / x[2], 'ok': 'yes'}), flush=True)"
    )
    for sim in (
        sid.Oracle(lambda x: pd.Series({"wait": ward(x)["wait"], "beds": x.sum()}), beds),
        SimPy(process, beds),
        Command([sys.executable, script], beds, persistent=True),
    ):
        result = sid.solve(sid.Problem(m, [np.float64(1.5) * sim["wait"]]))
        assert (result.objective, result.notes) == (pytest.approx(enumerated(np.inf)), [])


def test_measures_are_outputs_and_a_shared_name_gets_its_oracles():
    m, beds = wards()
    east = sid.Oracle(
        lambda x: sid.Outcome(1 / x[0], measures={"load": x[0], "note": "fine"}), beds, name="east"
    )
    west = sid.Oracle(lambda x: {"load": x[1], "idle": {"day": 1, "night": 2}}, beds, name="west")
    result = sid.solve(sid.Problem(m, [east, west["load"]]))
    assert list(result.outputs) == ["east.load", "west.load", "idle"]
    assert result.outputs["idle"].labels == ["day", "night"]


def test_limits_by_label_and_outputs_in_batches():
    m, beds = wards()

    def labelled(x):
        pairs = list(zip("abc", LOAD / x, strict=True))
        return {"crowding": dict(pairs[::-1] if x[0] % 2 else pairs)}

    by_label = sid.Requirement(
        sid.Oracle(labelled, beds)["crowding"], at_most={"c": 5, "a": 9, "b": 3}
    )
    result = sid.solve(sid.Problem(m, [], requirements=by_label))
    assert (list(result.values.values()), result.binding) == ([1, 5, 1], ["crowding[c] <= 5"])

    def batched(x, rng, size):
        return {"crowding": LOAD / x + rng.normal(0, 0.01, (size, 3))}

    sim = sid.Oracle(batched, beds, replications=20, batch=10)
    result = sid.solve(
        sid.Problem(m, [], requirements=sid.Requirement(sim["crowding"], at_most=3.1))
    )
    assert list(result.values.values()) == [3, 5, 2]
    assert result.outputs["crowding"].mean == pytest.approx([3, 2.8, 2.5], abs=0.01)


def test_a_weighted_subproblem_is_still_proven():
    from docks import best, master, recourse

    m, sub = master(), recourse()
    problem = sid.Problem(m, [0.5 * sid.oracles.Subproblem(sub, sub.berths, m.docks, weight=2)])
    for method in ("exact", "monolithic"):
        result = sid.solve(problem, method)
        assert (result.status, result.objective) == ("optimal", best())


def test_enhancement_tunes_from_an_output():
    m = pyo.ConcreteModel()
    m.x, m.rate = (
        pyo.Var(domain=pyo.Integers, bounds=(0, 5)),
        pyo.Param(initialize=1.0, mutable=True),
    )
    m.cost = pyo.Objective(expr=-4 * m.x)
    sim = sid.Oracle(lambda x: {"loss": 3.0 * x, "rate": 3.0}, m.x)
    loss = sim.output("loss", estimate=m.rate * m.x, tunes={"rate": m.rate})
    result = sid.solve(sid.Problem(m, [2 * loss]), sid.methods.Enhance(step=0.5))
    assert (result.objective, result.values) == (0, {"x": 0})


@pytest.mark.parametrize(
    ("function", "name", "limit", "message"),
    [
        (ward, "wiat", 3, 'no output "wiat", only wait, crowding, staff'),
        (ward, None, 3, r"outputs wait, crowding, staff.*oracle\["),
        (lambda x: 1.0, "wait", 3, "Return a dict"),
        (lambda x: {"wait": 9.0} if x.sum() < 4 else {"idle": 0}, "wait", 3, "only idle"),
        (lambda x: {"wait": np.full(x[0], 9)}, "wait", 3, r"changed shape.*\(1,\)"),
        (lambda x: {"wait": [9, np.nan]}, "wait", 3, "not finite"),
        (lambda x: {"wait": "long"}, "wait", 3, "not a number"),
        (ward, "crowding", [1, 2], "2 limits, but that output has 3 elements"),
        (ward, None, [1, 2, 3], "a whole oracle's parts add up"),
    ],
)
def test_a_slip_with_outputs_gets_one_clear_message(function, name, limit, message):
    m, beds = wards()
    with pytest.raises(sid.SidError, match=message):
        sim = sid.Oracle(function, beds)
        requirement = sid.Requirement(sim if name is None else sim[name], at_most=limit)
        sid.solve(sid.Problem(m, [], requirements=requirement))


def test_the_intervals_of_the_gain_the_outputs_and_the_differences_cover_the_truth():
    class Trial:
        def search(self, run):
            run.assess([np.array(x, dtype=float) for x in ([3, 4, 2], [3, 3, 2], [2, 4, 2])])
            return "converged"

    m, beds = wards()
    sim = sid.Oracle(noisy_ward, beds, replications=10)
    problem, today, covered = sid.Problem(m, [3 * sim["wait"]]), np.array([1, 2, 4]), []
    start = {bed.name: int(value) for bed, value in zip(beds, today, strict=True)}
    for seed in range(200):
        result = sid.solve(problem, Trial(), seed=seed, start=start, max_replications=200)
        table = sid.evaluate(
            problem, {"today": start, "new": result}, replications=50, seed=200 + seed
        )
        x = np.array(list(result.values.values()))
        gain = 4 * (x - today).sum() + 3 * (LOAD / x - LOAD / today).sum()
        truths = [(result.gain, gain), (result.outputs["wait"], (LOAD / x).sum())]
        truths.append((table["new"].difference, gain))
        covered.append([each.interval[0] <= truth <= each.interval[1] for each, truth in truths])
    assert (np.mean(covered, axis=0) >= 0.92).all(), np.mean(covered, axis=0)


PROGRAM = """
import time
import numpy as np
import pyomo.environ as pyo
import sid

def ward(beds, rng):
    time.sleep(PAUSE)
    crowding = np.array([9.0, 14.0, 5.0]) / beds * rng.exponential(size=3)
    return {"wait": crowding.sum(), "crowding": dict(zip("abc", crowding))}

def build():
    m = pyo.ConcreteModel()
    m.beds = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 6))
    m.rent = pyo.Objective(expr=4 * sum(m.beds.values()))
    sim = sid.Oracle(ward, list(m.beds.values()), replications=10)
    roomy = sid.Requirement(sim["crowding"], at_most=4)
    return sid.Problem(m, [2 * sim["wait"]], requirements=roomy)
"""


def test_a_run_with_outputs_and_a_start_survives_a_kill_and_any_workers(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "ward.py").write_text(PROGRAM + "PAUSE = 0.003")
    (tmp_path / "today.csv").write_text("name;value\nbeds[0];6\nbeds[1];6\nbeds[2];6\n")
    command, journal = [sys.executable, "-m", "sid"], tmp_path / "run" / "journal.jsonl"
    words = "solve ward.py --start today.csv --max-replications 600 --out run"
    with subprocess.Popen([*command, *words.split()], cwd=tmp_path) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 20_000):
            time.sleep(0.01)
        os.kill(process.pid, signal.SIGKILL)
    assert not (tmp_path / "run" / "result.json").exists()
    (tmp_path / "today.csv").unlink()
    resumed = CliRunner().invoke(main, ["resume", str(tmp_path / "run"), "--json"])
    names = {"PAUSE": 0}
    exec(PROGRAM, names)
    settings = {"start": {"beds": dict.fromkeys(range(3), 6)}, "max_replications": 600}
    local = {"processes": False, "n_workers": 2, "dashboard_address": None}
    with distributed.Client(**local) as client:
        ways = [{}, {"workers": 2}, {"executor": client}]
        results = [sid.solve(names["build"](), **settings, **way).to_dict() for way in ways]
    results += [json.loads(resumed.stdout), sid.load(tmp_path / "run").to_dict()]
    assert all(each | {"seconds": 0} == results[0] | {"seconds": 0} for each in results)
    assert results[0]["gain"]["interval"][1] < 0 and results[0]["outputs"]["crowding"]["labels"]
