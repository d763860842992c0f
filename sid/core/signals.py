"""The signals by which Slurm, Docker and a closed terminal end a job, treated as Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any


def endings() -> list[signal.Signals]:
    """Windows has no SIGHUP, and only Windows has SIGBREAK."""
    return [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]


@dataclass
class Watch:
    """notify: is called as well, in case some code swallows the KeyboardInterrupt.
    received: the signal, once one has come. deaf: note it, but let the work go on.
    """

    notify: Callable[[], None] | None = None
    received: int | None = None
    deaf: bool = False


_watches: list[Watch] = []
_stop_solver: Callable[[], None] | None = None


def divert(stop_solver: Callable[[], None] | None) -> None:
    """No exception can pass through a solver, so one that is at work says how to stop it."""
    global _stop_solver
    _stop_solver = stop_solver


def diverted() -> bool:
    return _stop_solver is not None


@contextmanager
def like_ctrl_c(notify: Callable[[], None] | None = None) -> Iterator[Watch]:
    """Blocks may nest. A signal that the program handles or ignores (`nohup`) is left alone."""
    watch = Watch(notify)
    if threading.current_thread() is not threading.main_thread():
        yield watch
        return
    ours: dict[signal.Signals, Any] = {
        each: _interrupt for each in endings() if signal.getsignal(each) == signal.SIG_DFL
    }
    owner = getattr(signal.getsignal(signal.SIGINT), "__module__", None) or ""
    if owner.startswith("dask_jobqueue"):  # importing it makes Ctrl-C exit at once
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


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Shells and schedulers send a signal more than once, which must not cut the storing short.
    heeded = not _watches or not (_watches[-1].deaf or _watches[-1].received)
    for watch in _watches:
        watch.received = watch.received or number
        if heeded and watch.notify is not None:
            watch.notify()
    if heeded and _stop_solver is not None:
        _stop_solver()
    elif heeded:
        raise KeyboardInterrupt
