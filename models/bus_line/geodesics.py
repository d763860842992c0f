"""Routes as geodesics: cycles of shortest paths through a few control points."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from sid import InputError, Move, Space
from sid.models.bus_line.instance import Instance, Point
from sid.models.bus_line.settings import Settings
from sid.models.common.arrays import Indices

ROUNDING = 1e-9
_TRIES = 20


def _length_bound(instance: Instance, settings: Settings) -> float:
    """T in minutes, once it is known that some route keeps to it."""
    drive = instance.graph.drive
    shortest = min((drive[a, b] + drive[b, a] for a, b in instance.graph.arcs), default=np.inf)
    if shortest == np.inf:
        raise InputError(
            "No bus can drive round and come back. Add links: a two-way street takes two rows."
        )
    bound = settings.max_length or max(instance.usual_length, float(shortest))
    if shortest > bound + ROUNDING:
        raise InputError(
            f"The shortest possible route takes {shortest:g} minutes. Raise model.max_length "
            f"from {bound:g}."
        )
    return bound


class Geodesics(Space):
    """Routes of at most `max_length` minutes. Starts, neighbours and children all keep to it."""

    maximise = True

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.control_points = settings.control_points
        self.max_length = _length_bound(instance, settings)
        self._limit = self.max_length + ROUNDING
        self._instance, self._length = instance, instance.graph.length
        self._drive = drive = instance.graph.drive
        self._loops = [arc for arc in instance.graph.arcs if self._length(arc) <= self._limit]
        self._loop_tails = np.array(self._loops)[:, 0]
        self._to = np.ascontiguousarray(drive.T)

    def allows(self, point: Point) -> bool:
        return 2 <= len(point) <= self.control_points and 0 < self._length(point) <= self._limit

    def start(self, rng: Generator) -> Point:
        """A loop near a trip's origin, with the ends of random trips put where they cost least."""
        trips = self._instance
        demands = rng.choice(len(trips.rate), self.control_points, p=trips.rate / trips.rate.sum())
        point: Point = self._loops[trips.access[self._loop_tails, demands[0]].argmin()]
        for vertex in np.column_stack([trips.destination, trips.origin])[demands].ravel().tolist():
            places = range(len(point))
            longer = min(((*point[:i], vertex, *point[i:]) for i in places), key=self._length)
            if self.allows(longer):
                point = canonical(longer)
        return canonical(point)

    def neighbour(self, point: Point, rng: Generator) -> Move:
        """One control point moved, added or deleted."""
        for _ in range(_TRIES):
            kind, where, which = rng.random(3).tolist()
            i = int(where * len(point))
            old, rest = point[i], point[i + 1 :] + point[:i]
            if kind < 0.15:
                move = Move(canonical(rest), drops=(old,))
            elif kind < 0.4 and len(point) < self.control_points:
                fitting = self._fitting((*rest, old))
                new = fitting.item(int(which * len(fitting)))
                move = Move(canonical((*rest, old, new)), adds=(new,))
            else:
                fitting = self._fitting(rest)
                # Cubing makes most moves short, and leaves every vertex a chance.
                rank = min(1 + int(which**3 * (len(fitting) - 1)), len(fitting) - 1)
                new = fitting.item(self._drive[old].take(fitting).argsort(kind="stable").item(rank))
                move = Move(canonical((*rest, new)), adds=(new,), drops=(old,))
            if len(move.point) > 1 and move.point != point:
                return move
        return Move(point)

    def cross(self, mother: Point, father: Point, rng: Generator) -> Point:
        """A stretch of the mother, then the father's from near its end, cut until it fits."""
        first, count = int(rng.integers(len(mother))), int(rng.integers(1, len(mother)))
        head = (mother * 2)[first : first + count]
        join = int(self._drive[head[-1], list(father)].argmin())
        child = head + (father * 2)[join : join + max(len(father) - count, 1)]
        while len(child) > 1 and not self.allows(canonical(child)):
            child = child[:-1]
        return canonical(child) if len(child) > 1 else mother

    def _fitting(self, point: Point) -> Indices:
        """The vertices that can follow the last control point. That point itself is among them."""
        last, first = point[-1], point[0]
        room = self._limit - self._length(point) + self._drive.item(last, first)
        fits = self._drive[last] + self._to[first] <= room
        fits[last] = True
        return fits.nonzero()[0]


def canonical(point: Point) -> Point:
    """The least rotation, with no control point twice in a row."""
    if len(set(point)) == len(point):
        first = point.index(min(point))
        return point[first:] + point[:first]
    kept = tuple(v for v, after in zip(point, point[1:] + point[:1], strict=True) if v != after)
    return min((kept[i:] + kept[:i] for i in range(len(kept))), default=point[:1])
