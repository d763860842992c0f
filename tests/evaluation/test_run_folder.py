import errno
import json
import os
import subprocess
import sys
from contextlib import chdir

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.cli import main
from sid.evaluation import codec
from sid.evaluation.folder import RunFolder

from problems import switches

MODEL = """
import os, signal
import numpy as np, pyomo.environ as pyo, sid

def build():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 9))
    parent = os.getpid()

    def cost(x, rng):
        noise = rng.normal(size=3)
        with open(os.environ["CALLS"], "a") as log:
            print(x.tolist(), noise[0], file=log)
        with open(os.environ["CALLS"]) as log:
            if len(log.readlines()) >= int(os.environ["KILL_AT"]):
                os.kill(parent, signal.SIGKILL)
        return float(((x - [2.2, 6.7, 4.1] + noise) ** 2).sum())

    return sid.Problem(model, [sid.Oracle(cost, list(model.x.values()), replications=6)])
"""


def test_a_run_killed_again_and_again_ends_as_if_it_never_was(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)

    def command(*arguments, log, kill_at=10**9):
        env = os.environ | {"CALLS": str(tmp_path / log), "KILL_AT": str(kill_at)}
        if kill_at == 10**9:  # it is never killed, so it needs no process of its own
            with chdir(tmp_path):
                return CliRunner(env=env).invoke(main, [*arguments, "--json"])
        words = [sys.executable, "-m", "sid", *arguments, "--json"]
        return subprocess.run(words, cwd=tmp_path, env=env, capture_output=True, timeout=120)

    solve = "solve", "model.py:build", "--max-replications", "400"
    whole = json.loads(command(*solve, log="whole").stdout)
    assert command(*solve, "--out", "run", log="calls", kill_at=3).returncode == -9
    assert command("resume", "run", log="calls", kill_at=150).returncode == -9
    with open(tmp_path / "run" / "journal.jsonl", "a") as journal:
        journal.write('[0,"AAAA')
    last = whole["replications"] - 5  # within the fresh sample
    assert command("resume", "run", log="calls", kill_at=last).returncode == -9
    resumed = json.loads(command("resume", "run", log="calls").stdout)

    assert resumed | {"seconds": 0} == whole | {"seconds": 0}
    calls, once = ((tmp_path / name).read_text().splitlines() for name in ("calls", "whole"))
    assert set(calls) == set(once)
    assert len(calls) == len(once) + 3  # the call in flight at each kill


def problem(calls=None, top=9, stop_at=None, error=KeyboardInterrupt):
    calls = [] if calls is None else calls
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), domain=pyo.Integers, bounds=(0, top))

    def cost(x):
        if len(calls) == stop_at:
            raise error
        calls.append(tuple(x))
        value = float(((x - [2.2, 6.7, 4.1, 8.8]) ** 2).sum())
        return sid.Outcome(value, solution={(1, "a"): (value, "=1+1")})

    return sid.Problem(model, [sid.Oracle(cost, list(model.x.values()))])


@pytest.mark.filterwarnings("ignore:There is a change in the data")
@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_resume_after_ctrl_c_or_an_error(tmp_path, error):
    calls, whole = [], sid.solve(problem())
    try:
        sid.solve(problem(calls, stop_at=20, error=error), out=tmp_path)
    except sid.OracleError:
        assert error is RuntimeError
    assert sid.load(tmp_path).status == "interrupted"
    resumed = sid.resume(tmp_path, problem(calls))
    assert (resumed.values, resumed.solution) == (whole.values, whole.solution)
    assert len(calls) == len(set(calls)) == resumed.evaluations == whole.evaluations


def test_limits_can_be_raised_and_stay_raised(tmp_path):
    calls = []
    first = sid.solve(problem(calls), max_evaluations=6, out=tmp_path)
    second = sid.resume(tmp_path, problem(calls), max_evaluations=80)
    assert second.objective < first.objective
    assert len(calls) == len(set(calls)) <= 86
    before = len(calls)
    assert sid.resume(tmp_path, problem(calls)).objective == second.objective
    assert len(calls) == before


