"""A simulator in another program as an oracle."""

from __future__ import annotations

import json
import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sid.core.errors import InputError, SidError, SidWarning
from sid.core.oracle import Oracle, Outcome, is_number
from sid.core.text import plain
from sid.evaluation.identity import Code, of_file
from sid.oracles.answers import answer_in, last_answer, outcome_of
from sid.oracles.child import GUARDIAN, Child, locate

TIME_TO_EXIT = 30
"""Seconds for a program that has closed its output."""
SECOND_THOUGHTS = 0.03
"""Seconds after a persistent program's first answer, so that a surplus one has time to arrive."""
LONG_SILENCE = 20.0
"""Seconds after which a persistent program that has never answered may be stuck in a buffer."""
_BUFFERS = "It must flush each answer, and read its input a line at a time, not a block"
_SCRIPTS = "py r jl m jar class js rb pl lua sh bat cmd ps1 vbs exe dll"


class Command(Oracle):
    """An oracle that calls another program, through JSON on its standard input and output.

    The program gets one line, `{"inputs": ..., "seed": ...}`. The seed, from 1 to 2³¹ − 2, is there
    only if the oracle has replications. The program answers with a number, a list of parts, an
    object of named outputs, `{"value": ..., "solution": ..., "measures": ...}` or
    `{"infeasible": "why"}`. See docs/how-to/programs.md.

    arguments: the program and its arguments, as a list. No shell reads them.
    inputs: as in `Oracle`. An index such as `(1, "a")` becomes the JSON key `"1,a"`.
    persistent: each worker keeps the program running, with one line each way for each call. The
        program must flush each answer, and exit at the end of its input. By default, each call
        starts a new process.
    timeout: seconds for one call, after which the program and its children are killed.
    cwd: the folder in which it runs. With `Path(__file__).parent`, the run can start or resume from
        any folder.
    env: variables to add to its environment.
    declared: the other keywords of `Oracle`, apart from `batch`.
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
        locate(words, str(cwd) if cwd else None, added)
        scripts = (w for w in words[1:] if os.path.isfile(os.path.join(cwd or "", w)))
        declared.setdefault("name", Path(next(scripts, words[0])).name)
        caller = _Caller(words, persistent, timeout or math.inf, str(cwd) if cwd else None, added)
        super().__init__(caller, inputs, **declared)
        if self.space is None:  # refuses a clash of keys before any call
            _keyed(self.shape.pack(np.zeros(len(self.inputs))))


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
                reason += f". {_BUFFERS}"
            raise SidError(
                reason + (child.errors and f". Its stderr ends:\n{child.errors}")
            ) from None
        if self.persistent:
            self.idle.append(child)
        return outcome_of(answer)

    def _ask(self, child: Child, request: str) -> Any:
        deadline, lines = time.monotonic() + self.timeout, []
        for surplus in child.unasked() if self.persistent and child.answered else ():
            if answer_in(surplus) is not None:
                raise SidError(
                    f"the program printed more than one answer ({surplus.strip():.60}). "
                    "A bare number is JSON too: send logs to standard error"
                )
        child.send(request)
        if not self.persistent:
            child.send(None)
        while (line := self._next_line(child, deadline)) is not None:
            if self.persistent and (answer := answer_in(line)) is not None:
                if not child.answered:
                    time.sleep(SECOND_THOUGHTS)
                child.answered = True
                return answer
            lines.append(line)
        child.wait(min(deadline, time.monotonic() + TIME_TO_EXIT))
        if status := child.end():
            raise SidError(f"the program exited with status {status}")
        return last_answer(lines)

    def _next_line(self, child: Child, deadline: float) -> str | None:
        soon = time.monotonic() + LONG_SILENCE
        if self.persistent and not child.answered and soon < deadline:
            with suppress(TimeoutError):
                return child.receive(soon)
            SidWarning.emit(
                f"The persistent program {self.arguments[0]} has not answered yet. That is fine "
                f"if it is slow. {_BUFFERS}; to rule that out, try persistent=False."
            )
        return child.receive(deadline)

    def end_of_run(self) -> None:
        with suppress(IndexError):  # another thread may take the last
            while True:
                self.idle.pop().end(1.0)
        GUARDIAN.dismiss()

    def sid_identity(self) -> list[Any]:
        """The program, its arguments and its environment, with files by their content."""
        program = Code(of_file(locate(self.arguments, self.cwd, self.env)))
        arguments = [self._identity_of(word) for word in self.arguments[1:]]
        return [program, arguments, self.cwd and Path(self.cwd), sorted(self.env.items())]

    def _identity_of(self, word: str) -> Any:
        option, _, value = word.rpartition("=")
        module = word.replace(".", os.sep)  # as in python -m
        names = [("", word), (option, value), (word, f"{module}.py"), (word, f"{module}.class")]
        for label, name in [*names, (word, os.path.join(module, "__main__.py"))]:
            if os.path.isfile(path := os.path.join(self.cwd or "", name)):
                is_code = Path(name).suffix.lower()[1:] in _SCRIPTS.split()
                return label, (Code if is_code else str)(of_file(path))
        return word


def _keyed(inputs: Any) -> Any:
    """JSON's keys are text: the index (1, "a") becomes "1,a"."""
    if not isinstance(inputs, Mapping):
        return inputs
    indices: dict[str, Any] = {}
    for index in inputs:
        key = ",".join(map(str, index)) if isinstance(index, tuple) else str(index)
        if key in indices:
            raise InputError(
                f"A command's inputs {indices[key]!r} and {index!r} would both have the JSON key "
                f'"{key}". Rename one, or give the inputs as a list.'
            )
        indices[key] = index
    return {key: _keyed(inputs[index]) for key, index in indices.items()}
