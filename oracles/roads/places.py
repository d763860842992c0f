"""Download the streets of a named place, once."""

from __future__ import annotations

import hashlib
import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

import networkx as nx

from sid.core.errors import InputError, SidWarning, import_extra
from sid.oracles.roads.graphs import read_graphml
from sid.oracles.roads.osm import street_graph
from sid.oracles.roads.tags import BACKWARD, CLASS_MPH, NODE_TAGS, WAY_TAGS, drivable

_OTHER_SOURCES = 'give a GraphML file, an .osm extract or "town" as the roads'
_RETRIES = 2


def place_graph(place: str) -> nx.MultiGraph:
    """The streets of `place`, from the cache if they are there."""
    file = _cache_file(place)
    with suppress(OSError, InputError):  # not there yet, or damaged
        graph = read_graphml(file)
        if not graph.graph.get("barriers"):
            SidWarning.emit(
                f'The stored map of "{place}" has no barriers, so routes may pass bollards. '
                f"Delete {file} to download it with them."
            )
        return graph
    graph = _download(place)
    if graph:
        _store(graph, file)
    return graph


def _cache_file(place: str) -> Path:
    name = " ".join(place.casefold().split())
    readable = re.sub(r"[^a-z0-9]+", "-", name)[:40].strip("-") or "place"
    digest = hashlib.sha256(name.encode()).hexdigest()[:12]
    return _cache_folder() / "roads" / f"{readable}-{digest}.graphml"


def _cache_folder() -> Path:
    if chosen := os.environ.get("SID_CACHE"):
        return Path(chosen).expanduser()
    variable, usual = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", ".cache"))
    return Path(os.environ.get(variable) or Path.home() / usual) / "sid"


def _store(graph: nx.MultiDiGraph, file: Path) -> None:
    draft = file.with_suffix(f".{os.getpid()}.part")  # another run must never read half a file
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        nx.write_graphml(graph, draft)
        draft.replace(file)
    except OSError as error:
        SidWarning.emit(
            f"The map could not be kept in {file.parent} ({error.strerror}), so the next run "
            "will download it again. Set SID_CACHE to a folder that you can write to."
        )
    finally:
        with suppress(OSError):
            draft.unlink()


def _download(place: str) -> nx.MultiDiGraph:
    osmnx = import_extra("osmnx", "roads", f'Downloading the streets of "{place}"')
    failure = f'The streets of "{place}" could not be downloaded'
    try:
        with _configured(osmnx):
            try:
                outline = osmnx.geocode_to_gdf(place).union_all()
            except (ValueError, TypeError) as error:  # no match, or none with an outline
                raise InputError(
                    f'"{place}" is neither a file nor an area that OpenStreetMap knows. Name a '
                    f'town or district, as in "Morgantown, West Virginia", or {_OTHER_SOURCES}.'
                ) from error
            ways = osmnx.graph_from_polygon(
                outline,
                custom_filter=f'["highway"~"^({"|".join(CLASS_MPH)})$"]',
                simplify=False,
                retain_all=True,
                truncate_by_edge=True,
            )
    except _ServerError as error:
        raise InputError(f"{failure}: {error}. Try again later, or {_OTHER_SOURCES}.") from error
    except OSError as error:  # as all the errors of requests are
        url = getattr(getattr(error, "request", None), "url", None) or ""
        raise InputError(
            f"{failure}: {urlsplit(url).hostname or 'the map server'} cannot be reached, so you "
            f"may be offline. Connect to the internet, or {_OTHER_SOURCES}."
        ) from error
    except ValueError as error:
        raise InputError(
            f'OpenStreetMap gave no usable roads for "{place}" ({error}). Name a larger area.'
        ) from error
    for tags in ways.edges.values():
        if tags.get("oneway") in BACKWARD:  # osmnx has turned these round already
            tags["oneway"] = "yes"
    return street_graph(ways.nodes, (s for s in ways.edges(data=True) if drivable(s[2])))


@contextmanager
def _configured(osmnx: ModuleType) -> Iterator[None]:
    """Set osmnx up for one download, and leave it as the user had it."""
    settings = osmnx.settings
    ours = {
        "nominatim_url": os.environ.get("SID_NOMINATIM_URL") or settings.nominatim_url,
        "overpass_url": os.environ.get("SID_OVERPASS_URL") or settings.overpass_url,
        "use_cache": False,  # it would write to ./cache
        "doh_url_template": None,  # it would ask a third party when a name does not resolve
        "overpass_rate_limit": False,  # it would sleep a minute before noticing a dead server
        "all_oneway": True,  # one edge a segment: `street_graph` decides the directions
        "useful_tags_node": list(NODE_TAGS),
        "useful_tags_way": list(WAY_TAGS),
        "requests_kwargs": settings.requests_kwargs | {"hooks": {"response": _AnswerCheck()}},
    }
    theirs = {name: getattr(settings, name) for name in ours}
    resolver = socket.getaddrinfo  # osmnx replaces it for the whole process
    vars(settings).update(ours)
    try:
        yield
    finally:
        vars(settings).update(theirs)
        socket.getaddrinfo = resolver


class _ServerError(Exception):
    """A map server answered, but not with the data."""


class _AnswerCheck:
    """A hook for requests. osmnx retries a busy server for ever, and accepts half a map."""

    def __init__(self) -> None:
        self.refusals = 0

    def __call__(self, response: Any, **_: Any) -> None:
        if response.is_redirect:
            return
        server = urlsplit(response.url).hostname
        self.refusals = self.refusals + 1 if response.status_code in (429, 504) else 0
        if 0 < self.refusals <= _RETRIES:
            return
        if not response.ok:
            raise _ServerError(f"{server} answered {response.status_code} {response.reason}")
        try:
            answer = response.json()
        except ValueError as error:
            raise _ServerError(f"{server} did not answer with map data") from error
        if isinstance(answer, dict) and "remark" in answer:
            raise _ServerError(f"{server} stopped early ({answer['remark']})")
