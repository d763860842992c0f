"""Where tasks run: local processes, a Dask cluster, or the user's executor."""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from sid.core.errors import InputError, import_extra
from sid.evaluation.worker import follow

FAREWELL = 5.0
"""The most seconds to wait for workers to end a run's programs."""


def process_pool(count: int) -> Any:
    """Local processes that leave signals to this one, and do not outlive it."""
    from loky import ProcessPoolExecutor

    _start_trackers()
    return ProcessPoolExecutor(count, initializer=follow, initargs=(os.getpid(),))


@cache
def _start_trackers() -> None:
    """These helpers free the pools' semaphores if this process is killed. They inherit two
    settings from here: to outlast a closed terminal, and not to warn of doing their job."""
    from multiprocessing import resource_tracker as pythons

    from loky.backend import resource_tracker as lokys

    if not hasattr(signal, "pthread_sigmask"):  # Windows frees semaphores itself
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        lokys.ensure_running()
        pythons.ensure_running()
    finally:
        sys.warnoptions.pop()
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class LocalProcesses(Executor):
    """An executor of one process for each worker, so that a death breaks no other's task.

    It never holds more tasks than it has workers.
    """

    def __init__(self, count: int) -> None:
        self._slots: list[Any] = [process_pool(1) for _ in range(count)]
        self._tasks: list[Future[Any] | None] = [None] * count

    def submit(self, function: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        free = next(i for i, task in enumerate(self._tasks) if task is None or task.done())
        try:
            task: Future[Any] = self._slots[free].submit(function, *args, **kwargs)
        except BrokenExecutor:
            self._slots[free] = process_pool(1)
            task = self._slots[free].submit(function, *args, **kwargs)
        self._tasks[free] = task
        return task

    def on_every_worker(self, function: Callable[..., None], *args: Any) -> None:
        """On the idle ones. The busy ones are about to be killed."""
        asked = []
        for slot, task in zip(self._slots, self._tasks, strict=True):
            if task is not None and task.done():
                with suppress(BrokenExecutor):
                    asked.append(slot.submit(function, *args))
        wait(asked, FAREWELL)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for slot, task in zip(self._slots, self._tasks, strict=True):
            slot.shutdown(wait=wait, kill_workers=task is not None and not task.done())


class DaskCluster(Executor):
    def __init__(self, client: Any) -> None:
        # Dask would otherwise merge equal calls.
        self._client, self._executor = client, client.get_executor(pure=False)

    def submit(self, function: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        task: Future[Any] = self._executor.submit(function, *args, **kwargs)
        return task

    def on_every_worker(self, function: Callable[..., None], *args: Any) -> None:
        def ask() -> None:
            with suppress(Exception):  # the signal that ends the run may have ended the cluster
                self._client.run(function, *args, on_error="ignore")

        asking = threading.Thread(target=ask, daemon=True)  # Dask would wait for a lost worker
        asking.start()
        asking.join(FAREWELL)


@contextmanager
def opened(workers: int, executor: Any) -> Iterator[tuple[Executor, int] | None]:
    """An executor and the number of tasks to keep it busy with; None for this process alone."""
    if executor is None and workers == 1:
        yield None
    elif executor is None:
        with LocalProcesses(workers) as local:
            yield local, workers
    elif isinstance(executor, str):
        distributed = import_extra("distributed", "dask", "A scheduler's address")
        try:
            client = distributed.Client(executor, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {executor} ({error}). Start it, or correct "
                "run.executor."
            ) from None
        with client:
            yield _of_dask(client, workers)
    elif hasattr(executor, "get_executor"):
        yield _of_dask(executor, workers)
    elif hasattr(executor, "submit"):
        yield executor, max(workers, getattr(executor, "_max_workers", None) or os.cpu_count() or 1)
    else:
        raise InputError(
            "executor must be a Dask client, a scheduler's address or a concurrent.futures "
            f"executor, not {executor!r}."
        )


def _of_dask(client: Any, workers: int) -> tuple[Executor, int]:
    return DaskCluster(client), max(sum(client.nthreads().values()), workers)
