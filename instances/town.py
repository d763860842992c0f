"""A generated town, so that roads work with no map at hand.

It is an uneven grid with what makes real travel times differ from straight lines: one-way
streets, missing links, faster arterials, and a winding river with three bridges.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

_SIZE = 31  # streets each way
_ARTERIAL_EVERY = 6
_SOUTH_BANK = 14  # the river runs between this row and the next
_BRIDGES = (6, 18, 24)
_MISSING_LINKS = 0.12
_MORGANTOWN = np.array([[39.60, -79.99], [39.67, -79.92]])
_MARGIN = 0.002  # degrees, so that a single site gets a town too


def generate_town(sites: np.ndarray, seed: int = 0) -> nx.MultiDiGraph:
    """A strongly connected street graph, with osmnx's attribute names.

    It covers the (lat, lon) rows of `sites`, or without any, the bundled instances' area.
    """
    rng = np.random.default_rng(seed)
    town = nx.MultiDiGraph(credit="generated town")
    for junction, (lat, lon) in enumerate(_junctions(sites if len(sites) else _MORGANTOWN, rng)):
        town.add_node(junction, y=float(lat), x=float(lon))

    def add_block(start: int, end: int, street: int, two_way: bool) -> None:
        arterial = street % _ARTERIAL_EVERY == 0
        tags = {
            "highway": "primary" if arterial else "residential",
            "maxspeed": "45 mph" if arterial else "25 mph",
        }
        # Between two arterials: two-way, forward, two-way, backward, two-way.
        flow = 0 if two_way else {2: 1, 4: -1}.get(street % _ARTERIAL_EVERY, 0)
        if flow >= 0:
            town.add_edge(start, end, **tags)
        if flow <= 0:
            town.add_edge(end, start, **tags)

    # Every row runs unbroken between the arterials at the town's ends, so all stays connected.
    for row, column in np.ndindex(_SIZE, _SIZE):
        here = row * _SIZE + column
        if column + 1 < _SIZE:
            add_block(here, here + 1, row, two_way=row in (_SOUTH_BANK, _SOUTH_BANK + 1))
        if row == _SOUTH_BANK:
            linked = column in _BRIDGES
        else:
            linked = column % _ARTERIAL_EVERY == 0 or rng.random() > _MISSING_LINKS
        if linked and row + 1 < _SIZE:
            add_block(here, here + _SIZE, column, two_way=False)
    return town


def _junctions(sites: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The (lat, lon) of the junctions, row by row from the south-west."""
    grid = np.indices((_SIZE, _SIZE), dtype=float)
    grid[0, _SOUTH_BANK + 1 :] += 0.6  # the river's width
    grid[:, 1:-1, 1:-1] += rng.uniform(-0.2, 0.2, (2, _SIZE - 2, _SIZE - 2))
    north, east = grid / grid.max(axis=(1, 2), keepdims=True)
    north += 0.06 * np.sin(np.pi * north) * np.sin(3 * np.pi * east)  # the river's bends
    low = np.maximum(sites.min(axis=0) - _MARGIN, [-90, -180])
    high = np.minimum(sites.max(axis=0) + _MARGIN, [90, 180])
    return np.clip(low + np.column_stack([north.ravel(), east.ravel()]) * (high - low), low, high)
