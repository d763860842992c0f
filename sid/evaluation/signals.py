"""The signals by which Slurm, Docker and a closed terminal end a job, treated as Ctrl-C."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import TYPE_CHECKING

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
    taken = [each for each in endings() if signal.getsignal(each) == signal.SIG_DFL]
    _watches.append(watch)
    try:
        for each in taken:
            signal.signal(each, _interrupt)
        yield watch
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
        _watches[:] = [other for other in _watches if other is not watch]


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Shells and schedulers send a signal more than once, which must not cut the storing short.
    heeded = not _watches or not (_watches[-1].deaf or _watches[-1].received)
    for watch in _watches:
        watch.received = watch.received or number
        if heeded and watch.budget is not None:
            watch.budget.interrupted = True  # in case an oracle swallows the exception
    if heeded:
        ctrl_c = signal.getsignal(signal.SIGINT)  # a solver's own, while one is at work
        (ctrl_c if callable(ctrl_c) else signal.default_int_handler)(signal.SIGINT, frame)
