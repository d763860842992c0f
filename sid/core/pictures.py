"""What a model says about how its solution looks. These are data: `sid.report` draws them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sid.core.text import plain

Line = Sequence[Sequence[float]]
"""Points (x, y); on a geographic map (longitude, latitude)."""


@dataclass(frozen=True)
class Map:
    """A picture of routes among sites, for `Problem(picture=...)` to return.

    Up to 60 stops and up to eight routes are named on it.

    title: the heading.
    sites: each site's position (x, y), by its id. Ids are text.
    routes: each route's site ids in order, by the route's name. A round trip ends where it began.
    hubs: the ids of the sites to draw larger.
    paths: the points along each route that does not go straight from site to site, by its name.
    streets: lines to draw in the background, each a sequence of points.
    geographic: whether all points are (longitude, latitude).
    credit: the source of the map's data, to be shown with it.
    """

    title: str
    sites: Mapping[str, Sequence[float]]
    routes: Mapping[str, Sequence[str]]
    hubs: Sequence[str] = ()
    paths: Mapping[str, Line] = field(default_factory=dict)
    streets: Sequence[Line] = ()
    geographic: bool = False
    credit: str = ""


@dataclass(frozen=True)
class Bars:
    """A picture with one panel of bars for each series, for `Problem(picture=...)` to return.

    title: the heading.
    axis: what the labels are, such as "shift".
    labels: the name of each bar.
    series: by the name of each panel, a value for each label.
    """

    title: str
    axis: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Gantt:
    """A picture of a schedule, for `Problem(picture=...)` to return.

    title: the heading.
    tasks: by the name of each row, such as a machine, a list of (job, start, end).
    """

    title: str
    tasks: Mapping[str, Sequence[tuple[str, float, float]]]


Picture = Map | Bars | Gantt
_KINDS = {"map": Map, "bars": Bars, "gantt": Gantt}


def to_dict(picture: Picture) -> dict[str, Any]:
    kind = next(name for name, each in _KINDS.items() if isinstance(picture, each))
    return {"kind": kind, "content": plain(picture)}


def from_dict(stored: dict[str, Any]) -> Picture:
    picture: Picture = _KINDS[stored["kind"]](**stored["content"])
    return picture
