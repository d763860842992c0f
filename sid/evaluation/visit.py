"""A point with every oracle's evaluation there, and how one is made."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sid.core import statistics
from sid.core.estimates import Estimate
from sid.core.problem import Problem
from sid.core.shapes import Vector
from sid.evaluation.evaluator import SEARCH, Evaluator, Request
from sid.evaluation.objective import Objective, excess, excesses
from sid.evaluation.record import Evaluation
from sid.formulation.domain import Domain

SAFE = 2.5
"""Standard errors."""


@dataclass(frozen=True, slots=True, eq=False)
class Visit:
    """A point with every oracle's evaluation there, as a `Run` returns it.

    point: the point.
    key: a hashable value, equal for points at which the oracles have the same inputs.
    sample: the number of replications behind `cost`.
    evaluations: one for each oracle, with its `feasible`, `value` and `samples`.
    cost: the objective, negated when maximising. It is infinite where there is none.
    feasible: whether the master's constraints and the requirements hold, and no oracle refused.
    violation: the total amount by which the requirements are missed, with a margin for noise. It is
        infinite when `cost` is.
    safe: whether the requirements hold by so much that a larger sample would hardly differ.
    """

    point: Any
    key: Hashable
    sample: int
    evaluations: list[Evaluation]
    cost: float = math.inf
    feasible: bool = False
    violation: float = math.inf
    safe: bool = False

    @property
    def rank(self) -> tuple[bool, float, float]:
        """A key by which to sort visits, best first. Feasibility comes before the cost."""
        return not self.feasible, self.violation, self.cost

    def beats(self, other: Visit | None) -> bool:
        """Say whether it is better than `other` by more than rounding. Any visit beats None."""
        if other is None or self.rank[:2] != other.rank[:2]:
            return other is None or self.rank[:2] < other.rank[:2]
        return self.cost < other.cost - 1e-10 * abs(self.cost)


class Assessor:
    """Evaluates and compares points, and takes no note of them.

    sample: the replications of a visit, unless it asks for another number.
    caution: standard errors by which the search wants noisy requirements to hold.
    family: of random streams.
    """

    def __init__(
        self,
        problem: Problem,
        domain: Domain,
        evaluator: Evaluator,
        sample: int | None = None,
        caution: float = 1.0,
        family: int = SEARCH,
    ) -> None:
        self._domain, self._evaluator, self._oracles = domain, evaluator, len(problem.all_oracles)
        self.objective, self._noisy = Objective(problem), problem.noisy
        self._measured: tuple[Visit | None, float] = None, 0.0
        self.blocked: dict[frozenset[int], float] = {}
        """For each set of requirements, the least cost of a point that missed just those."""
        self.sample, self.caution, self.family = sample or self.objective.sample, caution, family

    def probe(
        self, inputs: Iterable[tuple[int, Any]], sample: int | None = None
    ) -> list[Evaluation]:
        """Single oracles, by number, at inputs that need not be feasible."""
        size, count = sample or self.sample, self.objective.count
        requests = [Request(oracle, point, count(oracle, size)) for oracle, point in inputs]
        return list(self._evaluator.evaluate(requests, self.family))

    def visits(
        self,
        points: Sequence[Any],
        sample: int | None = None,
        family: int | None = None,
        *,
        checked: bool = True,
    ) -> Iterator[Visit]:
        """checked: False takes the master's constraints to hold."""
        size, domain = sample or self.sample, self._domain
        counts = [self.objective.count(oracle, size) for oracle in range(self._oracles)]
        allowed = [not checked or domain.satisfies(point) for point in points]
        requests = [
            Request(oracle, domain.inputs(point, oracle), count)
            for point, fine in zip(points, allowed, strict=True)
            for oracle, count in enumerate(counts * fine)
        ]
        stream = self._evaluator.evaluate(requests, self.family if family is None else family)
        for point, fine in zip(points, allowed, strict=True):
            yield self._judge(point, size, [next(stream) for _ in counts * fine])

    def _judge(self, point: Any, sample: int, evaluations: list[Evaluation]) -> Visit:
        key, requirements = self._domain.key(point), self.objective.requirements
        if not evaluations or not all(each.feasible for each in evaluations):
            return Visit(point, key, sample, evaluations)
        cost = self._domain.cost(point) + self.objective.total(evaluations)
        if not requirements:
            return Visit(point, key, sample, evaluations, cost, True, 0.0)
        missed = frozenset(
            k for k, (r, o) in enumerate(requirements) if excess(r, evaluations[o]) > 0
        )
        self.blocked[missed] = min(cost, self.blocked.get(missed, math.inf))
        cautious = (excesses(r, evaluations[o], self.caution) for r, o in requirements)
        violation = sum(float(np.maximum(each, 0).sum()) for each in cautious)
        safe = not violation and all(excess(r, evaluations[o], SAFE) <= 0 for r, o in requirements)
        return Visit(point, key, sample, evaluations, cost, not missed, violation, safe)

    def difference(self, visit: Visit, other: Visit) -> tuple[float, float]:
        """The paired estimate of `visit.cost − other.cost`, and its standard error."""
        mean, sample = self._differences(visit, other)
        if len(sample) == 1:
            return mean, math.inf if self.objective.noisy else 0.0
        return mean, statistics.standard_error(sample)

    def paired(self, visit: Visit, other: Visit) -> Estimate:
        """The same in the user's own sense, with its interval."""
        mean, sample = self._differences(visit, other)
        mean = self.objective.sign * mean + 0.0
        if len(sample) == 1:
            exact = self._noisy and not self.objective.noisy
            return Estimate(mean, (mean, mean) if exact else None)
        low, high = statistics.interval(sample - sample.mean())
        return Estimate(mean, (mean + low, mean + high))

    def _differences(self, visit: Visit, other: Visit) -> tuple[float, Vector]:
        sample, objective = min(visit.sample, other.sample), self.objective
        costs, influences = [], []
        for each in (visit, other):
            heads = [e.head(objective.count(o, sample)) for o, e in enumerate(each.evaluations)]
            costs.append(self._domain.cost(each.point) + objective.total(heads))
            influences.append(objective.influence(heads))
        # Where a deterministic oracle is the worst, its one value stands for every replication.
        length = min((len(each) for each in influences if len(each) > 1), default=1)
        return costs[0] - costs[1], influences[0][:length] - influences[1][:length]

    def interval(self, visit: Visit) -> tuple[float, float]:
        """Of the objective, in the user's own sense."""
        ends = self._domain.cost(visit.point) + np.array(self.objective.interval(visit.evaluations))
        low, high = sorted((self.objective.sign * ends).tolist())
        return low, high

    def outcomes(self, visit: Visit) -> Vector:
        """The objective in each replication, in the user's own sense."""
        own = self._domain.cost(visit.point)
        return self.objective.sign * (own + self.objective.outcomes(visit.evaluations))

    def magnitude(self, visit: Visit) -> float:
        """The size of the terms of a visit's cost, before any cancel."""
        if self._measured[0] is not visit:  # the incumbent's is asked for by every oracle's audit
            terms = map(self.objective.term, visit.evaluations[: self.objective.size])
            self._measured = visit, self._domain.magnitude(visit.point) + sum(map(abs, terms))
        return self._measured[1]
