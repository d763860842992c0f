"""The signals by which Slurm, Docker and a closed terminal end a job, treated as Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the command line starts without NumPy
    from sid.evaluation.budget import Budget


def endings() -> list[signal.Signals]:
    """Windows has no SIGHUP, and only Windows has SIGBREAK."""
    return [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


@dataclass
class Watch:
    """received: the signal, once one has come. deaf: note it, but let the work go on."""

    budget: Budget | None = None
    received: int | None = None
    deaf: bool = False


_watches: list[Watch] = []


@contextmanager
def like_ctrl_c(budget: Budget | None = None) -> Iterator[Watch]:
    """Blocks may nest. A signal that the program handles or ignores (`nohup`) is left alone."""
    watch = Watch(budget)
    if threading.current_thread() is not threading.main_thread():
        yield watch
        return
    ours: dict[signal.Signals, Any] = {
        each: _interrupt for each in endings() if signal.getsignal(each) == signal.SIG_DFL
    }
    if _owner(signal.SIGINT) == "dask_jobqueue":  # importing it makes Ctrl-C exit at once
        ours[signal.SIGINT] = signal.default_int_handler
    before = {each: signal.getsignal(each) for each in ours}
    _watches.append(watch)
    try:
        for each, handler in ours.items():
            signal.signal(each, handler)
        yield watch
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
        _watches[:] = [other for other in _watches if other is not watch]


def _owner(number: int) -> str:
    """The package whose function handles a signal."""
    return str(getattr(signal.getsignal(number), "__module__", "")).partition(".")[0]


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Shells and schedulers send a signal more than once, which must not cut the storing short.
    heeded = not _watches or not (_watches[-1].deaf or _watches[-1].received)
    for watch in _watches:
        watch.received = watch.received or number
        if heeded and watch.budget is not None:
            watch.budget.interrupted = True  # in case an oracle swallows the exception
    if not heeded:
        return
    if _owner(signal.SIGINT) != "sid":
        raise KeyboardInterrupt
    solvers_handler: Any = signal.getsignal(signal.SIGINT)  # it ends the solve, keeping its point
    solvers_handler(signal.SIGINT, frame)
