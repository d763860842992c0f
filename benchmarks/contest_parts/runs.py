"""One run of one method on one case, and the folder that remembers it."""

import json
import re
import warnings
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import sid

from contest_parts.cases import CASES
from contest_parts.peers import PEERS, SCOUTS

OURS = "sid"
SEARCHES = ("annealing", "tabu", "genetic", "swarm")


class Task(NamedTuple):
    case: str
    method: str
    seed: int


class Record(NamedTuple):
    """score: the true objective; None without a feasible point.
    used: of the budget. own_ms: for sid's methods, an evaluation's time outside the oracles.
    """

    score: float | None
    used: int = 0
    seconds: float = 0.0
    own_ms: float | None = None
    error: str | None = None


class Cache:
    def __init__(self, folder):
        self.folder = Path(folder)

    def path(self, task):
        method = re.sub(r"\W+", "-", task.method).strip("-")
        return self.folder / f"{task.case}.{CASES[task.case].budget}" / f"{method}.{task.seed}.json"

    def get(self, task):
        path = self.path(task)
        return Record(**json.loads(path.read_text())) if path.exists() else None

    def put(self, task, record):
        path = self.path(task)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(".draft")  # another contest may be reading the folder
        draft.write_text(json.dumps(record._asdict()))
        draft.replace(path)


def perform(task):
    """A run that could not be made has an error, and has used nothing."""
    case, peer = CASES[task.case], (PEERS | SCOUTS).get(task.method)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _run_peer(case, peer, task.seed) if peer else _run_sid(case, *task[1:])
    except Exception as error:  # one failure must not cost the whole table
        return Record(None, error=f"{type(error).__name__}: {error}".splitlines()[0])


def _run_peer(case, peer, seed):
    began = perf_counter()
    decision, used, error = peer.run(case, seed)
    seconds = perf_counter() - began
    return Record(case.score(decision), used, seconds, error=error)


def _run_sid(case, method, seed):
    problem = case.problem()
    watches = [Stopwatch.attach(each) for each in problem.all_oracles if type(each) is sid.Oracle]
    result = sid.solve(problem, method, seed=seed, **{"start": []} | case.limits)
    used = result.replications if case.noisy else result.evaluations
    if used > case.budget:
        raise RuntimeError(f"{method} used {used} of a budget of {case.budget}")
    in_oracles = sum(watch.seconds for watch in watches) or sum(
        iterate.oracle_seconds for iterate in result.history
    )
    own_ms = 1000 * (result.seconds - in_oracles) / max(result.evaluations, 1)
    score = None if result.objective is None else case.score_result(result)
    return Record(score, used, result.seconds, own_ms)


class Stopwatch:
    """An oracle's function, timed. The history's times leave out the final replications."""

    def __init__(self, function):
        self.function, self.seconds = function, 0.0

    @classmethod
    def attach(cls, oracle):
        oracle.function = cls(oracle.function)
        return oracle.function

    def __call__(self, *arguments):
        began = perf_counter()
        try:
            return self.function(*arguments)
        finally:
            self.seconds += perf_counter() - began
