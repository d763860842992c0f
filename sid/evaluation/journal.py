"""The append-only file of every finished call. A resumed run replays it."""

from __future__ import annotations

import base64
import json
import math
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from sid.core.errors import InputError, StorageError
from sid.evaluation.budget import Budget
from sid.evaluation.codec import decode, encode
from sid.evaluation.returns import Reply
from sid.evaluation.simulator import Call, Callee
from sid.evaluation.stored import DAMAGE, is_sound


class Entry(NamedTuple):
    """seconds: on the run's clock; None for a call that another run paid for."""

    line: int
    seconds: float | None
    reply: float | Reply


def entries(path: Path) -> Iterator[tuple[Call, Entry] | None]:
    """Each whole line, or None where it is damaged. The file is only read."""
    with open(path, "rb") as lines:
        for line, text in enumerate(each for each in lines if each.endswith(b"\n")):
            try:
                yield _parsed(line, text)
            except DAMAGE:
                yield None


def _parsed(line: int, text: bytes) -> tuple[Call, Entry]:
    oracle, key, family, number, seconds, reply = json.loads(text)
    counts = all(type(each) is int and each >= 0 for each in (oracle, family, number))
    if not (counts and (seconds is None or 0 <= seconds < math.inf)):
        raise ValueError
    reply = Reply(*decode(reply)) if isinstance(reply, list) else float(reply)
    call = Call(oracle, base64.b64decode(key, validate=True), family, number)
    return call, Entry(line, seconds if seconds is None else float(seconds), reply)


class Journal:
    """One JSON line a call: [oracle, input, family, number, seconds, reply].

    Each line goes to the system at once, so a killed process loses none. The disk is
    flushed once a second, which bounds what a power cut can take. Of two lines for one call,
    the later holds.
    """

    def __init__(self, path: Path, budget: Budget, callees: Sequence[Callee]) -> None:
        self._path, self._budget, self._callees = path, budget, callees
        self._stored: dict[Call, Entry] = {}
        self.lines = 0
        self.damaged = 0
        """Lines that could not be read. Their calls are made again."""
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
            self._read()
        except OSError as error:
            raise StorageError.writing(path, error) from error
        self._flushed = monotonic()

    def _read(self) -> None:
        with open(self._path, "rb") as lines:
            whole = sum(len(line) for line in lines if line.endswith(b"\n"))
            if whole < lines.tell():  # torn by a crash
                self._file.truncate(whole)
        for found in entries(self._path):
            self.lines += 1
            if found is not None and self._fits(found[0], found[1].reply):
                self._stored[found[0]] = found[1]
            else:
                self.damaged += 1

    def _fits(self, call: Call, reply: float | Reply) -> bool:
        try:
            callee = self._callees[call.oracle]
            return callee.encode(callee.decode(call.key)) == call.key and is_sound(
                reply, callee.expected
            )
        except (InputError, *DAMAGE):
            return False

    def forget_failures(self) -> None:
        """So that those calls are made again."""
        self.take(lambda _, entry: not isinstance(entry.reply, float) and entry.reply.failed)

    def take(self, wanted: Callable[[Call, Entry], bool]) -> dict[Call, Entry]:
        """These stored calls, which are then no longer replayed."""
        taken = {call: entry for call, entry in self._stored.items() if wanted(call, entry)}
        for call in taken:
            del self._stored[call]
        return taken

    def __contains__(self, call: Call) -> bool:
        return call in self._stored

    def settles(self, call: Call) -> bool:
        """Whether it holds this call, or a refusal of the input that makes the call needless."""
        earlier = (self._stored.get(call._replace(number=k)) for k in range(call.number))
        replies = (entry.reply for entry in earlier if entry is not None)
        return call in self or any(not isinstance(r, float) and r.value is None for r in replies)

    def __iter__(self) -> Iterator[tuple[Call, Entry]]:
        return iter(self._stored.items())

    def replay(self, call: Call) -> float | Reply:
        """A stored reply. The run's clock goes to when it was made, so replaying is free."""
        _, seconds, reply = self._stored.pop(call)
        if seconds is not None:
            self._budget.set_clock(seconds)
        return reply

    def enter(self, call: Call, reply: float | Reply, paid: bool) -> None:
        """Store a call that was made elsewhere, as if the journal had held it all along."""
        self._stored[call] = Entry(self.lines, self._budget.seconds if paid else None, reply)
        self.write(call, reply, paid)

    def write(self, call: Call, reply: float | Reply, paid: bool = True) -> None:
        text = repr(reply) if isinstance(reply, float) else json.dumps(encode(list(reply)))
        key = base64.b64encode(call.key).decode()
        seconds = f"{self._budget.seconds:.3f}" if paid else "null"
        stamp = f"{call.family},{call.number},{seconds}"
        self.lines += 1
        data = f'[{call.oracle},"{key}",{stamp},{text}]\n'.encode()
        try:
            while data:
                data = data[self._file.write(data) :]
            if monotonic() - self._flushed > 1:
                os.fsync(self._file.fileno())
                self._flushed = monotonic()
        except OSError as error:
            raise StorageError.writing(self._path, error) from error

    def close(self) -> None:
        self._file.close()
