"""Turn a networkx street graph, with osmnx's attribute names, into a Network."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import compress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from sid.core.errors import InputError, SidWarning
from sid.oracles.roads.network import Network
from sid.oracles.roads.sphere import in_degrees, line_length
from sid.oracles.roads.tags import stops_a_truck, street_mph

OSM_CREDIT = "© OpenStreetMap contributors"
_REACH = 2000.0


def read_graphml(path: Path) -> nx.MultiGraph:
    """The graph in a file of osmnx's, where all values are text, or of networkx's."""
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path} is not valid GraphML ({error}). Save it again with osmnx or networkx."
        ) from error
    for attributes in graph.nodes.values():
        attributes.update(graph.graph["node_default"] | attributes)
    for attributes in graph.edges.values():
        attributes.update(graph.graph["edge_default"] | attributes)
    closed = (node for node, tags in graph.nodes.items() if stops_a_truck(tags))
    if through := [node for node in closed if len(set(nx.all_neighbors(graph, node))) > 1]:
        SidWarning.emit(
            f"{path}: routes may pass the barrier at junction {through[0]} ({len(through):,} in "
            "all), since a GraphML map is driven as it is. An .osm or .pbf extract is cut at them."
        )
    from_osm = any("osmid" in attributes for attributes in graph.edges.values())
    graph.graph.setdefault("credit", OSM_CREDIT if from_osm else path.name)
    return graph


def to_network(graph: nx.MultiGraph, source: str) -> Network:
    """The largest strongly connected part of `graph`. Errors call it `source`."""
    position = _positions(graph, source)
    arcs = list(_arcs(graph))
    lines, lengths = [], []
    for tail, head, attributes in arcs:
        place = f"{source}, street from {tail} to {head}"
        lines.append(_line(attributes, position[tail], position[head], place))
        lengths.append(_length(attributes, lines[-1], place))

    parts = nx.strongly_connected_components(nx.DiGraph(arc[:2] for arc in arcs))
    largest: set[Any] = max(parts, key=len, default=set())
    if len(largest) < 2:
        raise InputError(
            f"{source} has no drivable roads that lead from one junction to another and back. "
            "Use a map of a larger area."
        )
    index = {node: j for j, node in enumerate(node for node in graph if node in largest)}
    kept = np.array([tail in index and head in index for tail, head, _ in arcs])
    arcs = list(compress(arcs, kept))
    lat, lon = np.array([position[node] for node in index]).T
    return Network(
        ids=tuple(map(str, index)),
        lat=lat,
        lon=lon,
        tail=np.array([index[tail] for tail, _, _ in arcs]),
        head=np.array([index[head] for _, head, _ in arcs]),
        length=np.array(lengths)[kept],
        speed=np.array([street_mph(attributes) for _, _, attributes in arcs]),
        geometry=tuple(compress(lines, kept)),
        credit=str(graph.graph["credit"]),
        stranded=tuple(compress(lines, ~kept)),
        reach=_REACH,
    )


def _positions(graph: nx.MultiGraph, source: str) -> dict[Any, tuple[float, float]]:
    positions = {}
    for node, attributes in graph.nodes.items():
        lat, lon = ("lat", "lon") if "lat" in attributes else ("y", "x")
        try:
            positions[node] = float(attributes[lat]), float(attributes[lon])
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{source}, junction {node}: its position is missing or not a number. "
                'Give every node its latitude as "y" and its longitude as "x".'
            ) from error
    valid = in_degrees(np.reshape(list(positions.values()), (-1, 2)))
    for node in compress(positions, ~valid):
        raise InputError(
            f"{source}, junction {node}: {positions[node]} is not a latitude and longitude. "
            "If the graph is projected, save it after osmnx.project_graph(G, to_latlong=True)."
        )
    return positions


def _arcs(graph: nx.MultiGraph) -> Iterator[tuple[Any, Any, Mapping[str, Any]]]:
    for tail, head, attributes in graph.edges(data=True):
        if graph.is_directed():
            yield tail, head, attributes
        elif str(attributes.get("oneway")) == "True" and "from" in attributes:
            # osmnx's undirected graphs record which way a one-way street runs.
            forward = str(attributes["from"]) == str(tail)
            yield (tail, head, attributes) if forward else (head, tail, attributes)
        else:
            yield tail, head, attributes
            yield head, tail, attributes


def _line(
    attributes: Mapping[str, Any], start: tuple[float, float], end: tuple[float, float], place: str
) -> np.ndarray:
    """The street's course from `start` to `end`, which its "geometry" may give backwards."""
    text = str(attributes.get("geometry", "")).partition("(")[2].rstrip(") \n")
    if not text:
        return np.array([start, end])
    try:
        points = [(float(y), float(x)) for x, y, *_ in map(str.split, text.split(","))]
    except ValueError as error:
        raise InputError(
            f"{place}: its geometry is not a LINESTRING of numbers. Correct it or remove it."
        ) from error
    if math.dist(points[-1], start) < math.dist(points[0], start):
        points.reverse()
    line = np.array([start, *points[1:-1], end])
    # A projected graph may have its nodes in degrees too, but never its geometry.
    return line if in_degrees(line).all() else line[[0, -1]]


def _length(attributes: Mapping[str, Any], line: np.ndarray, place: str) -> float:
    if "length" not in attributes:
        return line_length(line)
    try:
        metres = float(attributes["length"])
    except ValueError:
        metres = math.nan
    if not 0 <= metres < math.inf:
        raise InputError(
            f'{place}: length "{attributes["length"]}" is not a distance. '
            "Give a number of metres, 0 or more."
        )
    return metres
