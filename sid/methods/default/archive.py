"""The points that the surrogates learn from: visits and probes alike."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Indices, Vector
from sid.master.structure import Structure
from sid.methods.default.tuning import REMEMBERED


class Archive:
    """A row for each point.

    levels: of every term; NaN where an oracle refused. costs: the master's own.
    samples: the replications behind the levels.
    """

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._rows: dict[bytes, int] = {}
        self._tables: list[Vector] = []
        self.added = 0
        """All points so far, those forgotten included."""

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, features: Vector) -> bool:
        return (features + 0.0).tobytes() in self._rows

    @property
    def features(self) -> Vector:
        return self._tables[0][: len(self)]

    @property
    def levels(self) -> Vector:
        return self._tables[1][: len(self)]

    @property
    def costs(self) -> Vector:
        return self._tables[2][: len(self), 0]

    @property
    def samples(self) -> Vector:
        return self._tables[2][: len(self), 1]

    def add(self, points: Vector, levels: Vector, costs: Vector, sample: int) -> None:
        """A point that is known already keeps the levels of its largest sample."""
        features = self._structure.features(points) + 0.0
        if not self._tables:
            self._tables = [np.zeros((REMEMBERED, width)) for width in (features.shape[1], 0, 2)]
        if self._tables[1].shape[1] < levels.shape[1]:  # until now, every point was refused
            self._tables[1] = np.full((REMEMBERED, levels.shape[1]), np.nan)
        for own, level, cost in zip(features, levels, costs.tolist(), strict=True):
            if (row := self._rows.get(key := own.tobytes())) is None:
                if len(self) == REMEMBERED:
                    self._forget()
                row = self._rows[key] = len(self)
                self.added += 1
            elif sample < self._tables[2][row, 1]:
                continue
            self._tables[0][row], self._tables[1][row], self._tables[2][row] = (
                own,
                level,
                (cost, sample),
            )

    def _forget(self) -> None:
        """The older half. The search has moved on from most of it."""
        kept = REMEMBERED // 2
        for table in self._tables:
            table[:kept] = table[-kept:].copy()
        self._rows = {own.tobytes(): row for row, own in enumerate(self._tables[0][:kept])}

    def nearest(self, point: Vector, count: int, weights: Vector, grain: float = 0.0) -> Indices:
        """The rows of the points nearest to this one, nearest first.

        grain: of points that are about this close to each other, only the nearest counts.
        """
        structure = self._structure
        offsets = (self.features - structure.features(point)) / structure.feature_units
        rows = np.lexsort((-np.arange(len(self)), offsets**2 @ weights**2))
        if not grain:
            return rows[:count]
        rows = rows[: 4 * count]
        own = offsets[rows]
        own[:, structure.general_features] = np.round(own[:, structure.general_features] / grain)
        cells = own @ np.cos(np.arange(1.0, own.shape[1] + 1))  # unlike for any two cells
        return rows[np.sort(np.unique(cells, return_index=True)[1])][:count]
