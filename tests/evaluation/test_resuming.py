"""Resuming notices a changed simulator, loses no result, and can make failed calls again."""

import json
import warnings

import pytest

import sid
from sid.evaluation import fingerprint
from sid.oracles import Command, SimPy

from yard import PYTHON, yard


def simpy_yard(work):
    def unload(env, docks):
        yield env.timeout(work / docks)
        return env.now

    return yard(unload, SimPy)


def command_yard(work=45, factor=1):
    with open("yard_model.py", "w") as script:
        script.write(f"import sys\nprint({factor} * int(sys.argv[1]) / eval(input())['inputs'])\n")
        script.write("print('called', file=open(sys.argv[2], 'a'))")
    return yard([*PYTHON, "yard_model.py", work, "log.txt"], Command)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def warned(problem, **changes):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sid.resume("run", problem, **changes)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda work: yard(lambda docks: work / docks), "data"),
        (lambda work: yard(eval(f"lambda docks: {work} / docks")), "code"),
        (simpy_yard, "data"),
        (command_yard, "data"),
        (lambda work: command_yard(factor=work), "code"),
    ],
)
def test_a_changed_simulator_is_noticed_and_an_unchanged_one_is_not(make, what, tmp_path):
    sid.solve(make(45), max_evaluations=2, out="run")
    assert not warned(make(45), max_evaluations=3)
    lines = len((tmp_path / "run" / "journal.jsonl").read_text().splitlines())
    assert f"change in the {what} of oracle" in warned(make(320), max_evaluations=4)
    periods = json.loads((tmp_path / "run" / "run.json").read_text())["simulators"]
    assert [period["line"] for period in periods] == [0, lines]


def test_a_script_that_is_edited_during_the_run_is_noticed():
    sid.solve(
        command_yard(), max_evaluations=2, out="run", progress=lambda _: command_yard(factor=2)
    )
    assert "change in the code" in warned(command_yard(factor=2))


def test_a_folder_from_an_earlier_release_is_compared_by_what_it_stored(tmp_path):
    def waiting(docks):
        return 45 / docks

    sid.solve(yard(waiting), max_evaluations=2, out="run")
    manifest = json.loads((file := tmp_path / "run" / "run.json").read_text())
    source = "    def waiting(docks):\n        return 45 / docks\n"
    old = {key: manifest[key] for key in ("config", "problem", "format")}
    for problem, changed in ((yard(waiting), False), (yard(), True)):
        file.write_text(json.dumps(old | {"code": fingerprint.digest([source])}))
        assert ("code has changed" in warned(problem)) == changed


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_lower_limit_keeps_the_result(noisy, sign):
    def waiting(docks, rng=None):
        return sign * (45 / docks + (rng.normal() if rng else 0))

    problem = yard(waiting, replications=4 if noisy else None)
    problem.master.rent.expr, problem.master.rent.sense = sign * problem.master.rent.expr, sign
    first = sid.solve(problem, max_replications=200, out="run")
    for changes in ({"max_evaluations": 1}, {}, {"max_replications": 1}):
        resumed = sid.resume("run", problem, **changes)
        assert (resumed.objective, resumed.values) == (first.objective, {"docks": 3})
        assert "result from before" in resumed.notes[-1]
        assert sid.load("run").to_dict() == first.to_dict()


def test_a_proof_is_not_replaced_by_the_same_point_without_one():
    problem = yard(bound=0)
    assert sid.solve(problem, "exact", out="run").status == "optimal"
    sid.resume("run", problem, method="tabu", max_evaluations=10)
    assert (sid.load("run").status, sid.load("run").bound) == ("optimal", pytest.approx(30))


@pytest.mark.filterwarnings("ignore:There is a change in the data")
@pytest.mark.parametrize("policy", ["retry", "stop", "infeasible"])
def test_calls_that_failed_in_an_outage_can_be_made_again(policy):
    calls, outage = [], True

    def waiting(docks):
        if outage and calls:
            raise ConnectionError("no licence is to be had")
        calls.append(docks)
        return 45 / docks

    first = sid.solve(yard(waiting), max_evaluations=50, on_failure="infeasible", out="run")
    assert first.objective > 30 and 'on_failure="retry"' in first.notes[-1]
    outage = False
    assert sid.resume("run", yard(waiting)).objective == first.objective
    assert sid.resume("run", yard(waiting), on_failure=policy).objective == 30
    assert sid.resume("run", yard(waiting)).objective == 30
    assert len(calls) == len(set(calls))
