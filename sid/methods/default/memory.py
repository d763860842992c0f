"""Old secants, so that not all of them are taken anew at each centre."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Indices, Vector
from sid.cuts.secant import Stencil
from sid.methods.default import tuning


class Recollection(NamedTuple):
    """due: the inputs to probe. up: old secants for the rest. age: how stale each of those is."""

    due: NDArray[np.bool_]
    up: Vector
    age: Vector


class SecantMemory:
    """A solution rarely wants a zero whose secant was steep at a nearby pattern."""

    def __init__(self) -> None:
        self._past: deque[tuple[Vector, Vector, Vector]] = deque(maxlen=tuning.REMEMBERED_CENTRES)

    def recall(self, ones: Vector) -> Recollection:
        if not self._past:
            return Recollection(np.ones(len(ones), dtype=bool), 0 * ones, 0 * ones)
        change = ones - np.array([pattern for pattern, _, _ in self._past])
        added, dropped = (change > 0).sum(axis=1), (change < 0).sum(axis=1)
        nearest = int(np.argmin(added + tuning.DROPPED[0] * dropped))
        before, up, age = self._past[nearest]
        drift = added[nearest] / (ones.sum() + 1)
        age = age + drift + tuning.DROPPED[1] * dropped[nearest] / (before.sum() + 1)
        due = (ones > 0) | (before > 0)
        if len(zeros := np.flatnonzero(~due)):
            count = tuning.PROBED_ZEROS * max(ones.sum(), before.sum())
            count = max(count, tuning.LEAST_PROBED_ZEROS) + drift * len(zeros) / 2
            hope = up[zeros] - 2 * age[zeros] * up[zeros].std()
            due[zeros[np.argsort(hope, kind="stable")[: int(count)]]] = True
        return Recollection(due, up * ~due, age * ~due)

    def store(self, ones: Vector, up: Vector, age: Vector) -> None:
        self._past.appendleft((ones, up, age))


class MoveMemory:
    """What each discrete move did to the terms, at whichever centre it was last probed.

    A catalogue's next size does much the same at the next centre, so only new moves are probed,
    until a step fails.
    """

    def __init__(self) -> None:
        self._changes: dict[bytes, tuple[Vector, Indices, Hashable]] = {}

    def knows(self, stencil: Stencil, values: Vector) -> NDArray[np.bool_]:
        return np.array([name in self._changes for name, _ in _named(stencil, values)], dtype=bool)

    def store(self, stencil: Stencil, values: Vector, changes: Vector, centre: Hashable) -> None:
        """The way back is known too."""
        back = _named(stencil, 2 * stencil.anchor - values)
        for (name, moved), (reverse, _), change in zip(
            _named(stencil, values), back, changes, strict=True
        ):
            self._changes[name] = change, moved, centre
            if not np.isnan(change[0]):
                self._changes[reverse] = -change, moved, None

    def recall(self, stencil: Stencil, values: Vector, centre: Hashable) -> tuple[Vector, bool]:
        """The changes, and whether any is from another centre."""
        known = [self._changes[name] for name, _ in _named(stencil, values)]
        return np.array([change for change, *_ in known]), any(at != centre for *_, at in known)

    def forget(self, centre: Hashable, moved: NDArray[np.bool_]) -> None:
        """What was seen elsewhere, of the moves within these columns."""
        every = self._changes.items()
        self._changes = {k: v for k, v in every if v[2] == centre or not moved[v[1]].all()}


def _named(stencil: Stencil, values: Vector) -> Iterator[tuple[bytes, Indices]]:
    """A name for the move to each row of values, and the master's columns that it changes."""
    for move in values - stencil.anchor:
        moved = move != 0
        yield stencil.columns[moved].tobytes() + move[moved].tobytes(), stencil.columns[moved]
