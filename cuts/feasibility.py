"""Cuts for a point at which an oracle is infeasible."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from sid.core.cut import Cut, CutPoint, no_good
from sid.core.shapes import Vector
from sid.cuts.oriented import Oriented


@dataclass(frozen=True)
class NoGoodCut:
    """Hamming(x, x̄) ≥ 1, which rules out one point at which the oracle is infeasible.

    Hamming(x, x̄) is the number of inputs that differ. The cut is valid. There is none for
    continuous inputs.
    """

    def __call__(self, at: CutPoint) -> list[Cut]:
        return [no_good(at.point, at.box)] if at.box.discrete else []


@dataclass(frozen=True)
class SlackCut:
    """0 ≥ V + gᵀ(x − x̄), the Benders feasibility cut.

    V is the least total violation of the LP relaxation's rows at x̄, and g is its slope. The cut is
    valid. There is none if the relaxation is feasible at x̄.
    """

    def __call__(self, at: CutPoint) -> list[Cut]:
        violation, slopes = at.relaxation.slack(at.point)
        if violation <= 1e-7:
            return []
        return [Cut(violation - float(slopes @ at.point), slopes, valid=True, feasibility=True)]


@dataclass(frozen=True)
class CombinatorialCut:
    """Σ [x_j is better than x̄_j] ≥ 1 over j in W, where a monotone oracle is infeasible at x̄.

    This is Codato and Fischetti's cut. W is a small set of inputs that keeps the oracle infeasible
    with all others at their best. The cut is valid if whatever is worse than an infeasible point is
    infeasible too. There is none where the corners of the box speak against that.
    """

    def __call__(self, at: CutPoint) -> list[Cut]:
        oracle = Oriented(at)
        point = oracle.levels
        if at.probing:
            worst, best = oracle.read([0 * point, oracle.top])
            if worst.feasible or not best.feasible:
                return []
            point = oracle.window(lambda trial: not oracle.read([trial])[0].feasible)
            for j in np.flatnonzero(point < oracle.top - 1).tolist():
                point[j] = _last_infeasible(oracle, point, j)
        window = np.flatnonzero(point < oracle.top).tolist()
        return [oracle.cut(1, [(j, point[j] + 1, 1) for j in window])]


def _last_infeasible(oracle: Oriented, point: Vector, j: int) -> int:
    def feasible(level: int) -> bool:
        return oracle.read([np.where(np.arange(len(point)) == j, level, point)])[0].feasible

    return bisect_left(range(int(oracle.top[j])), True, int(point[j]) + 1, key=feasible) - 1
