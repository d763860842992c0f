"""However a run ends, its best point is stored and no process is left."""

import json
import os
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from importlib.util import find_spec
from multiprocessing import get_context

import psutil
import pytest

import sid
from sid.core.signals import endings
from sid.evaluation import budget
from sid.evaluation.folder import RunFolder
from sid.solvers.highs import HighsSession

from support import ROOT
from yard import soon, stubborn_yard, survivors, yard

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def as_if_sent(number=signal.SIGTERM):
    signal.getsignal(number)(number, None)


def ended_at(call, end=as_if_sent):
    calls = []

    def waiting(docks):
        calls.append(docks)
        if len(calls) == call:
            end()
        return 45 / docks

    return yard(waiting)


@pytest.mark.parametrize("number", endings())
def test_a_signal_stores_the_best_so_far_even_if_it_is_repeated(number, tmp_path, monkeypatch):
    if signal.getsignal(number) != signal.SIG_DFL:
        pytest.skip("the tests were started with this signal ignored")
    write = RunFolder.write_result
    monkeypatch.setattr(RunFolder, "write_result", lambda *a: as_if_sent(number) or write(*a))
    result = sid.solve(ended_at(3, lambda: as_if_sent(number)), out=tmp_path)
    assert (result.status, result.evaluations) == ("interrupted", 2)
    assert sid.load(tmp_path).objective == result.objective is not None
    assert signal.getsignal(number) == signal.SIG_DFL


def test_an_oracle_cannot_swallow_the_signal():
    def swallow():
        with suppress(BaseException):
            as_if_sent()

    result = sid.solve(ended_at(2, swallow))
    assert (result.status, result.evaluations) == ("interrupted", 2)


def test_a_signal_ends_an_evaluation_and_a_comparison():
    with pytest.raises(KeyboardInterrupt):
        sid.evaluate(ended_at(2), [{"docks": 1}, {"docks": 2}])
    for call in (2, 4):  # in a run, and in its judging
        with pytest.raises(KeyboardInterrupt):
            sid.compare(ended_at(call), ["sid"], seeds=2, max_evaluations=3)


def test_ctrl_c_is_taken_back_from_dask_jobqueue():
    before = signal.signal(signal.SIGINT, eval("lambda *_: 1 / 0", {"__name__": "dask_jobqueue.a"}))
    try:
        assert sid.solve(ended_at(2, lambda: as_if_sent(signal.SIGINT))).status == "interrupted"
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_signal_stops_the_solver_of_a_job_that_ignores_ctrl_c(monkeypatch):
    """As a job does that a script has put in the background."""
    run, flags = HighsSession._run, []

    def signalled(session):
        as_if_sent()
        flags.append(session.interrupted)
        return run(session)

    monkeypatch.setattr(HighsSession, "_run", signalled)
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        assert sid.solve(yard(), "lbbd").status == "interrupted"
    finally:
        signal.signal(signal.SIGINT, before)
    assert flags[0]


def test_the_programs_own_handler_is_left_alone():
    heard = []
    before = signal.signal(signal.SIGTERM, lambda number, _: heard.append(number))
    try:
        assert sid.solve(ended_at(2)).objective == 30
    finally:
        signal.signal(signal.SIGTERM, before)
    assert heard == [signal.SIGTERM]


@pytest.mark.parametrize(
    ("persistent", "start", "threads"), [(False, None, 0), (True, {"docks": 2}, 0), (True, None, 2)]
)
def test_the_time_limit_ends_a_hung_program(persistent, start, threads, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "GRACE", 0.05)
    monkeypatch.setattr(budget, "CALL_GRACE", 0.1)
    problem, before = stubborn_yard(tmp_path, [1], persistent), psutil.Process().children()
    with ThreadPoolExecutor(threads) if threads else nullcontext() as executor:
        result = sid.solve(problem, time_limit=0.6, start=start, executor=executor)
        assert not survivors(tmp_path, patience=0)
    assert result.status == "time_limit"
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_program_ends_with_the_run_in_an_executor_that_lives_on(tmp_path):
    with ProcessPoolExecutor(1, get_context("fork")) as executor:
        assert sid.solve(stubborn_yard(tmp_path), executor=executor).objective == 30
        assert not survivors(tmp_path)


