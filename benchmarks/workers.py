"""Speed-up from workers, and what the evaluator and the journal cost."""

import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
import pyomo.environ as pyo

import sid
from sid.evaluation.evaluator import Evaluator

from harness import header, main, row

COLUMNS = ("calls", "one worker, s", "several, s", "speed-up", "identical")


def problem(spend, replications):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), domain=pyo.Integers, bounds=(0, 15))
    model.limit = pyo.Constraint(expr=sum(model.x.values()) <= 60)

    def cost(x, rng=None):
        spend()
        noise = 0 if rng is None else rng.normal(size=12)
        return float(((x - np.linspace(1, 14, 12) + noise) ** 2).sum())

    return sid.Problem(model, [sid.Oracle(cost, list(model.x.values()), replications=replications)])


def burn():
    end = time.process_time() + 0.05
    while time.process_time() < end:
        pass


def compare(name, solved, calls, batch=None, **parallel):
    runs, seconds, method = [], [], sid.methods.TrustRegion(batch=batch)
    for settings in ({}, parallel):
        began = time.perf_counter()  # starting and stopping the workers counts
        runs.append(sid.solve(solved, method, max_replications=calls, **settings))
        seconds.append(time.perf_counter() - began)
    same = runs[0].to_dict() | {"seconds": 0} == runs[1].to_dict() | {"seconds": 0}
    times = (f"{each:.1f}" for each in seconds)
    row(name, runs[0].replications, *times, f"{seconds[0] / seconds[1]:.2f}", same)


def speed_up():
    header("oracle and workers", *COLUMNS)
    compare("50 ms of CPU, noisy, 2 processes", problem(burn, 16), 600, workers=2)
    compare("50 ms of CPU, deterministic, 2 processes", problem(burn, None), 600, workers=2)
    compare("the same with batch=2", problem(burn, None), 600, batch=2, workers=2)
    compare("10 µs, noisy, 2 processes", problem(lambda: None, 16), 100_000, workers=2)


def dask():
    from distributed import Client, LocalCluster

    header("oracle, on 16 Dask workers", *COLUMNS)
    cluster = LocalCluster(
        n_workers=16, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        client.run(lambda: sid.solve and None)  # a standing cluster has its imports done
        asleep = problem(partial(time.sleep, 0.1), 32)
        compare("0.1 s asleep, noisy", asleep, 600, executor=client)
        asleep = problem(partial(time.sleep, 0.25), None)
        compare("0.25 s asleep, deterministic", asleep, 600, executor=client)
        compare("the same with batch=16", asleep, 600, batch=16, executor=client)


def batches():
    """What the sizes of the batches allow, which is the same on any machine."""
    header("batch", "most speed-up with 2 workers", "with 16", "evaluations to the best point")
    for batch in (None, 2, 16):
        method, replies = sid.methods.TrustRegion(batch=batch), Evaluator._replies
        with patch.object(Evaluator, "_replies", autospec=True, side_effect=replies) as spy:
            result = sid.solve(problem(lambda: None, None), method, max_evaluations=600)
        sizes = np.array([len(call.args[1]) for call in spy.call_args_list])
        allowed = (f"{sizes.sum() / np.ceil(sizes / width).sum():.2f}" for width in (2, 16))
        best = next(each for each in result.history if each.best == result.objective)
        row(batch, *allowed, best.evaluations)


class Counting:
    """Asks for new inputs and does nothing else."""

    def search(self, run):
        for start in range(0, 10**9, 100):
            digits = np.arange(start, start + 100)[:, None] // 16 ** np.arange(12) % 16
            self.memory = psutil.Process().memory_info().rss
            run.probe((0, point) for point in digits.astype(float))


def overhead():
    header("evaluations", "seconds", "µs each", "MB more in use", "journal MB")
    base = problem(None, None)
    free = sid.Problem(base.master, [sid.Oracle(lambda x: 1.0, base.oracles[0].variables)])
    sid.solve(free, Counting(), max_evaluations=100)
    before = psutil.Process().memory_info().rss
    for count in (20_000, 100_000, 200_000):
        with tempfile.TemporaryDirectory() as out:
            seconds = sid.solve(free, method := Counting(), max_evaluations=count, out=out).seconds
            size = (Path(out) / "journal.jsonl").stat().st_size
        memory = f"{(method.memory - before) / 1e6:.0f}"
        row(count, f"{seconds:.2f}", f"{1e6 * seconds / count:.0f}", memory, f"{size / 1e6:.0f}")


if __name__ == "__main__":
    main(overhead=overhead, batches=batches, speed_up=speed_up, dask=dask)
