"""The ways and nodes of an OpenStreetMap extract, streamed from XML or from .pbf."""

from __future__ import annotations

import bz2
import gzip
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, iterparse

from sid.core.errors import InputError, import_extra

Tags = dict[str, Any]

_OPENERS: dict[str, Callable[..., Any]] = {".bz2": bz2.open, ".gz": gzip.open}
_FAILURE = re.compile(r"error|timed out|out of memory", re.IGNORECASE)
_EARLY_END = re.compile(r"no element found|unclosed token|unexpected EOF|truncated")


def read_ways(path: Path) -> Iterator[tuple[list[int], Tags]]:
    """The nodes and the tags of each way that may be a road."""
    with _explained(path):
        if _is_pbf(path):
            osmium = _osmium()
            for way in _objects(path, osmium.osm.WAY, osmium.filter.KeyFilter("highway")):
                yield [node.ref for node in way.nodes], dict(way.tags)
        else:
            for way in _elements(path, "way"):
                yield [int(nd.attrib["ref"]) for nd in way.iter("nd")], _tags(way)


def read_nodes(path: Path, wanted: set[int]) -> Iterator[tuple[int, Tags]]:
    """The tags of these nodes, with the latitude as "y" and the longitude as "x"."""
    with _explained(path):
        if _is_pbf(path):
            # osmium's own filter by id takes memory by the largest id, and no negative ones.
            for node in _objects(path, _osmium().osm.NODE):
                if node.id in wanted:
                    yield node.id, dict(node.tags) | {"y": node.lat, "x": node.lon}
        else:
            for node in _elements(path, "node"):
                if (number := int(node.attrib["id"])) in wanted:
                    lat, lon = float(node.attrib["lat"]), float(node.attrib["lon"])
                    yield number, _tags(node) | {"y": lat, "x": lon}


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    damage = (RuntimeError, _osmium().InvalidLocationError) if _is_pbf(path) else (ParseError,)
    try:
        yield
    except (*damage, ValueError, LookupError) as error:
        fault = f"an element has no {error}" if isinstance(error, KeyError) else str(error)
        early = ", and seems to be cut short" if _EARLY_END.search(fault) else ""
        raise InputError(
            f"{path} is not valid OpenStreetMap {'PBF' if _is_pbf(path) else 'XML'} ({fault})"
            f"{early}. Export or download it again."
        ) from error


def _is_pbf(path: Path) -> bool:
    return path.suffix.lower() == ".pbf"


def _osmium() -> Any:
    return import_extra("osmium", "roads", "Reading a .pbf extract")


def _objects(path: Path, kind: Any, *filters: Any) -> Iterator[Any]:
    osmium = _osmium()
    # Given in full, since osmium would download a name that begins like an address.
    objects = osmium.FileProcessor(osmium.io.File(str(path.absolute()), "pbf"), kind)
    for each in filters:
        objects = objects.with_filter(each)
    return (each for each in objects if each.visible)


def _tags(element: Element) -> Tags:
    return {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}


def _elements(path: Path, kind: str) -> Iterator[Element]:
    """Stream the nodes or the ways, without those that an editor marked as deleted."""
    with _OPENERS.get(path.suffix.lower(), open)(path, "rb") as file:
        events = iterparse(file, events=("start", "end"))
        _, root = next(events)
        if root.tag != "osm":
            raise ValueError("it does not start with <osm>")
        for element in (element for event, element in events if event == "end"):
            if element.tag in ("node", "way", "relation"):
                deleted = element.get("action") == "delete" or element.get("visible") == "false"
                if element.tag == kind and not deleted:
                    yield element
                root.clear()
            elif element.tag in ("remark", "error"):
                _check_remark(path, element)


def _check_remark(path: Path, remark: Element) -> None:
    """A server that gives up still closes the file properly, and only adds a remark."""
    text = " ".join("".join(remark.itertext()).split())
    if remark.tag == "error" or _FAILURE.search(text):
        raise InputError(
            f'{path} was cut short, so roads are missing. The server remarked: "{text[:200]}" '
            "Export it again with a longer timeout, or download a .pbf extract of the area."
        )
