"""A simulator in another program as an oracle."""

from __future__ import annotations

import json
import math
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sid.core.errors import Infeasible, InputError, SidError
from sid.core.oracle import Oracle, Outcome, is_number
from sid.core.text import plain
from sid.oracles.child import Child

_RESERVED = ("value", "solution", "measures", "bound", "infeasible")


class Command(Oracle):
    """Sends `{"inputs": ..., "seed": ...}` as a line of JSON to a program, and reads its answer.

    The answer is a number, a list of parts, an object of named outputs,
    `{"value": ..., "solution": ..., "measures": ...}` or `{"infeasible": "why"}`. The seed
    is there when the oracle has replications.

    arguments: the program and its arguments. No shell reads them.
    persistent: keep the program running, with one line each way for each call.
    timeout: seconds for one call, after which the program and its children are killed.
    env: variables to add to its environment.
    The other keywords are those of `Oracle`.
    """

    def __init__(
        self,
        arguments: Sequence[str | Path],
        inputs: Any,
        *,
        persistent: bool = False,
        timeout: float | None = None,
        cwd: str | Path | None = None,
        env: Mapping[str, str] | None = None,
        **declared: Any,
    ) -> None:
        if isinstance(arguments, str | Path) or not arguments:
            raise InputError(
                'A command is a list of arguments, such as ["java", "-jar", "model.jar"], '
                f"not {arguments!r}. No shell is used to split it."
            )
        if timeout is not None and not (is_number(timeout) and timeout > 0):
            raise InputError(f"A command's timeout must be positive seconds, not {timeout!r}.")
        if cwd is not None and not Path(cwd).is_dir():
            raise InputError(f"The command's folder {cwd} does not exist. Correct cwd.")
        if declared.get("batch"):
            raise InputError("A command makes one replication a call. Leave batch out.")
        words, added = (
            [str(each) for each in arguments],
            {k: str(v) for k, v in (env or {}).items()},
        )
        program = os.path.join(cwd or "", words[0]) if os.path.dirname(words[0]) else words[0]
        if shutil.which(program, path=added.get("PATH")) is None:
            raise InputError(
                f"The program {words[0]} is not found or not executable. Check its path."
            )
        scripts = (w for w in words[1:] if os.path.isfile(os.path.join(cwd or "", w)))
        declared.setdefault("name", Path(next(scripts, words[0])).name)
        caller = _Caller(words, persistent, timeout or math.inf, str(cwd) if cwd else None, added)
        super().__init__(caller, inputs, **declared)


@dataclass
class _Caller:
    arguments: list[str]
    persistent: bool
    timeout: float
    cwd: str | None
    env: dict[str, str]
    idle: list[Child] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self, idle=[]))

    def __call__(self, inputs: Any, rng: np.random.Generator | None = None) -> Outcome:
        request = {"inputs": plain(_keyed(inputs))}
        if rng is not None:
            request["seed"] = int(rng.integers(1, 2**31 - 1))  # fits any language's int
        try:
            child = self.idle.pop()
        except IndexError:
            child = Child(self.arguments, self.cwd, self.env)
        try:
            answer = self._ask(child, json.dumps(request))
        except BaseException as error:
            child.end()
            if not isinstance(error, SidError | TimeoutError):
                raise
            reason = str(error) or f"the program took more than {self.timeout:g} s, and was killed"
            if self.persistent and isinstance(error, TimeoutError):
                reason += ". It must flush each answer"
            raise SidError(
                reason + (child.errors and f". Its stderr ends:\n{child.errors}")
            ) from None
        if self.persistent:
            self.idle.append(child)
        return _outcome(answer)

    def _ask(self, child: Child, request: str) -> Any:
        deadline, lines = time.monotonic() + self.timeout, []
        for surplus in child.unasked() if self.persistent and child.answered else ():
            if _parsed(surplus) is not None:
                raise SidError(
                    f"the program printed more than one answer ({surplus.strip():.60}). "
                    "A bare number is JSON too: send logs to standard error"
                )
        child.send(request)
        if not self.persistent:
            child.send(None)
        while (line := child.receive(deadline)) is not None:
            if self.persistent and (answer := _parsed(line)) is not None:
                child.answered = True
                return answer
            lines.append(line)
        if status := child.end(min(max(deadline - time.monotonic(), 0), 30)):
            raise SidError(f"the program exited with status {status}")
        # Simulators print banners and logs, so the answer may be only the last JSON line.
        for text in ("".join(lines), *reversed(lines)):
            if (answer := _parsed(text)) is not None:
                return answer
        printed = "".join(lines).strip()[-200:]
        raise SidError(
            f"the program ended with no JSON answer on its output (it printed {printed!r})"
        )

    def end_of_run(self) -> None:
        while self.idle:
            self.idle.pop().end(1.0)


def _keyed(inputs: Any) -> Any:
    """JSON's keys are text: the index (1, "a") becomes "1,a"."""
    if not isinstance(inputs, Mapping):
        return inputs
    return {
        ",".join(map(str, k)) if isinstance(k, tuple) else k: _keyed(v) for k, v in inputs.items()
    }


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return None


def _outcome(answer: Any) -> Outcome:
    if not isinstance(answer, dict):
        return Outcome(answer)
    if reason := answer.get("infeasible"):
        raise Infeasible(str(reason))
    others = {key: item for key, item in answer.items() if key not in _RESERVED}
    if "value" not in answer and not others:
        raise SidError(f'the program\'s answer has no "value": {json.dumps(answer):.200}')
    measures = answer.get("measures")
    if "value" in answer and others and isinstance(measures, dict | None):
        measures = others | (measures or {})
    value = answer.get("value", others)
    return Outcome(value, answer.get("solution"), measures, bound=answer.get("bound"))
