"""What runs in a worker, be it a thread, a local process or one of a cluster."""

from __future__ import annotations

import os
import signal
import threading
import time

import cloudpickle
import psutil

from sid.evaluation.returns import Reply
from sid.evaluation.simulator import Call, Simulator

SIMULATORS: dict[str, Simulator] = {}
"""By run. A simulator is sent once to each worker, when the worker says that it lacks it."""
KEPT = 8


def work(
    run: str, payload: bytes | None, calls: list[Call]
) -> tuple[list[float | Reply], float] | None:
    """The replies and the seconds that they took; None if the payload is needed first."""
    if (simulator := SIMULATORS.get(run)) is None:
        if payload is None:
            return None
        for stale in list(SIMULATORS)[:-KEPT]:
            SIMULATORS.pop(stale).close()
        simulator = SIMULATORS.setdefault(run, cloudpickle.loads(payload))
    began = time.perf_counter()
    return [simulator(call) for call in calls], time.perf_counter() - began


def follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end, with all children, if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        except psutil.Error:
            pass
        for child in psutil.Process().children(recursive=True):
            child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
