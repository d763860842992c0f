"""α-cuts: the level from the oracle, the slopes from the duals of its LP relaxation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from sid.core.cut import Cut, CutPoint, Tangent
from sid.core.errors import SolverError


@dataclass(frozen=True)
class BendersCut:
    """θ ≥ Q + α gᵀ(x − x̄), with g from the duals of the coupling rows (Liu, eq. 19).

    With `level="relaxation"`, Q is the LP's value and not the oracle's. At α = 1 that is the
    classical Benders cut, and the only form that is valid. A nonlinear relaxation gives its
    multipliers (4) in place of duals; if it is convex, this is Geoffrion's generalised cut.
    """

    alpha: float = 1.0
    level: Literal["oracle", "relaxation"] = "oracle"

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
        return at.relaxation.benders(at.point)


class LagrangianCut(BendersCut):
    """The same, with g from the duals of the copy rows x = ξ (Liu, eq. 20).

    Both are duals of one LP, so the two families differ only where it is degenerate.
    """

    def _tangent(self, at: CutPoint) -> Tangent | None:
        return at.relaxation.copy_rows(at.point)
