"""A street graph, the trips that people make on it, and the times that follow from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from sid import InputError
from sid.models.common.arrays import Indices, Vector

Point = tuple[int, ...]
"""A route's control points, as indices of vertices."""

_MOST_VERTICES = 3000
_LEAST_MINUTES = 1 / 60  # so that no lap takes no time


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Vertex v is `ids[v]`, at `positions[v]`: (x, y), or (longitude, latitude).

    arcs: the minutes that a bus takes, by (tail, head).
    walking_factor: how many times longer a street takes on foot, in either direction.
    courses: the points that an arc goes through, if it is not straight.
    """

    ids: Sequence[str]
    positions: Vector
    arcs: Mapping[tuple[int, int], float]
    walking_factor: float
    geographic: bool = False
    courses: Mapping[tuple[int, int], Vector] = field(default_factory=dict)
    credit: str = ""

    def __post_init__(self) -> None:
        if len(self.ids) > _MOST_VERTICES:
            raise InputError(
                f"The network has {len(self.ids):,} vertices, and a bus line takes at most "
                f"{_MOST_VERTICES:,}. Cut it to the district, or to the main streets."
            )

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: vertex for vertex, name in enumerate(self.ids)}

    @property
    def drive(self) -> Vector:
        """The least minutes by bus from the row to the column."""
        return self._paths[0]

    @property
    def previous(self) -> Indices:
        """The last vertex but one on that way."""
        return self._paths[1]

    def walks(self, ends: Indices) -> Vector:
        """The minutes on foot between each vertex (row) and each of `ends` (column)."""
        unique, place = np.unique(ends, return_inverse=True)
        minutes = self.walking_factor * dijkstra(self._matrix, directed=False, indices=unique)
        return np.ascontiguousarray(minutes[place].T)

    def course(self, tail: int, head: int) -> Vector:
        return self.courses.get((tail, head), self.positions[[tail, head]])

    def length(self, point: Point) -> float:
        """The minutes of driving in a lap through the control points."""
        return sum(map(self.drive.item, point, point[1:] + point[:1]))

    @cached_property
    def _matrix(self) -> csr_array:
        tail, head = np.array(list(self.arcs), dtype=np.int32).reshape(-1, 2).T
        minutes = np.maximum(list(self.arcs.values()), _LEAST_MINUTES)
        return csr_array((minutes, (tail, head)), shape=(len(self.ids), len(self.ids)))

    @cached_property
    def _paths(self) -> Any:
        return dijkstra(self._matrix, return_predecessors=True)


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Demand d is `rate[d]` passengers an hour from vertex `origin[d]` to `destination[d]`.

    generated: the demands were drawn at random, for want of data.
    """

    graph: Graph
    origin: Indices
    destination: Indices
    rate: Vector
    generated: bool = False

    @cached_property
    def weight(self) -> Vector:
        """Q_d, scaled so that full satisfaction scores the number of demands."""
        return self.rate / self.rate.mean()

    @cached_property
    def access(self) -> Vector:
        """The walk to each vertex (row) from each demand's origin (column)."""
        return self.graph.walks(self.origin)

    @cached_property
    def egress(self) -> Vector:
        """The walk from each vertex (row) to each demand's destination (column)."""
        return self.graph.walks(self.destination)

    @cached_property
    def t_min(self) -> Vector:
        """Each demand's minutes by a bus of its own."""
        return self.graph.drive[self.origin, self.destination]

    @cached_property
    def t_max(self) -> Vector:
        """Each demand's minutes on foot."""
        return self.access[self.destination, np.arange(len(self.rate))]

    @cached_property
    def slope(self) -> Vector:
        """The satisfaction lost with each minute beyond 2 t_min. None is left at 2 t_max."""
        return 0.5 / np.maximum(self.t_max - self.t_min, 1e-9)

    @property
    def usual_length(self) -> float:
        """The default bound on a lap: twice the way there and back of the longest trip."""
        return 4 * float(self.t_min.max())

    def satisfaction(self, minutes: Vector, demand: Indices | slice = slice(None)) -> Vector:
        """Φ_d(t), for one trip of each demand or for trips of the given ones."""
        return np.clip(1 - self.slope[demand] * (minutes - 2 * self.t_min[demand]), 0, 1)
