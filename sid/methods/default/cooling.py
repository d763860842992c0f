"""The schedule of a walk over an assignment: cycles that cool down, each longer than the last."""

from __future__ import annotations

from collections import deque
from random import Random

from sid.methods.default import tuning


class Cooling:
    """limited: whether a limit says how much to spend. Without one, cycles do not grow."""

    def __init__(self, items: int, limited: bool, random: Random) -> None:
        self._items, self._random = items, random
        self._next = tuning.FIRST_CYCLE * items
        self._longest = tuning.LONGEST_CYCLE * items if limited else self._next
        self._tried, self._length = 0, 0.0
        self._warmth, self._sharpness = tuning.WARMTHS[0], tuning.SHARPNESSES[0]
        self._worsenings: deque[float] = deque(maxlen=tuning.DRAFTS_REMEMBERED)

    @property
    def over(self) -> bool:
        return self._tried >= self._length

    def begin(self, calls_left: float) -> None:
        """No one style suits all problems, so cycles differ. The first only descends gently."""
        if self._length:
            self._warmth, self._sharpness = map(self._drawn, (tuning.WARMTHS, tuning.SHARPNESSES))
        self._length = max(min(self._next, calls_left / tuning.CALLS_A_DRAFT), self._items)
        self._tried, self._next = 0, min(2 * self._next, self._longest)

    def _drawn(self, ends: tuple[float, float]) -> float:
        return float(ends[0] * (ends[1] / ends[0]) ** self._random.random())

    def _between(self, first: float, last: float) -> float:
        return float(first * (last / first) ** min(self._tried / (self._length or 1), 1))

    @property
    def softness(self) -> float:
        """Of a worst case, in typical prices."""
        return self._between(*tuning.SOFTNESS) / self._sharpness

    def advance(self, drafts: int) -> float:
        """Count these drafts, and give the temperature for them."""
        self._tried += drafts
        usual = sorted(self._worsenings)[len(self._worsenings) // 4] if self._worsenings else 0.0
        return usual * self._between(self._warmth, tuning.LAST_HEAT)

    def accepts(self, rise: float, temperature: float) -> bool:
        if rise > 0:
            self._worsenings.append(rise)
        return rise <= temperature * self._random.expovariate(1)
