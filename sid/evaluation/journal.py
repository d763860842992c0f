"""The append-only file of every finished call. A resumed run replays it."""

from __future__ import annotations

import base64
import json
import math
import os
from collections.abc import Sequence
from pathlib import Path
from time import monotonic

from sid.core.errors import StorageError
from sid.evaluation.budget import Budget
from sid.evaluation.codec import decode, encode
from sid.evaluation.returns import Reply
from sid.evaluation.simulator import Call, Callee
from sid.evaluation.stored import DAMAGE, is_sound


class Journal:
    """One JSON line a call: [oracle, input, family, number, seconds, reply].

    Each line goes to the system at once, so a killed process loses none. The disk is
    flushed once a second, which bounds what a power cut can take. Of two lines for one call,
    the later holds.
    """

    def __init__(self, path: Path, budget: Budget, callees: Sequence[Callee]) -> None:
        self._path, self._budget, self._callees = path, budget, callees
        self._stored: dict[Call, tuple[float, float | Reply]] = {}
        self.lines = 0
        """That the file had when it was opened."""
        self.damaged = 0
        """Lines that could not be read. Their calls are made again."""
        try:
            self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
            self._read()
        except OSError as error:
            raise StorageError.writing(path, error) from error
        self._flushed = monotonic()

    def _read(self) -> None:
        whole = 0
        with open(self._path, "rb") as lines:
            for line in lines:
                if not line.endswith(b"\n"):  # torn by a crash
                    self._file.truncate(whole)
                    break
                whole += len(line)
                self.lines += 1
                try:
                    self._take(line)
                except DAMAGE:
                    self.damaged += 1

    def _take(self, line: bytes) -> None:
        oracle, key, family, number, seconds, reply = json.loads(line)
        call = Call(oracle, base64.b64decode(key, validate=True), family, number)
        reply = Reply(*decode(reply)) if isinstance(reply, list) else float(reply)
        if not (0 <= seconds < math.inf and is_sound(reply, self._callees[oracle].expected)):
            raise ValueError
        self._stored[call] = float(seconds), reply

    def forget_failures(self) -> None:
        """So that those calls are made again."""
        for call, (_, reply) in list(self._stored.items()):
            if not isinstance(reply, float) and reply.failed:
                del self._stored[call]

    def __contains__(self, call: Call) -> bool:
        return call in self._stored

    def replay(self, call: Call) -> float | Reply:
        """A stored reply. The run's clock goes to when it was made, so replaying is free."""
        seconds, reply = self._stored.pop(call)
        self._budget.set_clock(seconds)
        return reply

    def write(self, call: Call, reply: float | Reply) -> None:
        text = repr(reply) if isinstance(reply, float) else json.dumps(encode(list(reply)))
        key = base64.b64encode(call.key).decode()
        stamp = f"{call.family},{call.number},{self._budget.seconds:.3f}"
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
