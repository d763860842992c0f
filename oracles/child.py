"""A child process that can be read with a deadline, and ended with all of its own children."""

from __future__ import annotations

import locale
import os
import queue
import re
import shutil
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO

from sid.core.errors import InputError
from sid.evaluation.budget import CURRENT
from sid.oracles.guardian import Guardian, kill_tree, on_windows, own_group

GUARDIAN = Guardian()
_READ_BY_CMD = re.compile(r'[&|<>^%!"\r\n]')


def locate(arguments: Sequence[str], cwd: str | None, env: Mapping[str, str]) -> str:
    """The file of the program that these arguments name."""
    name = arguments[0]
    program = os.path.join(cwd or "", name) if os.path.dirname(name) else name
    # Before Python 3.12, `which` tries Windows' endings only on a name without a folder.
    endings = ("", ".exe", ".bat", ".cmd") if on_windows() else ("",)
    found = (shutil.which(program + ending, path=env.get("PATH")) for ending in endings)
    if (path := next(filter(None, found), None)) is None:
        raise InputError(f"The program {name} is not found or not executable. Check its path.")
    if on_windows() and path.lower().endswith((".bat", ".cmd")):
        for word in filter(_READ_BY_CMD.search, arguments[1:]):
            raise InputError(
                f"Windows runs {name} in a shell, which would take the argument {word} for a "
                "command. Call the program itself, or pass the text in env."
            )
    return os.path.abspath(path)


class Child:
    def __init__(self, arguments: Sequence[str], cwd: str | None, env: Mapping[str, str]) -> None:
        if on_windows():  # which looks neither in cwd nor on env's PATH, and only for an .exe
            arguments = [locate(arguments, cwd, env), *arguments[1:]]
        self._process = process = subprocess.Popen(
            arguments,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=cwd,
            env={**os.environ, **env},
            **own_group(),
        )
        GUARDIAN.watch(process.pid)
        self.answered, self._asked = False, time.monotonic()
        self._input: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._output: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._errors: deque[str | None] = deque(maxlen=20)
        # A thread for each pipe, so that a full one can never block the others or the deadline.
        self._threads = [
            threading.Thread(target=_feed, args=(process.stdin, self._input), daemon=True),
            threading.Thread(target=_drain, args=(process.stdout, self._output.put), daemon=True),
            threading.Thread(
                target=_drain, args=(process.stderr, self._errors.append), daemon=True
            ),
        ]
        for thread in self._threads:
            thread.start()

    def send(self, line: str | None) -> None:
        """None closes its input."""
        if line is not None:
            self._asked = time.monotonic()
        self._input.put(line)

    def receive(self, deadline: float) -> str | None:
        """The next line of output; None at its end. Raises TimeoutError, or the run's `Stop`."""
        while (pause := self._pause(deadline)) > 0:
            with suppress(queue.Empty):
                return self._output.get(timeout=pause)
            if self._process.poll() is not None:
                self._kill()  # what it left running would hold the pipe open
                if on_windows() and self._output.empty():  # where that can no longer be found
                    self._threads[1].join(0.5)
                    self._output.put(None)
        raise TimeoutError

    def wait(self, deadline: float) -> None:
        """Until it exits, or until the deadline. Raises the run's `Stop`."""
        self.send(None)
        while self._process.poll() is None and (pause := self._pause(deadline)) > 0:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(pause)

    def _pause(self, deadline: float) -> float:
        now = time.monotonic()
        CURRENT.get().check_call(now - self._asked)
        return min(deadline - now, 0.1)

    def unasked(self) -> list[str]:
        """The lines that it has printed since the last was received."""
        lines = []
        while not self._output.empty():
            if (line := self._output.get()) is None:
                self._output.put(None)
                break
            lines.append(line)
        return lines

    def end(self, patience: float = 0.0) -> int:
        """Close its input, wait a moment for it to exit, kill what is left, and give its status."""
        self.send(None)
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(patience)
        finally:
            self._kill()
            GUARDIAN.release(self._process.pid)
        for thread in self._threads:
            thread.join(0.5)
        return self._process.wait()

    @property
    def errors(self) -> str:
        """The last lines of its standard error."""
        return "".join(line for line in list(self._errors) if line).strip()[-2000:]

    def _kill(self) -> None:
        kill_tree(self._process.pid, running=self._process.poll() is None)


def _feed(pipe: IO[bytes], lines: queue.SimpleQueue[str | None]) -> None:
    with suppress(OSError), pipe:
        while (line := lines.get()) is not None:
            pipe.write(line.encode() + b"\n")
            pipe.flush()


def _drain(pipe: IO[bytes], keep: Callable[[str | None], None]) -> None:
    with pipe:
        for line in pipe:
            keep(_decoded(line))
    keep(None)


def _decoded(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:  # programs on Windows mostly write in the system's code page
        return line.decode(locale.getencoding(), errors="replace")
