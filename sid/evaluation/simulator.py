"""One call of one oracle, wherever it runs. Nothing here refers to the Pyomo model."""

from __future__ import annotations

import hashlib
import json
import random
import threading
import traceback
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sid.core.errors import Infeasible, SidError
from sid.core.oracle import Oracle
from sid.core.safety import safe_message
from sid.core.shapes import Shape, Whole
from sid.core.space import frozen
from sid.evaluation import streams
from sid.evaluation.returns import Expected, Reply, checked

_as_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
GLOBAL_GENERATOR, NO_DRAW = "global generator", "no draw"


class Call(NamedTuple):
    """Replication (or batch) `number` of an oracle at an input, from a family of streams."""

    oracle: int
    key: bytes
    family: int
    number: int


@dataclass
class ByHand:
    """Stands for the function of a simulator that the user runs. titles: of its inputs."""

    titles: list[str] | None = None

    def __call__(self, *_: Any) -> float:
        raise SidError("a worksheet cannot be called. Solve with out=, and fill in pending.csv")

    def sid_identity(self) -> str:
        return "by hand"


@dataclass(frozen=True)
class Callee:
    """An oracle, less what cannot or need not travel to a worker."""

    function: Callable[..., Any]
    shape: Shape
    binary: bool
    noisy: bool
    batch: int | None
    stream: tuple[int, ...]
    expected: Expected

    @classmethod
    def of(cls, oracle: Oracle, place: int, used: Collection[str | None]) -> Callee:
        """used: the outputs that the problem reads, with None for the whole value."""
        binary = bool(oracle.inputs) and all(
            v.is_variable_type()
            and (v.is_logical_type() or v.is_binary())
            and (not v.fixed or v.value in (0, 1))
            for v in oracle.inputs
        )
        names = tuple(name for name in used if name is not None)
        expected = Expected(oracle.shape, oracle.batch, None in used, names)
        stream = (0, place) if oracle.stream is None else (1, _digest(oracle.stream.encode()))
        return cls(
            oracle.function, oracle.shape, binary, oracle.noisy, oracle.batch, stream, expected
        )

    def encode(self, point: Any) -> bytes:
        """The cache key of an input."""
        if isinstance(self.shape, Whole):
            return _as_json(point).encode()
        return (np.packbits(point != 0) if self.binary else point + 0.0).tobytes()

    def decode(self, key: bytes) -> Any:
        if isinstance(self.shape, Whole):
            return frozen(json.loads(key.decode()))
        if self.binary:
            return np.unpackbits(np.frombuffer(key, np.uint8), count=self.shape.size)
        return np.frombuffer(key)


class Simulator:
    """Calls oracles with indexed random streams, and checks what they return.

    common: whether replication r sees the same random numbers at every point.
    """

    def __init__(self, callees: list[Callee], seed: int, *, common: bool, attempts: int) -> None:
        self.callees = callees
        self._seed, self._common, self._attempts = seed, common, attempts
        self._watched: set[int] = set()
        self._drew: set[int] = set()
        self.last_error: BaseException | None = None

    def __call__(self, call: Call) -> float | Reply:
        if call.oracle in self._watched:
            return self._call(call)
        self._watched.add(call.oracle)
        before = _global_states()
        reply = self._call(call)
        return reply if _global_states() == before else _remarked(reply, GLOBAL_GENERATOR)

    def _call(self, call: Call) -> float | Reply:
        callee = self.callees[call.oracle]
        for _ in range(self._attempts):
            try:
                return self._attempt(callee, call)
            except Infeasible as error:
                return Reply(None, reason=str(error))
            except (Exception, SystemExit) as error:
                # Compiled code reports Ctrl-C as a SystemError that was caused by it.
                if isinstance(error.__cause__, KeyboardInterrupt):
                    raise error.__cause__ from None
                self.last_error, reason = error, safe_message(_reason(error))
        return Reply(None, reason=reason, failed=True)

    @property
    def keeps_resources(self) -> bool:
        return any(hasattr(callee.function, "end_of_run") for callee in self.callees)

    def close(self) -> None:
        """Lets an oracle end what it keeps running between calls."""
        for callee in self.callees:
            getattr(callee.function, "end_of_run", lambda: None)()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"last_error": None}

    def stream(self, call: Call) -> np.random.Generator:
        address = (call.family, *self.callees[call.oracle].stream, call.number)
        if self._common:
            return streams.common(self._seed, address)
        return streams.independent(self._seed, address, call.key)

    def _attempt(self, callee: Callee, call: Call) -> float | Reply:
        inputs = callee.shape.pack(callee.decode(call.key))
        if not callee.noisy:
            return checked(callee.function(inputs), callee.expected)
        rng, size = self.stream(call), (callee.batch,) if callee.batch else ()
        if call.oracle in self._drew:
            return checked(callee.function(inputs, rng, *size), callee.expected)
        before = rng.bit_generator.state
        reply = checked(callee.function(inputs, rng, *size), callee.expected)
        if not streams.was_used(rng, before):
            return _remarked(reply, NO_DRAW)
        self._drew.add(call.oracle)
        return reply


def _remarked(reply: float | Reply, remark: str) -> Reply:
    return (Reply(reply) if isinstance(reply, float) else reply)._replace(remark=remark)


def _global_states() -> tuple[Any, ...]:
    numpys: Any = np.random.get_state(legacy=False)
    # Beside a worker's thread, Dask's own timers draw from Python's generator.
    alone = threading.current_thread() is threading.main_thread()
    pythons = random.getstate() if alone else None
    return pythons, [np.asarray(part).tobytes() for part in numpys["state"].values()]


def _reason(error: BaseException) -> str:
    if isinstance(error, SidError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    if frame.filename == __file__ and isinstance(error, TypeError):
        return f"{error}. An oracle is called as f(x), or with replications as f(x, rng)"
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    return f"it raised {type(error).__name__}: {error} ({place})"


def _digest(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest())
