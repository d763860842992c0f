"""What runs in a worker, be it a thread, a local process or one of a cluster."""

from __future__ import annotations

import os
import signal
import tempfile
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import cloudpickle
import psutil

from sid.core.signals import endings
from sid.evaluation.budget import CURRENT, Budget, Stop
from sid.evaluation.returns import Reply
from sid.evaluation.simulator import Call, Simulator

KEPT = 8
GLANCE = 0.1
"""Seconds between looks at whether a run still lives."""


@dataclass(frozen=True)
class Lifeline:
    """A file that is there while a run is. Any worker on the same machine can watch it, even
    if its executor has no way to reach a busy worker."""

    path: str
    process: int
    born: float

    @classmethod
    def new(cls) -> Lifeline:
        descriptor, path = tempfile.mkstemp(prefix="sid-run-")
        os.close(descriptor)
        return cls(path, os.getpid(), psutil.Process().create_time())

    def holds(self) -> bool:
        """Never, on another machine."""
        with suppress(psutil.Error):
            owner = psutil.Process(self.process)
            same = abs(owner.create_time() - self.born) < 2  # clocks are adjusted
            return same and os.path.exists(self.path) and _lives(owner)
        return False

    def cut(self) -> None:
        with suppress(OSError):
            Path(self.path).unlink()


@dataclass
class Guest:
    """A run, as a worker knows it. Interrupting its budget ends the calls that watch it.

    watcher: the process that sees to its end. A forked worker inherits the run's own.
    """

    simulator: Simulator
    lifeline: Lifeline
    watcher: int | None = None
    budget: Budget = field(default_factory=Budget)


GUESTS: dict[str, Guest] = {}
"""By run. A simulator is sent once to each worker, when the worker says that it lacks it."""
_ended: deque[str] = deque(maxlen=100)
_ending = threading.Lock()


def work(
    run: str, payload: bytes | None, calls: list[Call]
) -> tuple[list[float | Reply], float] | None:
    """The replies and the seconds that they took; None if the payload is needed first, or if
    the run has ended."""
    if (guest := GUESTS.get(run)) is None:
        if payload is None or run in _ended:
            return None
        for stale in list(GUESTS)[:-KEPT]:
            GUESTS.pop(stale).simulator.close()
        guest = GUESTS.setdefault(run, Guest(*cloudpickle.loads(payload)))
    if guest.watcher != os.getpid():
        guest.watcher = os.getpid()
        if guest.lifeline.holds():
            threading.Thread(target=_watch, args=(run, guest.lifeline), daemon=True).start()
    began, token = time.perf_counter(), CURRENT.set(guest.budget)
    try:
        return [guest.simulator(call) for call in calls], time.perf_counter() - began
    except Stop:
        return None
    finally:
        CURRENT.reset(token)
        if guest.budget.interrupted or run in _ended:
            guest.simulator.close()


def _watch(run: str, lifeline: Lifeline) -> None:
    while lifeline.holds():
        time.sleep(GLANCE)
    lifeline.cut()  # a run that was killed has left the file
    end(run)


def end(run: str) -> None:
    """End the programs that this worker has started for a run, be they busy or idle."""
    with _ending:  # a second caller must wait until they have gone
        _ended.append(run)
        if (guest := GUESTS.pop(run, None)) is not None:
            guest.budget.interrupt()
            guest.simulator.close()


def follow(parent: int) -> None:
    """Leave signals to the parent, and end, with all children, if the parent is killed."""
    for each in (signal.SIGINT, *endings()):
        signal.signal(each, lambda *_: None)  # programs would inherit SIG_IGN

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while _lives(process):
                time.sleep(2 * GLANCE)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _lives(process: psutil.Process) -> bool:
    return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
