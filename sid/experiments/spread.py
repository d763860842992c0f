"""Whole runs spread over local processes."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from pickle import PicklingError
from typing import Any, TypeVar

from sid.api import solve
from sid.core.errors import InputError, OracleError
from sid.core.problem import Problem
from sid.core.result import Result
from sid.evaluation.worker import follow

Key = TypeVar("Key", bound=Hashable)


def spread(jobs: Mapping[Key, Callable[[], Any]], workers: int) -> Iterator[tuple[Key, Any]]:
    """Each job's key and answer, as it finishes."""
    if workers == 1 or len(jobs) < 2:
        yield from ((key, job()) for key, job in jobs.items())
        return
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(min(workers, len(jobs)), initializer=follow, initargs=(os.getpid(),))
    futures = {pool.submit(_portable, job): key for key, job in jobs.items()}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    except PicklingError:
        raise InputError(
            "The problem cannot be sent to workers. Open files, locks and connections inside the "
            "oracle, not outside it; or use workers=1."
        ) from None
    except BrokenExecutor:
        raise OracleError("A worker died, perhaps for lack of memory. Use fewer workers.") from None
    finally:
        pool.shutdown(kill_workers=not all(future.done() for future in futures))


def _portable(job: Callable[[], Any]) -> Any:
    try:
        return job()
    except Exception as error:
        vars(error).pop("result", None)  # it holds the model, which need not travel back
        raise


def solve_whole(problem: Problem, method: Any, **settings: Any) -> Result:
    """`solve`, but Ctrl-C ends the experiment: half a run must not count as one."""
    result = solve(problem, method, **settings)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
