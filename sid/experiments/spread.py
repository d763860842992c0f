"""Whole runs spread over local processes."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from pickle import PicklingError
from typing import Any, TypeVar

from sid.api import solve
from sid.core.errors import InputError, OracleError
from sid.core.problem import Problem
from sid.core.result import Result
from sid.core.signals import like_ctrl_c
from sid.evaluation.executors import process_pool

Key = TypeVar("Key", bound=Hashable)


def spread(jobs: Mapping[Key, Callable[[], Any]], workers: int) -> Iterator[tuple[Key, Any]]:
    """Each job's key and answer, as it finishes."""
    with like_ctrl_c() as watch:
        if workers > 1 and len(jobs) > 1:
            yield from _in_processes(jobs, workers)
            return
        for key, job in jobs.items():
            yield key, job()
            if watch.received:  # it came while a finished run was being wound up
                raise KeyboardInterrupt


def _in_processes(jobs: Mapping[Key, Callable[[], Any]], workers: int) -> Iterator[tuple[Key, Any]]:
    pool, futures = process_pool(min(workers, len(jobs))), {}
    try:
        for key, job in jobs.items():
            futures[pool.submit(_portable, job)] = key
        while futures:
            # On Windows, Ctrl-C cannot end a wait that has no time-out.
            for future in wait(futures, 0.2, FIRST_COMPLETED).done:
                yield futures.pop(future), future.result()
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
