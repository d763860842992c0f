"""Which simulation of an earlier run an oracle is: by what it is, never by its place."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.evaluation import fingerprint
from sid.evaluation.fingerprint import digest
from sid.evaluation.simulator import Callee

MOST_REPLICATIONS = 5000
"""An older folder has one digest of replications, batch and stream, so we search for the first."""


class Signature(BaseModel, frozen=True, strict=True, defer_build=True):
    """All that a stored call depends on, but for the simulator itself and the run's seed.

    stream: the address of its random numbers. whole: the value was stored, not just outputs.
    """

    name: str
    inputs: str
    noisy: bool
    batch: int | None
    stream: list[int]
    whole: bool
    version: str

    @classmethod
    def of(cls, problem: Problem, oracle: Oracle, callee: Callee) -> Signature:
        space = type(problem.space).__name__
        inputs = digest(fingerprint.names_of_inputs(oracle), oracle.shape, space)
        # A loader's digest covers limits too. What oracles read is in their identity.
        version = str(problem.version).removeprefix(problem._origin[0] if problem._origin else "")
        return cls(
            name=oracle.name,
            inputs=inputs,
            noisy=oracle.noisy,
            batch=oracle.batch and int(oracle.batch),
            stream=list(map(int, callee.stream)),
            whole=callee.expected.whole,
            version=digest(version),
        )

    def differences(self, old: Signature) -> Iterator[str]:
        """Why the calls of `old` cannot serve it. An unnamed stream can move to the old one."""
        if self.inputs != old.inputs:
            yield "its inputs have changed"
        if self.version != old.version:
            yield "the problem's version has changed"
        if (self.noisy, self.batch) != (old.noisy, old.batch):
            yield "its batch, or whether it has replications, has changed"
        elif self.noisy and self.stream != old.stream and (self.stream[0] or old.stream[:1] != [0]):
            yield "its stream has changed"
        if self.whole and not old.whole:
            yield "only its named outputs were stored"


def of_older_run(
    manifest: dict[str, Any], problem: Problem, ours: list[Signature]
) -> dict[int, tuple[int, Signature]] | str:
    """For a folder that has only digests by place: by our simulation, its place and signature
    there. Or else why the folder serves nothing."""
    aspects, origin, version = manifest["problem"], problem._origin, problem.version
    if origin is not None and version.startswith(origin.digest):
        version = origin.digest_with(manifest["config"]["model"] or {}) + version[len(origin[0]) :]
    if digest(version) != aspects.get("the model's data or settings"):
        return "the problem's version, or the model's data or settings, have changed"
    places = _places(aspects, problem)
    if places is None:
        return (
            "it is of an older release, and serves only if all of its oracles and inputs are kept"
        )
    oracles = [problem.simulations[own] for own in places]
    if fingerprint.of_code(oracles) != manifest["code"]:
        return "an oracle's code has changed"
    found = {}
    for old, (own, (place, whole)) in enumerate(places.items()):
        oracle, stored = (
            problem.simulations[own],
            aspects.get(f"the replications of oracle {place}"),
        )
        counts = [oracle.replications, *range(1, MOST_REPLICATIONS * oracle.noisy)]
        if any(digest((n and int(n), oracle.batch, oracle.stream)) == stored for n in counts):
            stream = [0, old] if oracle.stream is None else ours[own].stream
            found[own] = old, ours[own].model_copy(update={"stream": stream, "whole": whole})
    return found or "the oracles' streams or batches have changed"


def _places(aspects: dict[str, str], problem: Problem) -> dict[int, tuple[int, bool]] | None:
    """Our simulations in the older run's order, each with the place of an oracle that read it
    there, and whether that read the whole value."""
    found: dict[int, tuple[int, bool]] = {}
    inputs = [fingerprint.names_of_inputs(oracle) for oracle in problem.simulations]
    place = 1
    while f"the replications of oracle {place}" in aspects:
        if stored := aspects.get(f"the inputs of oracle {place}"):
            model = aspects.get(f"the model of oracle {place}")
            fitting = (
                (own, True)
                for own, oracle in enumerate(problem.simulations)
                if own not in found and digest(inputs[own]) == stored and _model(oracle) == model
            )
        else:
            stored = aspects.get(f"the inputs, output or weight of oracle {place}")
            fitting = (
                (own, view.key is None)
                for view, own in zip(problem.all_oracles, problem.simulation_of, strict=True)
                if digest(inputs[own], view.key, view.weight, own) == stored
            )
        if (match := next(fitting, None)) is None:
            return None
        found.setdefault(match[0], (place, match[1]))
        place += 1
    return found


def _model(oracle: Oracle) -> str | None:
    program = getattr(oracle, "program", None)
    return None if program is None else digest(fingerprint.of_program(program, []))
