"""A SimPy model as an oracle."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import simpy

from sid.core.errors import InputError, SidError
from sid.core.oracle import Oracle, is_number


class SimPy(Oracle):
    """An oracle that runs a SimPy model, in a new environment for each call.

    model: is called as `model(env, x)`, or with replications as `model(env, x, rng)`. It is either
        a process that returns the oracle's value, or a function that starts processes and returns a
        function that reads the value after the run. A delay of NaN is an error.
    inputs: as in `Oracle`.
    until: the simulated time at which the run ends. Events at exactly that time still happen. By
        default, the run ends when the process returns or no event is left.
    declared: the other keywords of `Oracle`.
    """

    def __init__(
        self, model: Callable[..., Any], inputs: Any, *, until: float | None = None, **declared: Any
    ) -> None:
        if until is not None and not (is_number(until) and until > 0):
            raise InputError(f"until must be a positive number, not {until!r}.")
        if not callable(model):
            raise InputError(f"A SimPy oracle's first argument must be a function, not {model!r}.")
        declared.setdefault("name", getattr(model, "__name__", None))
        super().__init__(_Replication(model, until), inputs, **declared)


class _Environment(simpy.Environment):
    def schedule(self, event: simpy.Event, priority: Any = 1, delay: Any = 0) -> None:
        if math.isnan(delay):  # SimPy would accept it, and lose the order of its events
            raise SidError("a SimPy timeout has the delay NaN")
        super().schedule(event, priority, delay)


@dataclass(frozen=True)
class _Replication:
    model: Callable[..., Any]
    until: float | None

    def __call__(self, *arguments: Any) -> Any:
        env = _Environment()
        made = self.model(env, *arguments)
        process: Any = env.process(made) if isinstance(made, Generator) else None
        if process is None and not callable(made):
            raise SidError(
                "the SimPy model must be a process that returns the value, or return a function "
                "that reads the value after the run"
            )
        end = math.inf if self.until is None else self.until
        while env.peek() < math.inf and env.peek() <= end and not (process and process.triggered):
            env.step()
        if process is None:
            if env.now < end < math.inf:
                env.run(end)
            return made()
        if not process.triggered:
            raise SidError(f"the SimPy process had not returned when the run ended, at {env.now:g}")
        if not process.ok:
            raise process.value
        return process.value
