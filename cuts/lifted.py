"""Benders cuts made as strong as one solve of the LP allows."""

from __future__ import annotations

from dataclasses import dataclass

from sid.core.cut import Cut, CutPoint
from sid.cuts.benders import BendersCut


@dataclass(frozen=True)
class LiftedCut:
    """θ ≥ Q + gᵀ(x − x̄), a Benders cut with stronger slopes for binary inputs.

    Q is the value of the LP relaxation. A binary input's slope is the change, from 0 to 1, in the
    best value of the rows that it governs. So it says what opening a closed site would save, where
    the plain dual says almost nothing. The cut is valid wherever those inputs are 0 or 1.

    parts: the most cuts to make, if the relaxation falls into independent blocks.
    """

    parts: int = 1

    def __call__(self, at: CutPoint) -> list[Cut]:
        planes = at.relaxation.lifted(at.point, self.parts)
        if planes is None:
            return [BendersCut(level="relaxation")(at)]
        return [
            Cut(float(constant), slopes, valid=True, part=part if len(planes[0]) > 1 else None)
            for part, (constant, slopes) in enumerate(zip(*planes, strict=True))
        ]
