"""Old secants of an oracle with many binaries, so that only the promising ones are taken anew."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Vector

WORTHWHILE = 24
"""With fewer binaries than this, all are probed every time."""


class Recollection(NamedTuple):
    """due: the inputs to probe. up: old secants for the rest. age: how stale each of those is."""

    due: NDArray[np.bool_]
    up: Vector
    age: Vector


class SecantMemory:
    """A solution rarely wants a zero whose secant was steep at a nearby pattern."""

    def __init__(self) -> None:
        self._past: deque[tuple[Vector, Vector, Vector]] = deque(maxlen=40)

    def recall(self, ones: Vector) -> Recollection:
        if not self._past:
            return Recollection(np.ones(len(ones), dtype=bool), 0 * ones, 0 * ones)
        change = ones - np.array([pattern for pattern, _, _ in self._past])
        added, dropped = (change > 0).sum(axis=1), (change < 0).sum(axis=1)
        nearest = int(np.argmin(added + 0.3 * dropped))
        before, up, age = self._past[nearest]
        drift = added[nearest] / (ones.sum() + 1)
        age = age + drift + 0.1 * dropped[nearest] / (before.sum() + 1)
        due = (ones > 0) | (before > 0)
        if len(zeros := np.flatnonzero(~due)):
            count = max(6, 0.7 * max(ones.sum(), before.sum())) + 0.5 * drift * len(zeros)
            hope = up[zeros] - 2 * age[zeros] * up[zeros].std()
            due[zeros[np.argsort(hope, kind="stable")[: int(count)]]] = True
        return Recollection(due, up * ~due, age * ~due)

    def store(self, ones: Vector, up: Vector, age: Vector) -> None:
        self._past.appendleft((ones, up, age))
