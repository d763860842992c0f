"""Ends programs with all their children, even when the process that started them is killed.

A killed process cannot tidy up. So it runs this file as a small process of its own, and tells it
of each program through a pipe. The system closes that pipe however its writer ends.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

NEW_PROCESS_GROUP = 0x200
"""Windows' flag, which `subprocess` defines only there."""


def on_windows() -> bool:
    return sys.platform == "win32"


def own_group() -> dict[str, Any]:
    """Keywords of `Popen` that keep the terminal's Ctrl-C away from a program."""
    return {"creationflags": NEW_PROCESS_GROUP} if on_windows() else {"start_new_session": True}


def kill_tree(pid: int, running: bool = True) -> None:
    """Kill a program's descendants and its group, and the program itself if it is `running`."""
    family = []
    with suppress(psutil.Error):
        family = [head := psutil.Process(pid), *head.children(recursive=True)] if running else []
    if not on_windows():
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    deadline = time.monotonic() + 5
    for member in family:
        with suppress(psutil.Error):
            # Until it has gone, it may hold a licence that the next call needs.
            while member.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                if not member.is_running():
                    break
                time.sleep(0.005)


class Guardian:
    """This process's end of the pipe."""

    def __init__(self) -> None:
        self._reset()
        if hasattr(os, "register_at_fork"):  # a forked worker needs a guardian of its own
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._wards: set[int] = set()
        self._lock = threading.Lock()

    def watch(self, pid: int) -> None:
        with self._lock:
            self._wards.add(pid)
            if self._process is None or self._process.poll() is not None:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", __file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    **own_group(),
                )
            self._tell()

    def release(self, pid: int) -> None:
        with self._lock:
            self._wards.discard(pid)
            self._tell()

    def dismiss(self) -> None:
        """End the guardian, unless it still has a program to watch."""
        with self._lock:
            if self._process is not None and not self._wards:
                with self._process:
                    self._process.kill()
                self._process = None

    def _tell(self) -> None:
        if self._process is not None and self._process.stdin is not None:
            with suppress(OSError):
                self._process.stdin.write(" ".join(map(str, self._wards)).encode() + b"\n")


def _guard() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Slurm sends it to every process of a job
    wards: list[str] = []
    for line in sys.stdin:
        wards = line.split()
    for pid in wards:
        kill_tree(int(pid))


if __name__ == "__main__":
    _guard()
