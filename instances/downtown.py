"""A generated downtown with trips across it, in the three-file transit format."""

from __future__ import annotations

import math

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

from sid.core.errors import InputError
from sid.core.shapes import Indices, Vector
from sid.instances.generated import DataFile, DataFolder, check_counts

__all__ = ["draw_demands", "generate"]

_BLOCK_METRES = 200.0
_METRES_A_MINUTE = 12 * 1609.344 / 60
_BLOCKS_WITH_A_DIAGONAL = 0.15
_ARCS_A_VERTEX = 392 / 109  # Bachelet and Yon's Clermont-Ferrand
_PASSENGERS_AN_HOUR = (20, 60)


def generate(vertices: int = 109, demands: int = 12, *, seed: int = 0) -> DataFolder:
    """Generate an uneven grid with some diagonal and one-way streets, driven at 12 mph.

    The result's `write(folder)` saves nodes.csv, links.csv and demand.csv.

    vertices: the number of junctions.
    demands: the number of pairs of an origin and a destination.
    seed: fixes the random choices.
    """
    check_counts(seed, vertices=vertices, demands=demands)
    if vertices < 2:
        raise InputError("vertices must be a whole number from 2, not 1.")
    rng, width = np.random.default_rng(seed), math.ceil(math.sqrt(vertices))
    row, column = np.divmod(np.arange(vertices), width)
    grid = np.column_stack([column, row]) + rng.uniform(0.2, 0.8, (vertices, 2))
    positions = np.round(_BLOCK_METRES * grid)
    metres = cdist(positions, positions)
    arcs = sorted(_streets(vertices, width, rng).edges)
    trips = zip(*draw_demands(metres, demands, rng), strict=True)
    tables = {
        "nodes": ["id,x,y", *(f"{v},{x:.0f},{y:.0f}" for v, (x, y) in enumerate(positions, 1))],
        "links": [
            "from,to,travel_time",
            *(f"{a + 1},{b + 1},{metres[a, b] / _METRES_A_MINUTE:.3f}" for a, b in arcs),
        ],
        "demand": ["from,to,demand", *(f"{a + 1},{b + 1},{rate:.0f}" for a, b, rate in trips)],
    }
    return DataFolder({f"{n}.csv": DataFile("\n".join(rows) + "\n") for n, rows in tables.items()})


def draw_demands(
    distance: Vector, count: int, rng: np.random.Generator
) -> tuple[Indices, Indices, Vector]:
    """Draw trips among the farther half of all pairs of junctions.

    It returns their origins, their destinations, and their passengers an hour.

    distance: a matrix from junction to junction.
    count: the number of trips.
    rng: a NumPy generator.
    """
    far = np.flatnonzero(distance >= np.median(distance[distance > 0]))
    pairs = rng.choice(far, min(count, len(far)), replace=False)
    origin, destination = np.divmod(np.sort(pairs), len(distance))
    rate = rng.integers(*_PASSENGERS_AN_HOUR, len(pairs), endpoint=True)
    return origin, destination, rate.astype(float)


def _streets(vertices: int, width: int, rng: np.random.Generator) -> nx.DiGraph:
    streets = nx.Graph((v, v + width) for v in range(vertices - width))
    streets.add_edges_from((v, v + 1) for v in range(vertices - 1) if (v + 1) % width)
    for corner in range(vertices - width - 1):
        if (corner + 1) % width and rng.random() < _BLOCKS_WITH_A_DIAGONAL:
            rising = int(rng.integers(2))
            streets.add_edge(corner + 1 - rising, corner + width + rising)
    graph = streets.to_directed()
    spare = graph.number_of_edges() - round(_ARCS_A_VERTEX * vertices)
    for tail, head in rng.permutation(sorted(graph.edges)).tolist():
        if spare > 0 and graph.has_edge(head, tail):
            graph.remove_edge(tail, head)
            if nx.has_path(graph, tail, head):
                spare -= 1
            else:
                graph.add_edge(tail, head)
    return graph
