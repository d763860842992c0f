"""Cuts for a point at which an oracle is infeasible."""

from __future__ import annotations

from dataclasses import dataclass

from sid.core.cut import Cut, CutPoint, no_good


@dataclass(frozen=True)
class NoGoodCut:
    """Hamming(x, x̄) ≥ 1. There is none for continuous inputs."""

    def __call__(self, at: CutPoint) -> list[Cut]:
        return [no_good(at.point, at.box)] if at.box.discrete else []
