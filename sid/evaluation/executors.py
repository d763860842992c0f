"""Where tasks run: local processes, a Dask cluster, or the user's executor."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager
from typing import Any

from sid.core.errors import InputError, import_extra
from sid.evaluation.worker import follow


class LocalProcesses(Executor):
    """An executor of one process for each worker, so that a death breaks no other's task.

    It never holds more tasks than it has workers.
    """

    def __init__(self, count: int) -> None:
        self._slots: list[Any] = [self._start() for _ in range(count)]
        self._tasks: list[Future[Any] | None] = [None] * count

    @staticmethod
    def _start() -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(1, initializer=follow, initargs=(os.getpid(),))

    def submit(self, function: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        free = next(i for i, task in enumerate(self._tasks) if task is None or task.done())
        try:
            task: Future[Any] = self._slots[free].submit(function, *args, **kwargs)
        except BrokenExecutor:
            self._slots[free] = self._start()
            task = self._slots[free].submit(function, *args, **kwargs)
        self._tasks[free] = task
        return task

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for slot, task in zip(self._slots, self._tasks, strict=True):
            slot.shutdown(wait=wait, kill_workers=task is not None and not task.done())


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
    # Dask would otherwise merge equal calls.
    return client.get_executor(pure=False), max(sum(client.nthreads().values()), workers)
