"""Random feasible moves, many at a time. A move changes a few decisions, and the repair makes
whatever else the rows then call for."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Vector
from sid.master.master import Master
from sid.master.repair import Repair
from sid.master.structure import Structure

MOST_FLIPS = 4
"""Of binaries and choices in one move. Longer steps are made of several moves."""
TO_BOUND = 0.05
"""The chance that a general input goes to its bound, where gates close and optima often lie."""
AUXILIARY = 0.3
"""The share of moves that begin with an integer that no oracle reads, if there is one."""
FAR_SIZE = 0.15
"""The chance that an ordered choice goes anywhere, and not to a neighbour."""


class Moves:
    def __init__(self, master: Master, structure: Structure, rng: np.random.Generator) -> None:
        self._structure, self._rng, self.repair = structure, rng, Repair(master, rng)
        self._plain = np.flatnonzero(structure.free & (structure.choice_of < 0))
        movable = structure.integer & (structure.lower < structure.upper)
        self._auxiliary = np.flatnonzero(movable & ~structure.free)
        # An optional choice has a member more, which stands for none.
        options = [[-1] * (not c.needed) + c.members.tolist() for c in structure.choices]
        self._counts = np.array([len(each) for each in options], dtype=int)
        widest = self._counts.max(initial=0)
        self._members = np.array(
            [each + [-1] * (widest - len(each)) for each in options], dtype=int
        )
        self._ordered = np.array([choice.ordered for choice in structure.choices], dtype=bool)
        self.decisions = len(self._plain) + len(options)

    def __call__(self, origins: Vector, reach: float, odds: Vector | None = None) -> Vector:
        """A neighbour of each origin, less those that could not be mended.

        reach: the typical step of a general input, as a share of its size.
        odds: how likely each column is to be picked, if not all alike.
        """
        rng, structure, count = self._rng, self._structure, len(origins)
        most = self.decisions if structure.general.any() else min(self.decisions, MOST_FLIPS)
        counts = np.floor((most + 1) ** rng.random(count) ** 1.5).astype(int)
        keys = rng.exponential(size=(count, self.decisions))
        if odds is not None:
            keys[:, : len(self._plain)] /= odds[self._plain]
        order = np.sort(keys, axis=1)
        picked = keys <= order[np.arange(count), np.minimum(counts, most) - 1][:, None]
        flips = np.append(structure.binary[self._plain], np.ones(len(self._counts), dtype=bool))
        picked &= ~flips | (keys <= order[:, min(MOST_FLIPS, self.decisions) - 1][:, None])
        points = origins.copy()
        if len(self._auxiliary):
            rows = np.flatnonzero(rng.random(count) < AUXILIARY)
            picked[rows] = False
            self._step(points, rows, rng.choice(self._auxiliary, len(rows)), 0.0)
        rows, places = np.nonzero(picked[:, : len(self._plain)])
        self._step(
            points, rows, self._plain[places], reach * 10 ** rng.uniform(-1, 0.3, count)[rows]
        )
        self._switch(points, *np.nonzero(picked[:, len(self._plain) :]))
        return self.mended(points, origins)

    def mended(self, points: Vector, origins: Vector) -> Vector:
        """What differs from the origins is kept if possible, and else changed a little."""
        wishes = points.copy()
        fine = self.repair(points, points != origins)
        if not fine.all() and self._structure.general.any():
            again = wishes[~fine]
            points[~fine], fine[~fine] = again, self.repair(again, wishes=again.copy())
        return points[fine]

    def _step(
        self, points: Vector, rows: np.ndarray, columns: np.ndarray, reach: Vector | float
    ) -> None:
        structure, rng, now = self._structure, self._rng, points[rows, columns]
        low, high = structure.lower[columns], structure.upper[columns]
        step = reach * structure.size[columns] * rng.standard_normal(len(rows))
        whole = np.where(rng.random(len(rows)) < 0.5, 1, -1) * np.maximum(np.round(np.abs(step)), 1)
        step = np.where(structure.integer[columns], whole, step)
        step = np.where((now <= low) | (now >= high), np.copysign(step, (now <= low) - 0.5), step)
        ends = np.where(step > 0, high, low)
        to_bound = (rng.random(len(rows)) < TO_BOUND) & (
            np.abs(ends - now) <= structure.size[columns]
        )
        points[rows, columns] = np.clip(np.where(to_bound, ends, now + step), low, high)

    def _switch(self, points: Vector, rows: np.ndarray, choices: np.ndarray) -> None:
        if not len(rows):
            return
        members, counts, rng = self._members[choices], self._counts[choices], self._rng
        now = np.argmax(points[rows[:, None], members] * (members >= 0), axis=1)
        anywhere = (now + 1 + rng.integers(np.maximum(counts - 1, 1))) % counts
        way = np.where((now == 0) | ((rng.random(len(rows)) < 0.5) & (now < counts - 1)), 1, -1)
        near = self._ordered[choices] & (rng.random(len(rows)) > FAR_SIZE) & (counts > 1)
        for place, value in ((now, 0.0), (np.where(near, now + way, anywhere), 1.0)):
            columns = members[np.arange(len(rows)), place]
            real = columns >= 0
            low, high = self._structure.lower[columns[real]], self._structure.upper[columns[real]]
            points[rows[real], columns[real]] = np.clip(value, low, high)
