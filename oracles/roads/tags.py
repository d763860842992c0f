"""What OpenStreetMap's tags mean to a driver: which ways and barriers, which way, how fast."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from sid.oracles.roads.network import METRES_PER_MILE

# The classes of road that vehicles use, with the mph that we assume where none is posted.
CLASS_MPH = {
    "motorway": 65,
    "motorway_link": 40,
    "trunk": 50,
    "trunk_link": 35,
    "primary": 40,
    "primary_link": 30,
    "secondary": 35,
    "secondary_link": 30,
    "tertiary": 30,
    "tertiary_link": 25,
    "unclassified": 25,
    "residential": 25,
    "road": 25,
    "living_street": 10,
}
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific tag decides
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "bus", "psv", "military"}
# OpenStreetMap takes a barrier to be closed unless its kind or its tags say otherwise. These kinds
# are gaps, are driven over, or open for traffic.
_PASSABLE = {
    *("no", "entrance", "cattle_grid", "kerb", "height_restrictor", "toll_booth", "border_control"),
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate"),
    *("sliding_beam", "sally_port"),
}
_OPEN = {"yes", "permissive", "designated", "destination", "delivery", "customers"}
_BARRIER_ACCESS = ("hgv", "goods", *_ACCESS)
_TRUCK_METRES = {"maxheight": 3.0, "maxwidth": 2.2}  # our assumption: a small delivery truck
_SIZE = re.compile(r"""(\d+(?:\.\d+)?) ?m?|(\d+) ?(?:'|ft) ?(?:(\d+) ?(?:"|in))?""")
_LIMIT = re.compile(r"(?<![\w.-])(\d+(?:\.\d+)?)\s*(mph)?")
_KPH_PER_MPH = METRES_PER_MILE / 1000

BACKWARD = ("-1", "reverse")
WAY_TAGS = ("highway", "area", "oneway", "junction", "maxspeed", *_ACCESS)
NODE_TAGS = (
    *("barrier", "locked", "kerb", *_BARRIER_ACCESS),
    *(key + kind for key in _TRUCK_METRES for kind in ("", ":physical")),
)


def drivable(tags: Mapping[str, Any]) -> bool:
    """Whether the way is a road that is open to cars."""
    access = next((tags[key] for key in _ACCESS if key in tags), "yes")
    return (
        tags.get("highway") in CLASS_MPH
        and tags.get("area") != "yes"
        and not set(access.split(";")) <= _CLOSED
    )


def stops_a_truck(tags: Mapping[str, Any]) -> bool:
    """Whether a node with these tags is a barrier that a truck cannot pass."""
    if not tags.get("barrier") or tags["barrier"] == "no":
        return False
    for key, needed in _TRUCK_METRES.items():
        if any(_metres(str(tags.get(key + kind))) < needed for kind in ("", ":physical")):
            return True
    access = next((set(_values(tags[key])) for key in _BARRIER_ACCESS if key in tags), set())
    if access & _OPEN or (access and access <= _CLOSED):
        return not access & _OPEN
    shut = tags.get("locked") == "yes" or tags.get("kerb") == "raised"
    return shut or not _PASSABLE.issuperset(_values(tags["barrier"]))


def _values(tag: Any) -> list[str]:
    return [value.strip() for value in str(tag).split(";")]


def _metres(size: str) -> float:
    """Of "3.5", "3.5 m" or feet and inches. Anything else, such as "default", is no limit."""
    if not (found := _SIZE.fullmatch(size)):
        return math.inf
    metres, feet, inches = (float(part or 0) for part in found.groups())
    return metres + 0.3048 * feet + 0.0254 * inches


def directions(tags: Mapping[str, Any]) -> tuple[bool, bool]:
    """Whether the way may be driven along the order of its nodes, and against it."""
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    oneway = tags.get("oneway", "yes" if implied else "no")
    return oneway not in BACKWARD, oneway not in ("yes", "true", "1")


def street_mph(tags: Mapping[str, Any]) -> float:
    """The speed that osmnx worked out, else the posted limit, else that of the road's class.

    A street merged from several ways has lists such as "['20 mph', '25 mph']".
    """
    for key in ("speed_kph", "maxspeed"):
        limits = [
            float(number) / (1 if mph else _KPH_PER_MPH)
            for number, mph in _LIMIT.findall(str(tags.get(key, "")))
            if float(number) > 0
        ]
        if limits:
            return _over_equal_stretches(limits)
    classes = re.findall(r"\w+", str(tags.get("highway", ""))) or ["road"]
    return _over_equal_stretches([CLASS_MPH.get(name, CLASS_MPH["road"]) for name in classes])


def _over_equal_stretches(speeds: list[float]) -> float:
    return len(speeds) / sum(1 / speed for speed in speeds)
