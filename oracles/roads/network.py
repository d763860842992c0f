"""A street network as plain arrays, and the quickest ways through it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sid.core.errors import InputError
from sid.oracles.roads.snapping import Roads, nearest_junctions

Speed = float | Literal["streets"]
"""A number of miles an hour for all streets, or "streets" for each street's own speed."""

METRES_PER_MILE = 1609.344
_TIMES_AT_ONCE = 4_000_000  # 32 MB of sites by junctions


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A street network, as `load_network` returns it.

    Every junction can be reached from every other. A two-way street is two arcs, and arcs may be
    parallel. The methods take sites as `lat` and `lon`, in degrees, with `names` by which errors
    call them.

    ids, lat, lon: each junction's id and its position in degrees.
    tail, head: the index of the junction at which each arc begins, and ends.
    length: each arc's length in metres.
    speed: each arc's speed in miles an hour.
    geometry: each arc's course, as rows of (lat, lon).
    credit: the line to show with any map that you publish.
    """

    ids: tuple[str, ...]
    lat: np.ndarray
    lon: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length: np.ndarray
    speed: np.ndarray
    geometry: tuple[np.ndarray, ...]
    credit: str
    stranded: tuple[np.ndarray, ...]
    """The source's other roads, which cannot be both reached and left."""
    reach: float
    """How many metres a site may be from a road."""

    def __repr__(self) -> str:
        return f"<Network of {len(self.ids):,} junctions and {len(self.tail):,} arcs>"

    def snap(self, lat: ArrayLike, lon: ArrayLike, names: Sequence[str]) -> np.ndarray:
        """Return the index of the junction nearest to each site in `lat`, `lon` and `names`."""
        roads = Roads(self.lat, self.lon, self.geometry, self.stranded, self.reach)
        return nearest_junctions(roads, np.column_stack([lat, lon]).astype(float), names)

    def arc_minutes(self, speed: Speed) -> np.ndarray:
        """Return the minutes to drive each arc at `speed`, which is a `Speed`."""
        if speed != "streets" and not (isinstance(speed, Real) and 0 < speed < math.inf):
            raise InputError(
                f'The speed {speed!r} cannot be used. Give miles an hour above 0, or "streets".'
            )
        mph = self.speed if speed == "streets" else speed
        return 60 * self.length / (METRES_PER_MILE * mph)

    def matrix(self, weights: np.ndarray) -> csr_array:
        """Return the arcs' `weights` as a sparse matrix for `scipy.sparse.csgraph`.

        Of parallel arcs, the least weight counts.
        """
        arcs = self._lightest_arcs(weights)
        # scipy's graph routines want 32-bit indices.
        ends = self.tail[arcs].astype(np.int32), self.head[arcs].astype(np.int32)
        return csr_array((weights[arcs], ends), shape=(len(self.ids), len(self.ids)))

    def travel_minutes(
        self, lat: ArrayLike, lon: ArrayLike, names: Sequence[str], speed: Speed
    ) -> np.ndarray:
        """Return the least driving minutes from each site (row) to each site (column).

        lat, lon, names: the sites. Each is taken to be at its nearest junction.
        speed: a `Speed`.
        """
        graph = self.matrix(self.arc_minutes(speed))
        junctions, of_site = np.unique(self.snap(lat, lon, names), return_inverse=True)
        minutes = np.empty((len(junctions), len(junctions)))
        chunk = max(1, _TIMES_AT_ONCE // len(self.ids))
        for first in range(0, len(junctions), chunk):
            rows = slice(first, first + chunk)
            minutes[rows] = dijkstra(graph, indices=junctions[rows])[:, junctions]
        return minutes[np.ix_(of_site, of_site)]

    def path(
        self, lat: ArrayLike, lon: ArrayLike, names: Sequence[str], speed: Speed
    ) -> list[tuple[float, float]]:
        """Return the (lat, lon) points of the quickest drive through the sites, in their order.

        lat, lon, names, speed: as in `travel_minutes`.
        """
        minutes = self.arc_minutes(speed)
        graph = self.matrix(minutes)
        arc_between = {(self.tail[a], self.head[a]): a for a in self._lightest_arcs(minutes)}
        stops = self.snap(lat, lon, names)
        points = [(float(self.lat[j]), float(self.lon[j])) for j in stops[:1]]
        for origin, junction in pairwise(stops):
            _, previous = dijkstra(graph, indices=origin, return_predecessors=True)
            leg = []
            while junction != origin:
                leg.append(arc_between[previous[junction], junction])
                junction = previous[junction]
            for arc in reversed(leg):
                points.extend(map(tuple, self.geometry[arc][1:].tolist()))
        return points

    def streets(self) -> list[np.ndarray]:
        """Return lines to draw, as arrays of (lat, lon) rows. A two-way street appears once."""
        lines = {min(line.tobytes(), line[::-1].tobytes()): line for line in self.geometry}
        return list(lines.values())

    def _lightest_arcs(self, weights: np.ndarray) -> np.ndarray:
        """One arc for each pair of junctions: a sparse matrix would add parallel ones up."""
        order = np.argsort(weights, kind="stable")
        pairs = self.tail[order] * len(self.ids) + self.head[order]
        return order[np.unique(pairs, return_index=True)[1]]
