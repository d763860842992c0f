"""Every named figure of a visit, used or not, with its interval."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from sid.core.estimates import Estimate
from sid.core.problem import Problem
from sid.core.shapes import Vector
from sid.core.statistics import TAIL
from sid.evaluation.record import Evaluation
from sid.evaluation.returns import as_numbers


def outputs_of(problem: Problem, evaluations: list[Evaluation], fresh: bool) -> dict[str, Estimate]:
    """fresh: whether the replications had no say in the choice, and so deserve an interval."""
    found = []
    for simulation, (oracle, owner) in enumerate(
        zip(problem.simulations, problem.simulation_names, strict=True)
    ):
        own = (
            e for e, s in zip(evaluations, problem.simulation_of, strict=True) if s == simulation
        )
        for name, rows, labels in _observed(max(own, key=lambda each: each.count), oracle.batch):
            found.append((owner, name, _estimate(rows, labels, fresh and oracle.noisy)))
    uses = Counter(name for _, name, _ in found)
    return {name if uses[name] == 1 else f"{owner}.{name}": each for owner, name, each in found}


def _observed(evaluation: Evaluation, batch: int | None) -> Iterator[tuple[str, Vector, Any]]:
    """Each figure that is numbers of one shape, with a row for each replication that gave it."""
    calls = evaluation.measures
    for name in dict.fromkeys(name for call in calls for name in call):
        given = [as_numbers(call[name]) for call in calls if call.get(name) is not None]
        if not given or any(numbers is None for numbers, _ in given):
            continue
        labels = None
        if all(own for _, own in given):  # a replication may have seen only some of the elements
            labels = list(dict.fromkeys(label for _, own in given for label in own or ()))
            tables = (dict(zip(own or (), numbers, strict=True)) for numbers, own in given)
            given = [(np.array([t.get(label, np.nan) for label in labels]), None) for t in tables]
        if len(shapes := {np.shape(numbers) for numbers, _ in given}) == 1:
            rows = np.array([numbers for numbers, _ in given])
            if batch and shapes.pop()[:1] == (batch,):
                rows = np.concatenate(rows)[: evaluation.count]
            if np.isfinite(rows).any():
                yield str(name), np.where(np.isfinite(rows), rows, np.nan), labels


def _estimate(rows: Vector, labels: list[str] | None, uncertain: bool) -> Estimate:
    def plain(numbers: Any) -> Any:
        return numbers if np.ndim(numbers) else float(numbers)

    count = np.isfinite(rows).sum(axis=0)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        mean = np.nanmean(rows, axis=0)
        error = np.nanstd(rows, axis=0, ddof=1) / np.sqrt(count)
    if not uncertain or count.max() < 2:
        return Estimate(plain(mean), None, labels)
    half = special.stdtrit(np.maximum(count - 1, 1), 1 - TAIL) * error
    return Estimate(plain(mean), (plain(mean - half), plain(mean + half)), labels)
