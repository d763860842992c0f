"""The geometry of a trade-off. A row is a plan's level and its cost. Lower is better in both."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from sid.core.shapes import Indices, Vector

ROUNDING = 1e-9
"""Of a figure. Plans that differ by less are tied in it."""
JUST_BELOW = 1e-3
"""Of the range of levels."""


def unbeaten(rows: Vector) -> Indices:
    """The rows that no other beats in both, from the best level to the least cost."""
    kept: list[int] = []
    for row in np.lexsort((rows[:, 1], rows[:, 0])).tolist():
        (level, cost), last = rows[row], rows[kept[-1]] if kept else None
        if last is None or cost < last[1] - ROUNDING * abs(cost):
            if last is not None and level <= last[0] + ROUNDING * abs(level):
                kept.pop()
            kept.append(row)
    return np.array(kept, dtype=int)


class Curve:
    """rows: unbeaten, in that order. Lengths are measured with both ranges taken as 1."""

    def __init__(self, rows: Vector) -> None:
        self.levels, self.ranges = rows[:, 0], np.ptp(rows, axis=0)
        steps = np.diff(rows, axis=0) / np.where(self.ranges > 0, self.ranges, 1)
        self._along = np.append(0.0, np.cumsum(np.hypot(*steps.T)))

    def cheapest_within(self, limit: float) -> int:
        """The place of the answer to a limit on the level."""
        tolerant = limit + ROUNDING * abs(limit)
        return max(int(np.searchsorted(self.levels, tolerant, side="right")) - 1, 0)

    def answers(self, limits: Sequence[float]) -> list[int]:
        """The places of both ends, and of the answers to these limits."""
        return sorted({0, len(self.levels) - 1, *map(self.cheapest_within, limits)})

    def next_limit(self, limits: Sequence[float], points: int) -> float | None:
        """A limit within the largest gap between the answers so far; None if all gaps are empty.

        It falls where one of `points` evenly spaced ones would.
        """
        places, along, levels = self.answers(limits), self._along, self.levels
        gaps = sorted(pairwise(places), key=lambda g: along[g[0]] - along[g[1]])
        for low, high in gaps:
            length = along[high] - along[low]
            pieces = max(round(length / along[-1] * (points - 1)), 2)
            aim = along[low] + length * (pieces // 2) / pieces
            if high - low > 1:
                nearest = low + 1 + int(np.argmin(np.abs(along[low + 1 : high] - aim)))
                return float(levels[nearest])
            # Nothing is known in between. Ask at the aim, and then for anything at all.
            tried = max((each for each in limits if each < levels[high]), default=-np.inf)
            last = levels[high] - JUST_BELOW * self.ranges[0]
            for limit in (float(np.interp(aim, along, levels)), float(last)):
                if limit > max(tried, levels[low]) + JUST_BELOW * self.ranges[0] / 2:
                    return limit
        return None

    def spread(self, count: int, preferred: Collection[int]) -> list[int]:
        """So many places, both ends among them, as evenly spaced as the preferred ones allow."""
        size, along = len(self.levels), self._along
        if size <= count:
            return list(range(size))
        penalty = np.array([0.0 if k in preferred else 10.0 for k in range(size)])
        ahead = along[None, :] - along[:, None]
        step = np.where(ahead > 0, ahead**2 + penalty, np.inf)
        total, before = np.append(0.0, np.full(size - 1, np.inf)), []
        for _ in range(count - 1):
            options = total[:, None] + step
            total = options.min(axis=0)
            before.append(options.argmin(axis=0))
        places = [size - 1]
        for choice in reversed(before):
            places.append(int(choice[places[-1]]))
        return places[::-1]
