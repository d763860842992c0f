"""From OpenStreetMap's raw ways to a graph of junctions and drivable streets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from sid.core.errors import InputError, import_extra
from sid.oracles.roads.extracts import read_nodes, read_ways
from sid.oracles.roads.graphs import OSM_CREDIT
from sid.oracles.roads.network import METRES_PER_MILE
from sid.oracles.roads.sphere import line_length
from sid.oracles.roads.tags import directions, drivable, stops_a_truck, street_mph

Segment = tuple[int, int, Mapping[str, Any]]
"""Two consecutive nodes of a way, and the way's tags."""

_SHORT_OF_A_BARRIER = 1.0  # metres


def read_extract(path: Path) -> nx.MultiDiGraph:
    """The streets of an .osm or .pbf file.

    osmnx's own reader holds the whole file in memory, turns buildings and rivers into streets,
    and fails on a clipped extract. Two passes keep nothing but the roads, in any order.
    """
    import_extra("osmnx", "roads", "Reading an OpenStreetMap extract")
    segments = [
        (first, second, tags)
        for way, tags in read_ways(path)
        if drivable(tags)
        for first, second in pairwise(way)
    ]
    nodes = dict(read_nodes(path, {node for segment in segments for node in segment[:2]}))
    if segments and not nodes:
        raise InputError(
            f"{path} lists roads but none of their nodes, so it is incomplete. Export it again. "
            'An Overpass query needs "(._;>;);" before its "out".'
        )
    # The ways of a clipped extract run on through nodes that it leaves out.
    return street_graph(nodes, (s for s in segments if s[0] in nodes and s[1] in nodes))


def street_graph(
    nodes: Mapping[int, Mapping[str, Any]], segments: Iterable[Segment]
) -> nx.MultiDiGraph:
    """Join drivable segments into streets that run from junction to junction."""
    osmnx = import_extra("osmnx", "roads", "Reading OpenStreetMap data")
    graph = nx.MultiDiGraph(credit=OSM_CREDIT, barriers=True)
    for first, second, tags in segments:
        mph = street_mph(tags)
        for allowed, arc in zip(directions(tags), [(first, second), (second, first)], strict=True):
            if allowed and first != second:
                graph.add_edge(*arc, mph=mph)
    if not graph:
        return graph
    for node, attributes in graph.nodes.items():
        attributes.update(y=nodes[node]["y"], x=nodes[node]["x"])
    _cut_at_barriers(graph, [node for node in graph if stops_a_truck(nodes[node])])
    osmnx.distance.add_edge_lengths(graph)
    # Times add up when segments with different limits are joined. Speeds do not.
    for street in graph.edges.values():
        street["hours"] = street["length"] / METRES_PER_MILE / street.pop("mph")
    graph = osmnx.simplify_graph(graph, edge_attr_aggs={"length": sum, "hours": sum})
    for street in graph.edges.values():
        street["length"] = float(street["length"])
        if hours := street.pop("hours"):
            street["speed_kph"] = float(street["length"] / 1000 / hours)
        if "geometry" in street:
            street["geometry"] = street["geometry"].wkt
    return graph


def _cut_at_barriers(graph: nx.MultiDiGraph, barriers: list[int]) -> None:
    """Each street ends just short of the barrier, so a site beside it goes to its own side."""
    new_ids = count(max(graph) + 1)
    for barrier in barriers:
        neighbours = sorted(set(nx.all_neighbors(graph, barrier)))
        if len(neighbours) < 2:  # the road ends there anyway
            continue
        for neighbour in neighbours:
            line = np.array([[graph.nodes[n][axis] for axis in "yx"] for n in (barrier, neighbour)])
            share = _SHORT_OF_A_BARRIER / max(line_length(line), 4 * _SHORT_OF_A_BARRIER)
            y, x = (line[0] + share * (line[1] - line[0])).tolist()
            graph.add_node(end := next(new_ids), y=y, x=x)
            for street in graph.get_edge_data(neighbour, barrier, default={}).values():
                graph.add_edge(neighbour, end, **street)
            for street in graph.get_edge_data(barrier, neighbour, default={}).values():
                graph.add_edge(end, neighbour, **street)
        graph.remove_node(barrier)
