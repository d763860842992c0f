"""α-cuts: the level from the oracle, the slopes from the duals of its LP relaxation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from sid.core.cut import Cut, CutPoint, Tangent
from sid.core.errors import InputError, SolverError
from sid.core.shapes import Vector

DualChoice = Literal["vertex", "interior", "pareto"]


@dataclass(frozen=True)
class BendersCut:
    """θ ≥ Q + α gᵀ(x − x̄), with slopes g from the duals of the relaxation (Liu, eq. 19).

    The duals are those of the rows that hold the inputs. With `level="relaxation"` and α = 1, it is
    the classical Benders cut, and only that form is valid. A nonlinear relaxation gives its
    solver's multipliers, whatever `duals` says. If it is convex, this is Geoffrion's generalised
    cut.

    alpha: α, which scales the slopes.
    level: whether Q is the value of the "oracle" or of the "relaxation".
    duals: which to take where a degenerate LP has many optimal ones.
        "vertex": those at which the simplex method ends. They depend on the LP solver.
        "interior": those at which the barrier method ends, with no crossover. They can be far
            steeper.
        "pareto": those whose cut is tightest at `core` (Magnanti and Wong). They take one to five
            more LP solves.
    core: a point well inside the region of the inputs. By default it is the middle of their bounds.
    """

    alpha: float = 1.0
    level: Literal["oracle", "relaxation"] = "oracle"
    duals: DualChoice = field(default="vertex", kw_only=True)
    core: Vector | None = field(default=None, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.duals not in get_args(DualChoice):
            raise InputError.unknown("choice of duals", self.duals, get_args(DualChoice))

    def __call__(self, at: CutPoint) -> Cut:
        tangent = self._tangent(at)
        if tangent is None and not at.relaxation.convex:  # a local solver may miss the way
            tangent = Tangent(at.value, 0 * at.point)
        if tangent is None:
            raise SolverError(
                f'The relaxation of oracle "{at.oracle.name}" is infeasible at a point that the '
                "oracle accepts, so it is no relaxation. Loosen its constraints."
            )
        relaxed = self.level == "relaxation"
        return Cut.through(
            at,
            self.alpha * tangent.slopes,
            level=tangent.value if relaxed else None,
            valid=relaxed and self.alpha == 1 and at.relaxation.convex,
        )

    def _tangent(self, at: CutPoint) -> Tangent | None:
        if self.duals == "interior":
            return at.relaxation.interior(at.point)
        if self.duals == "pareto":
            return at.relaxation.pareto(at.point, _middle(at) if self.core is None else self.core)
        return self._vertex(at)

    def _vertex(self, at: CutPoint) -> Tangent | None:
        return at.relaxation.benders(at.point)


class LagrangianCut(BendersCut):
    """A `BendersCut` with g from the duals of the rows that fix the copies (Liu, eq. 20).

    Both take duals of one LP, so they differ only where that is degenerate.

    alpha, level, duals, core: as in `BendersCut`.
    """

    def _vertex(self, at: CutPoint) -> Tangent | None:
        return at.relaxation.copy_rows(at.point)


def _middle(at: CutPoint) -> Vector:
    """Of the inputs' box. Where that has no end, the point itself stands in for one."""
    lower, upper = (np.where(np.isfinite(end), end, at.point) for end in at.box[:2])
    return (lower + upper) / 2
