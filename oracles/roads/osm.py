"""From OpenStreetMap's raw ways to a graph of junctions and drivable streets."""

from __future__ import annotations

import bz2
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse

import networkx as nx

from sid.core.errors import InputError, import_extra
from sid.oracles.roads.graphs import OSM_CREDIT
from sid.oracles.roads.network import METRES_PER_MILE
from sid.oracles.roads.tags import directions, drivable, street_mph

Segment = tuple[int, int, Mapping[str, Any]]
"""Two consecutive nodes of a way, and the way's tags."""


def read_extract(path: Path) -> nx.MultiDiGraph:
    """The streets of an .osm or .osm.bz2 file.

    osmnx's own reader holds the whole file in memory, turns buildings and rivers into streets,
    and fails on a clipped extract. Two passes keep nothing but the roads, in any order.
    """
    import_extra("osmnx", "roads", "Reading an OpenStreetMap extract")
    try:
        segments = list(_drivable_segments(path))
        used = {node for segment in segments for node in segment[:2]}
        nodes = {
            node: {"y": float(element.attrib["lat"]), "x": float(element.attrib["lon"])}
            for element in _elements(path, "node")
            if (node := int(element.attrib["id"])) in used
        }
    except (ParseError, ValueError, LookupError) as error:
        fault = f"an element has no {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path} is not valid OpenStreetMap XML ({fault}). Export or download it again."
        ) from error
    # The ways of a clipped extract run on through nodes that it leaves out.
    return street_graph(nodes, (s for s in segments if s[0] in nodes and s[1] in nodes))


def street_graph(
    nodes: Mapping[int, Mapping[str, Any]], segments: Iterable[Segment]
) -> nx.MultiDiGraph:
    """Join drivable segments into streets that run from junction to junction."""
    osmnx = import_extra("osmnx", "roads", "Reading OpenStreetMap data")
    graph = nx.MultiDiGraph(credit=OSM_CREDIT)
    for first, second, tags in segments:
        mph = street_mph(tags)
        for allowed, arc in zip(directions(tags), [(first, second), (second, first)], strict=True):
            if allowed and first != second:
                graph.add_edge(*arc, mph=mph)
    if not graph:
        return graph
    for node, attributes in graph.nodes.items():
        attributes.update(y=nodes[node]["y"], x=nodes[node]["x"])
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


def _drivable_segments(path: Path) -> Iterator[Segment]:
    for way in _elements(path, "way"):
        tags = {tag.attrib["k"]: tag.attrib["v"] for tag in way.iter("tag")}
        if drivable(tags):
            for first, second in pairwise(int(nd.attrib["ref"]) for nd in way.iter("nd")):
                yield first, second, tags


def _elements(path: Path, kind: str) -> Iterator[Element]:
    """Stream the nodes or the ways, without those that an editor marked as deleted."""
    with bz2.open(path) if path.suffix.lower() == ".bz2" else path.open("rb") as file:
        events = iterparse(file, events=("start", "end"))
        _, root = next(events)
        if root.tag != "osm":
            raise ValueError("it does not start with <osm>")
        for event, element in events:
            if event == "end" and element.tag in ("node", "way", "relation"):
                deleted = element.get("action") == "delete" or element.get("visible") == "false"
                if element.tag == kind and not deleted:
                    yield element
                root.clear()
