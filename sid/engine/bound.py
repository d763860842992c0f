"""What is proven of the optimum, and the gap between that and the incumbent."""

from __future__ import annotations

import math

from sid.engine.incumbent import Elite
from sid.evaluation.visit import Assessor, Visit

ROUNDING = 1e-12
"""Of the size of a cost's terms: what adding them up may lose."""
FINEST_GAP = 1e-7
"""Solvers work to about this, whatever gap is asked for."""


class Bound:
    def __init__(self, elite: Elite, assessor: Assessor) -> None:
        self._elite, self._assessor = elite, assessor
        self._claimed, self._resolution = -math.inf, 0.0

    def prove(self, bound: float, resolution: float = 0.0) -> None:
        """Claim that no point costs less. resolution: what the solver could not have seen."""
        self._claimed, self._resolution = max(self._claimed, bound), resolution

    def withdraw(self) -> None:
        self._claimed = -math.inf

    @property
    def _incumbent(self) -> Visit | None:
        best = self._elite.best
        return best if best is not None and best.feasible and self._claimed > -math.inf else None

    @property
    def value(self) -> float:
        """No point costs less. Minus infinity until a method proves otherwise."""
        if (best := self._incumbent) is None:
            return self._claimed
        if self.overshot:
            return -math.inf
        # No relative gap closes at a cost of 0, so there the solver's resolution is enough.
        close = self._claimed >= best.cost - 4 * self._resolution
        if close and abs(best.cost) <= ROUNDING * self._assessor.magnitude(best):
            return best.cost
        return min(self._claimed, best.cost)

    @property
    def overshot(self) -> bool:
        """Whether the claim has passed a feasible point, so that it cannot be true."""
        if (best := self._incumbent) is None or best.sample != self._assessor.sample:
            return False
        passed = self._claimed - best.cost - 1e-7 * abs(best.cost) - self._resolution
        return passed > 0 and passed > 1e-9 * self._assessor.magnitude(best)

    @property
    def gap(self) -> float | None:
        if (best := self._incumbent) is None or math.isinf(bound := self.value):
            return None
        distance = best.cost - bound
        return distance and distance / max(abs(best.cost), 1e-9 * distance)

    def wider_than(self, gap: float) -> bool:
        return self.gap is None or self.gap > max(gap, FINEST_GAP)