def test_load_gives_the_result_back(tmp_path):
    solved = problem()
    result = sid.solve(solved, "lbbd", max_evaluations=10, out=tmp_path)
    loaded = sid.load(tmp_path)
    assert loaded.to_dict() == result.to_dict()
    assert loaded.history == result.history
    loaded.load(solved.master)
    assert solved.master.x[0].value == result.values["x[0]"]
    assert len((tmp_path / "history.csv").read_text().splitlines()) == len(result.history) + 1


def test_refusals_lose_nothing(tmp_path):
    sid.solve(problem(), max_evaluations=10, out=tmp_path)
    stored = {path: path.read_bytes() for path in tmp_path.glob("*.*son*")}
    with pytest.raises(sid.InputError, match="never overwritten"):
        sid.solve(problem(), out=tmp_path)
    with pytest.raises(sid.InputError, match="change in the variables' bounds"):
        sid.resume(tmp_path, problem(top=8))
    with pytest.raises(sid.InputError, match=r"run\.seed cannot change"):
        sid.resume(tmp_path, problem(), seed=1)
    with RunFolder(tmp_path).locked(), pytest.raises(sid.InputError, match="Another process"):
        sid.resume(tmp_path, problem())
    assert stored == {path: path.read_bytes() for path in stored}


def test_a_changed_data_file_is_refused(tmp_path):
    data = tmp_path / "sites.csv"
    data.write_text(sid.instances.bundled("morgantown-12.csv").read_text())
    sid.solve(sid.models.load(data), max_evaluations=5, out=tmp_path / "run")
    data.write_text(data.read_text().replace("39.6299", "39.6298"))
    with pytest.raises(sid.InputError, match="data or settings"):
        sid.resume(tmp_path / "run", sid.models.load(data))


def test_a_newer_format_and_a_stray_folder_are_named(tmp_path):
    with pytest.raises(sid.InputError, match="not a run folder"):
        sid.load(tmp_path)
    (tmp_path / "run.json").write_text('{"format": 2}')
    with pytest.raises(sid.InputError, match="newer SID"):
        sid.load(tmp_path)


def test_a_full_disk_keeps_the_best_result(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_up(iterate):
        monkeypatch.setattr(os, "fsync", full)
        monkeypatch.setattr("sid.evaluation.journal.monotonic", lambda: float("inf"))

    with pytest.raises(sid.StorageError, match="No space left") as caught:
        sid.solve(problem(), out=tmp_path, progress=fill_up)
    assert caught.value.result.objective is not None
    monkeypatch.undo()
    assert sid.resume(tmp_path, problem()).values == sid.solve(problem()).values


KEYS = st.integers() | st.text(max_size=3) | st.tuples(st.integers(), st.text(max_size=3))
VALUES = st.recursive(
    KEYS | st.none() | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(VALUES)
def test_replies_survive_the_journal(value):
    stored = json.dumps(codec.encode([value, np.arange(2.0)]))
    again, array = codec.decode(json.loads(stored))
    assert again == value
    assert array.tolist() == [0, 1]


def test_bad_input_leaves_the_folder_free(tmp_path):
    with pytest.raises(sid.InputError, match="Declare"):
        sid.solve(problem(), "exact", out=tmp_path)
    assert sid.solve(problem(), max_evaluations=5, out=tmp_path).objective is not None


def test_a_resume_that_fails_keeps_the_validated_result(tmp_path):
    allowed = [100]

    def cost(x, rng):
        allowed[0] -= 1
        return x.sum() + rng.normal() + 0 / (allowed[0] > 0)

    noisy = switches(cost, replications=4)
    first = sid.solve(noisy, max_replications=60, out=tmp_path)
    with pytest.raises(sid.OracleError):
        sid.resume(tmp_path, noisy, max_replications=600)
    assert sid.load(tmp_path).interval == first.interval