@contextmanager
def started(folder, *words):
    path = os.pathsep.join([str(ROOT), str(ROOT / "tests"), str(ROOT / "examples")])
    env = os.environ | {"PYTHONPATH": path, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    env.pop("PYTHONUNBUFFERED", None)  # it would stop C from holding text back
    with open(folder / "out", "w") as out, open(folder / "err", "w") as err:
        run = psutil.Popen(
            [sys.executable, *words],
            cwd=folder,
            env=env,
            stdout=out,
            stderr=err,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
        )
    try:
        yield run
    finally:
        with suppress(psutil.Error):
            for process in (*run.children(recursive=True), run):
                process.kill()


def hung(folder, count):
    assert soon(lambda: len(list(folder.glob("*.hung"))) >= count), (folder / "err").read_text()
    return psutil.Process(int(next(folder.glob("*.hung")).stem)) if count == 1 else None


NOISY_MODEL = """
import atexit, ctypes, yard

def build():
    ctypes.CDLL(None).puts(b"held back by C")
    atexit.register(ctypes.CDLL(None).puts, b"printed at the exit")
    return yard.stubborn_yard(".", [4])
"""


@posix
def test_a_closed_terminal_leaves_a_result_clean_json_and_no_process(tmp_path):
    (tmp_path / "model.py").write_text(NOISY_MODEL)
    words = "-m", "sid", "solve", "model.py", "--workers", "2", "--out", "run", "--json"
    with started(tmp_path, *words) as run:
        hung(tmp_path, 1)
        family = run.children(recursive=True)
        os.killpg(run.pid, signal.SIGHUP)
        assert run.wait(60) == 128 + signal.SIGHUP
    assert not survivors(tmp_path, family)
    printed = json.loads((tmp_path / "out").read_text())
    assert printed["objective"] == sid.load(tmp_path / "run").objective is not None
    told = set((tmp_path / "err").read_text().splitlines())
    assert told == {"interrupted", "held back by C", "printed at the exit"}


SLURM = {
    "sbatch": 'bash -c "$(sed \'$s/^/exec /\' "$1")" >>log 2>&1 </dev/null &\necho "job $!"',
    # Slurm kills what outlasts SIGTERM, as a Dask worker can if its scheduler closes just then.
    "scancel": 'kill "$1"\n(sleep 2; kill -KILL "$1") >/dev/null 2>&1 &',
}
DRIVER = """
import yard
from slurm_cluster import NO_DASHBOARD, WORKER, SLURMCluster, solve_on_slurm

if __name__ == "__main__":
    local = ["--no-dashboard", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    scheduler = NO_DASHBOARD | {"host": "127.0.0.1"}
    cluster = SLURMCluster(
        **WORKER, nanny=False, scheduler_options=scheduler, worker_extra_args=local
    )
    problem = yard.stubborn_yard(".", [9, 20], replications=4)
    print(solve_on_slurm(problem, "run", 2, cluster, max_replications=60).status)
"""


@posix
def test_a_slurm_job_that_loses_a_worker_and_is_terminated_resumes_to_the_same_answer(tmp_path):
    if find_spec("dask_jobqueue") is None:
        pytest.skip("needs the extra slurm")
    for name, script in SLURM.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "driver.py").write_text(DRIVER)
    with started(tmp_path, "driver.py") as run:
        lost = hung(tmp_path, 1).parent()
        family = [lost, *lost.children(recursive=True)]
        lost.kill()
        hung(tmp_path, 2)
        for file in tmp_path.glob("*.hung"):
            with suppress(psutil.Error):
                if (program := psutil.Process(int(file.stem))) not in family:
                    family += [program.parent(), *program.parent().children()]
        run.terminate()
        assert run.wait(60) == 0
    assert not survivors(tmp_path, family)
    assert (tmp_path / "out").read_text() == "interrupted\n"
    assert sid.load(tmp_path / "run").objective is not None

    problem = stubborn_yard(tmp_path, [9, 20], replications=4)
    resumed = sid.resume(tmp_path / "run", problem, workers=1)
    whole = sid.solve(problem, max_replications=60)
    assert resumed.to_dict() | {"seconds": 0} == whole.to_dict() | {"seconds": 0}
