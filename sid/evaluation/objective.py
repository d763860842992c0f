"""From the oracles' samples to one number to minimise, and to the requirements' levels."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sid.core import statistics
from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.risk import Requirement
from sid.core.shapes import Vector
from sid.evaluation.record import Evaluation


class Objective:
    """The oracles' share of the objective, signed so that lower is better.

    Every method takes evaluations of all of the problem's oracles, in order.
    """

    def __init__(self, problem: Problem) -> None:
        self.sign, self.risk = problem.sign, problem.risk
        self.size = len(problem.oracles)
        self.requirements = [(r, problem.all_oracles.index(r.oracle)) for r in problem.requirements]
        """Each with the place of its oracle."""
        self.worst_case = problem.combine != "sum"
        self.by_replication = problem.combine.startswith("expected")
        self._own_samples = [oracle.replications or 0 for oracle in problem.all_oracles]
        self._batches = {i: o.batch or 1 for i, o in enumerate(problem.all_oracles) if o.noisy}
        self._called = problem.simulation_of
        self.sample = max(*self._own_samples, 1)
        """The largest of the oracles' own samples. Sample sizes are stated on its scale."""
        self.noisy = any(oracle.noisy for oracle in problem.oracles)
        self.joint = self.noisy and (
            self.by_replication or (self.risk is not None and not self.worst_case)
        )
        """Whether replications are combined across oracles before the statistic is taken."""

    def shown(self, cost: float | None) -> float | None:
        """A cost in the user's own sense."""
        return None if cost is None or math.isinf(cost) else self.sign * float(cost) + 0.0

    def count(self, oracle: int, sample: int) -> int:
        """An oracle's replications in a sample: in proportion to its own, where they may be."""
        own = self._own_samples[oracle]
        if not own:
            return 1
        return sample if self.joint and oracle < self.size else -(-sample * own // self.sample)

    def whole(self, sample: int) -> int:
        """The sample rounded up to whole batches, which cost no more."""
        batch = max(self._batches.values(), default=1)
        return -(-sample // batch) * batch

    def calls(self, sample: int) -> int:
        """The noisy oracles' replications in one visit with this sample, in whole batches."""
        made: dict[int, int] = {}
        for oracle, batch in self._batches.items():
            own = -(-self.count(oracle, sample) // batch) * batch
            made[self._called[oracle]] = max(own, made.get(self._called[oracle], 0))
        return sum(made.values())

    def term(self, evaluation: Evaluation) -> float:
        """One oracle's own statistic."""
        if self.risk is None:
            return self.sign * evaluation.value
        return statistics.statistic(self.sign * evaluation.samples, self.risk)

    def total(self, evaluations: Sequence[Evaluation]) -> float:
        if self.joint:
            return statistics.statistic(self.outcomes(evaluations), self.risk)
        terms = [self.term(each) for each in evaluations[: self.size]]
        return max(terms, default=0.0) if self.worst_case else sum(terms)

    def outcomes(self, evaluations: Sequence[Evaluation]) -> Vector:
        """The sample of which `total` is the statistic."""
        own = evaluations[: self.size]
        if not own:
            return np.zeros(1)
        if self.worst_case and not self.joint:
            return self.sign * max(own, key=self.term).samples
        length = min((each.count for each in own if each.count > 1), default=1)
        rows = [self.sign * _grouped(each.samples, length) for each in own]
        return np.max(rows, axis=0) if self.worst_case else np.sum(rows, axis=0)

    def influence(self, evaluations: Sequence[Evaluation]) -> Vector:
        return statistics.influence(self.outcomes(evaluations), self.risk)

    def interval(self, evaluations: Sequence[Evaluation]) -> tuple[float, float]:
        if not self.worst_case or self.joint or not self.size:
            return self._interval(self.outcomes(evaluations), statistics.TAIL)
        # The worst of several estimates leans high, so its lower end takes Bonferroni's share.
        samples = [self.sign * each.samples for each in evaluations[: self.size]]
        return (
            max(self._interval(each, statistics.TAIL / self.size)[0] for each in samples),
            max(self._interval(each, statistics.TAIL)[1] for each in samples),
        )

    def _interval(self, sample: Vector, tail: float) -> tuple[float, float]:
        if len(sample) == 1:
            return float(sample[0]), float(sample[0])
        return statistics.interval(sample, self.risk, tail)


def _grouped(sample: Vector, length: int) -> Vector:
    """Means of consecutive groups, to line a long sample up with a shorter one."""
    if len(sample) == length:
        return sample
    if len(sample) == 1:
        return np.full(length, sample[0])
    means = np.array([group.mean() for group in np.array_split(sample, length)])
    return means + (sample.mean() - means.mean())


def limits(requirement: Requirement, evaluation: Evaluation) -> Vector:
    """A requirement's limit for each element."""
    limit, width = requirement.limit, evaluation.table.shape[1]
    if isinstance(limit, float):
        return np.full(width, limit)
    given, name = (
        requirement.at_least if requirement.sign < 0 else requirement.at_most,
        requirement.oracle.name,
    )
    if len(limit) != width:
        raise InputError(
            f'The requirement on "{name}" has {len(limit)} limits, but that output has {width} '
            "element" + "s" * (width != 1) + ". Give one limit for each, or one for all."
        )
    if not hasattr(given, "keys") or (labels := evaluation.labels) is None:
        return limit
    by_label = dict(zip(map(str, given.keys()), limit, strict=True))
    for label in (label for label in labels if label not in by_label):
        raise InputError(f'The requirement on "{name}" has no limit for "{label}". Give it one.')
    return np.array([by_label[label] for label in labels])


def excesses(requirement: Requirement, evaluation: Evaluation, caution: float = 0.0) -> Vector:
    """By how much each element misses a requirement, relative to its limit: at most 0 where it
    is met.

    caution: standard errors by which the estimate is taken to be too hopeful.
    """
    limit = requirement.sign * limits(requirement, evaluation)
    scale = np.where(limit, np.abs(limit), 1.0)
    table, level = requirement.sign * evaluation.table, requirement.probability
    count = len(table)
    if level is None:
        margin = (
            caution * table.std(axis=0, ddof=1) / math.sqrt(count) if caution and count > 1 else 0
        )
        return (table.sum(axis=0) / count + margin - limit) / scale - 1e-12
    level = min(level + caution * math.sqrt(level * (1 - level) / count), 1.0)
    # The two terms agree in sign. The share is flat far from the limit, where the quantile is
    # not; the quantile is flat for yes-or-no outcomes, where the share is not.
    shortfall = level - (table <= limit).mean(axis=0) - 1e-9
    return shortfall + (statistics.quantiles(table, level) - limit) / scale


def excess(requirement: Requirement, evaluation: Evaluation, caution: float = 0.0) -> float:
    """That of the tightest element."""
    return float(excesses(requirement, evaluation, caution).max())
