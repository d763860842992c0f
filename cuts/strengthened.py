"""Valid cuts that use the integrality of a MIP subproblem (Zou, Ahmed and Sun)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sid.core.cut import Cut, CutPoint
from sid.core.program import Builder, Effort
from sid.solvers import Solver


@dataclass(frozen=True)
class StrengthenedCut:
    """θ ≥ L(g) + gᵀx, the strengthened Benders cut of Zou, Ahmed and Sun.

    The slopes g are the LP's. L(g) is the least f(y) − gᵀξ over the relaxation with its integers
    kept, where f is its objective and the copies ξ are free. The cut is valid, and takes one MIP
    solve.
    """

    def __call__(self, at: CutPoint) -> list[Cut]:
        tangent = at.relaxation.benders(at.point)
        if tangent is None:
            return []
        level, _ = at.relaxation.lagrangian(tangent.slopes)
        return [Cut(level, tangent.slopes, valid=True)] if math.isfinite(level) else []


@dataclass(frozen=True)
class LagrangianDualCut:
    """θ ≥ L(μ) + μᵀx, the Lagrangian cut of Zou, Ahmed and Sun. It is tight at binary points.

    L is as in `StrengthenedCut`. The slopes μ are chosen to make the cut highest at x̄, by cutting
    planes that start at the LP's slopes.

    steps: the most MIP solves. Every μ gives a valid cut, so stopping early costs only strength.
    """

    steps: int = 50

    def __call__(self, at: CutPoint) -> list[Cut]:
        tangent = at.relaxation.benders(at.point)
        if tangent is None:
            return []
        sign, size = at.sign, len(at.point)
        builder, session = Builder(), Solver().open()
        columns = np.array([builder.column() for _ in range(size)])
        height = builder.column(cost=-1.0)
        best, best_height = Cut(-sign * math.inf), -math.inf
        slopes = centre = tangent.slopes
        radius = max(float(np.abs(slopes).max()), 1e-3 * abs(tangent.value), 1e-3 * abs(at.value))
        unit = radius / 100 or 1.0  # the LP below sees slopes of ordinary size
        for _ in range(self.steps):
            level, copies = at.relaxation.lagrangian(slopes)
            if copies is None or not math.isfinite(level):
                break
            reached = sign * (level + float(slopes @ at.point))
            if reached > best_height:
                best, best_height, centre = Cut(level, slopes, valid=True), reached, slopes
                radius *= 1.5
            ascent = sign * (at.point - copies)
            level = (reached - float(ascent @ slopes)) / unit
            builder.row([height, *columns], [1, *-ascent], upper=level)
            boxed = builder.build().bounded(
                columns, (centre - radius) / unit, (centre + radius) / unit
            )
            found = session.solve(boxed, Effort()).point
            if found is None or unit * found[height] - best_height <= 1e-7 * max(
                abs(best_height), unit
            ):
                break
            slopes = unit * found[columns]
        return [best] if best.valid else []
