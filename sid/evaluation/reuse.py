"""The calls of other run folders that are true of this run too. Those folders are only read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from sid.core.errors import InputError
from sid.core.notes import Notes
from sid.core.problem import Problem
from sid.evaluation import fingerprint, own_state
from sid.evaluation.evaluator import SEARCH
from sid.evaluation.folder import RunFolder
from sid.evaluation.journal import entries
from sid.evaluation.returns import Reply, as_numbers
from sid.evaluation.signature import Signature, of_older_run
from sid.evaluation.simulator import Call, Callee
from sid.evaluation.stored import DAMAGE, is_sound

Stretches = list[tuple[int, float]]
"""Of a journal: from one line to before another."""


class _Match(NamedTuple):
    own: int
    stretches: Stretches


class Reuse:
    """Finds the calls for a problem's simulations, folder by folder.

    callees: an unnamed stream is changed here to the one that its stored calls were made on.
    settled: whether the streams must stay as they are, since the run has made calls on them.
    """

    def __init__(
        self,
        problem: Problem,
        callees: list[Callee],
        sampling: dict[str, Any],
        notes: Notes,
        settled: bool,
    ) -> None:
        self._problem, self._callees, self._sampling = problem, callees, sampling
        self._notes, self._identities = notes, fingerprint.of_simulators(problem)
        self._outline = cache(lambda own: own_state.outline(problem.simulations[own].function))
        self._settled = set(range(len(callees)) if settled else ())

    def calls(self, folder: RunFolder) -> dict[Call, float | Reply]:
        """Those of the search alone. A fresh sample may have had a say in the new question."""
        manifest, found = folder.manifest(), dict[Call, float | Reply]()
        reasons: dict[str, None] = {}
        matches = dict(self._matches(manifest, reasons))
        try:
            for call, (line, _, reply) in filter(None, entries(folder.journal) if matches else ()):
                own, stretches = matches.get(call.oracle, (0, []))
                if call.family == SEARCH and any(a <= line < b for a, b in stretches):
                    with suppress(InputError, *DAMAGE):
                        callee = self._callees[own]
                        ours = Call(own, _key(call.key, callee), SEARCH, call.number)
                        found[ours] = _reply(reply, callee)
        except OSError as error:
            reasons[f"its journal cannot be read ({error.strerror})"] = None
        served = {call.oracle for call in found}
        for own, _ in matches.values():
            if own not in served:
                reasons[self._about(own, "none of its stored calls has the values now in use")] = (
                    None
                )
        if not found:
            self._notes.warn(f"Nothing is reused from {folder.path}: {_listed(reasons)}.")
        elif reasons:
            self._notes.add(f"Not all is reused from {folder.path}: {_listed(reasons)}.")
        if found and not manifest.get("simulators"):
            self._notes.add(
                f"{folder.path} is of an older release, which stored only the source of an "
                "oracle's own function. Its calls hold if the data behind that are the same."
            )
        return found

    def _about(self, own: int, reason: str) -> str:
        return f'for oracle "{self._problem.simulation_names[own]}", {reason}'

    def _matches(
        self, manifest: dict[str, Any], reasons: dict[str, None]
    ) -> Iterator[tuple[int, _Match]]:
        """By the place of a simulation in that run. What stands in the way goes into `reasons`."""
        problem, taken = self._problem, set[int]()
        pairs = zip(problem.simulations, self._callees, strict=True)
        ours = [Signature.of(problem, oracle, callee) for oracle, callee in pairs]
        theirs = [Signature(**each) for each in manifest.get("oracles", [])]
        older = {} if theirs else of_older_run(manifest, problem, ours)
        if isinstance(older, str):
            reasons[older] = None
            return
        for own, signature in enumerate(ours):
            named = [(k, old) for k, old in enumerate(theirs) if old.name == signature.name]
            faults = []
            for place, old in [older[own]] if own in older else named:
                if place in taken:
                    continue
                stretches, change = self._stretches(manifest, place, own)
                fault = [*signature.differences(old), *self._resampled(manifest, old), *change]
                if not fault and self._adopts(own, tuple(old.stream)):
                    taken.add(place)
                    yield place, _Match(own, stretches)
                    break
                faults.append(fault or ["this run has put it on other random numbers"])
            else:
                why = min(faults, key=len, default=["that run had no such oracle"])
                reasons[self._about(own, " and ".join(why))] = None

    def _resampled(self, manifest: dict[str, Any], old: Signature) -> Iterator[str]:
        stored = manifest["config"]["run"]
        if old.noisy and stored.get("seed") != self._sampling["seed"]:
            yield f"that run had seed {stored.get('seed')}"
        if old.noisy and (stored.get("sampling") == "common") != self._sampling["common"]:
            yield f'that run had sampling "{stored.get("sampling")}"'

    def _stretches(
        self, manifest: dict[str, Any], place: int, own: int
    ) -> tuple[Stretches, list[str]]:
        """Where the journal is of the same simulator or, if nowhere, what has changed."""
        periods, now = manifest.get("simulators", []), self._identities[own]
        if not periods:
            return [(0, math.inf)], []
        ends, found, change = [*(each["line"] for each in periods[1:]), math.inf], [], "code"
        for period, end in zip(periods, ends, strict=True):
            before, left, steady = (
                next(iter(period.get(key, [])[place:]), None) for key in ("found", "left", "steady")
            )
            if before is None or before["code"] != now["code"]:
                continue
            change = "data"
            if (
                now["whole"] in (before["whole"], left and left["whole"])
                or (now["data"] is not None and now["data"] == before.get("data"))
                or (
                    steady is not None
                    and own_state.without(self._outline(own), set(steady["own"]))
                    == steady["digest"]
                )
            ):
                found.append((period["line"], end))
        return found, [] if found else [f"there is a change in its {change}"]

    def _adopts(self, own: int, stream: tuple[int, ...]) -> bool:
        """Put a simulation on a stream, and move any other that has it by mere place."""
        callees = self._callees
        if callees[own].noisy and callees[own].stream != stream:
            holders = [k for k, each in enumerate(callees) if each.noisy and each.stream == stream]
            if self._settled & {own, *holders}:
                return False
            callees[own] = replace(callees[own], stream=stream)
            for k in holders:
                used = {each.stream for each in callees}
                free = next((0, place) for place in count() if (0, place) not in used)
                callees[k] = replace(callees[k], stream=free)
        self._settled.add(own)
        return True


def _listed(reasons: dict[str, None]) -> str:
    return "; ".join(list(reasons)[:3]) + f"; and {len(reasons) - 3} more" * (len(reasons) > 3)


def _key(stored: bytes, callee: Callee) -> bytes:
    """Binaries are packed, and an input may have become one, or ceased to be."""
    size = callee.shape.size
    if size and len(stored) not in (8 * size, -(-size // 8)):
        raise ValueError
    point = replace(callee, binary=len(stored) < 8 * size).decode(stored)
    if size and not (np.isin(point, (0, 1)) if callee.binary else np.isfinite(point)).all():
        raise ValueError
    return callee.encode(point)


def _reply(stored: float | Reply, callee: Callee) -> float | Reply:
    """A measure may now be in use as an output. A failed call is made again."""
    expected, reply = callee.expected, stored
    if isinstance(stored, Reply) and stored.value is not None:
        outputs, labels = dict(stored.outputs or {}), dict(stored.labels or {})
        for name in (name for name in expected.names if name not in outputs):
            outputs[name], own = as_numbers((stored.measures or {})[name])
            labels |= {name: own} if own and not expected.batch else {}
        remark = "" if "added up" in stored.remark and not expected.whole else stored.remark
        reply = stored._replace(outputs=outputs or None, labels=labels or None, remark=remark)
    if not is_sound(reply, expected) or (isinstance(reply, Reply) and reply.failed):
        raise ValueError
    return reply
