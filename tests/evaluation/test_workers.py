import os
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.evaluation.worker import Lifeline

from yard import stubborn_yard, survivors


def problem_with(before=lambda x: None):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 9))
    centre = np.array([2.2, 6.7, 4.1])

    def distance(x, rng):
        before(x)
        return float(((x - centre + rng.normal(size=3)) ** 2).sum())

    inputs = list(model.x.values())
    other = sid.Oracle(lambda x: sid.Outcome(0.5 * x, solution=os.getpid()), model.x[0], name="pid")
    return sid.Problem(model, [sid.Oracle(distance, inputs, replications=8), other])


def solved(problem=None, **settings):
    return sid.solve(problem or problem_with(), seed=3, max_replications=500, **settings)


def essence(result):
    path = [(iterate.point, iterate.objective) for iterate in result.history]
    return result.values, result.objective, result.interval, result.replications, path


def test_local_processes_give_the_same_result():
    result = solved(workers=2)
    assert essence(result) == essence(solved())
    assert result.solution["pid"] != os.getpid()


def test_threads_give_the_same_result_and_need_no_pickling():
    lock = threading.Lock()
    with ThreadPoolExecutor(3) as executor:
        result = solved(problem_with(lambda x: lock.locked()), executor=executor)
    assert essence(result) == essence(solved())


def test_dask_on_loopback_by_client_and_by_address(tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        for executor in (client, cluster.scheduler_address):
            assert essence(solved(executor=executor)) == essence(solved())
        # As on other machines, the workers cannot see the run's lifeline.
        with patch.object(Lifeline, "new", lambda: Lifeline(str(tmp_path / "far"), 2**22 + 1, 0)):
            assert sid.solve(stubborn_yard(tmp_path), executor=client).objective == 30
        assert not survivors(tmp_path, patience=0)


def test_a_worker_that_dies_costs_only_its_task(tmp_path):
    parent = os.getpid()

    def die_once(x):
        if os.getpid() != parent and x.any() and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(9)

    assert essence(solved(problem_with(die_once), workers=2)) == essence(solved())
    assert (tmp_path / "died").exists()


def test_a_call_that_always_kills_its_worker_is_named():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    with pytest.raises(sid.OracleError, match=r"x=\d: its worker died"):
        sid.solve(sid.Problem(model, [sid.Oracle(lambda x: os._exit(9), model.x)]), workers=2)


def test_what_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(sid.InputError, match="cannot be sent to workers"):
        solved(problem_with(lambda x: lock.locked()), workers=2)


def test_failure_policies():
    calls = []

    def flaky(x):
        calls.append(x)
        if len(calls) % 50 == 0:
            raise OSError("licence server busy")

    with pytest.raises(sid.OracleError, match="licence server busy") as caught:
        solved(problem_with(flaky))
    assert caught.value.result.objective is not None
    assert essence(solved(problem_with(flaky), on_failure="retry")) == essence(solved())

    result = solved(problem_with(lambda x: 1 / int(x[0] != 2)), on_failure="infeasible")
    assert result.values["x[0]"] != 2
    assert "ZeroDivisionError" in result.notes[-1]
