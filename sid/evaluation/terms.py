"""The quantities that a search models: each oracle of the objective, and each element of each
requirement."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sid.core.shapes import Indices, Vector
from sid.evaluation.objective import excesses
from sid.evaluation.record import Evaluation
from sid.evaluation.visit import Assessor, Visit

MEAN_WEIGHT = 0.15


class Terms:
    """The objective's `size` terms come first, then the requirements'. For all, lower is better."""

    def __init__(self, assessor: Assessor) -> None:
        self._objective, self._caution = assessor.objective, assessor.caution
        self.size = self._objective.size
        self.by_replication = self._objective.joint and self._objective.risk is None
        self.owners: Indices = np.arange(0)
        """Each term's oracle. It is known once `levels` has seen how long the vectors are."""
        self.mean_weight = MEAN_WEIGHT
        """Under a worst case, the weight of the terms' mean, which gives plateaus a slope."""
        self.surcharges = np.zeros(self.size)
        """Added to the terms of a worst case, to press on one that will not come down."""

    def levels(self, evaluations: Sequence[Evaluation]) -> Vector:
        """Of every term, from the evaluations of all oracles, none of which refused."""
        objective = self._objective
        own = [objective.term(each) for each in evaluations[: self.size]]
        required = [excesses(r, evaluations[o], self._caution) for r, o in objective.requirements]
        if not len(self.owners):
            pairs = zip(objective.requirements, required, strict=True)
            self.owners = np.array(
                [*range(self.size), *(o for (_, o), each in pairs for _ in each)]
            )
        return np.concatenate([own, *required])

    def changes(
        self, oracle: int, bases: Sequence[Evaluation], probes: Sequence[Evaluation]
    ) -> Vector:
        """The paired differences of an oracle's terms, with a row for each probe; NaN where the
        oracle refused. `bases` are all oracles' evaluations at the centre."""
        objective, count = self._objective, max((probe.count for probe in probes), default=1)
        base, columns = bases[oracle].head(count), []
        if oracle < self.size and objective.joint and not objective.worst_case:
            rest = [each.head(count) if count > 1 else each for each in bases]
            swapped = ([*rest[:oracle], probe, *rest[oracle + 1 :]] for probe in probes)
            totals = [objective.total(e) if e[oracle].feasible else math.nan for e in swapped]
            columns.append(np.array(totals) - objective.total(rest))
        elif oracle < self.size:
            own = [objective.term(probe) if probe.feasible else math.nan for probe in probes]
            columns.append(np.array(own) - objective.term(base))
        for requirement in (r for r, o in objective.requirements if o == oracle):
            now = excesses(requirement, base)
            rows = [
                excesses(requirement, p) - now if p.feasible else now * math.nan for p in probes
            ]
            columns.append(np.reshape(rows, (len(probes), len(now))))
        return np.column_stack(columns)

    def share(self, levels: Vector) -> Vector:
        """The objective's terms as the one number that a search lowers, for rows of levels."""
        own = levels[..., : self.size]
        if not self._objective.worst_case or not self.size:
            return own.sum(axis=-1)
        return (own + self.surcharges).max(axis=-1) + self.mean_weight * own.mean(axis=-1)

    def merit(self, visit: Visit) -> tuple[bool, float, float]:
        """What a search lowers. The incumbent is still judged by the true objective."""
        cost = visit.cost
        if self._objective.worst_case and self.size and math.isfinite(cost):
            own = np.array([self._objective.term(each) for each in visit.evaluations[: self.size]])
            cost += float(self.share(own) - own.max())
        return not visit.feasible, visit.violation, cost

    def improves(self, visit: Visit, on: Visit) -> bool:
        new, old = self.merit(visit), self.merit(on)
        if new[:2] != old[:2]:
            return new[:2] < old[:2]
        return new[2] < old[2] - 1e-12 * abs(old[2])
