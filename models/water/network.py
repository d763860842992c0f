"""What an EPANET input file says of its nodes, pipes and units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sid import InputError, SidWarning
from sid.instances.table import read_text
from sid.models.water.project import Project, toolkit

Point = tuple[float, float]

_US_FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
_PRESSURES = {
    "METERS": ("m", 1.0),
    "FEET": ("ft", 3.28084),
    "PSI": ("psi", 1.42159),
    "KPA": ("kPa", 9.80185),
    "BAR": ("bar", 0.0980185),
}


class Units(NamedTuple):
    """metre_of_water: the pressure under one metre of water, in the unit `pressure`."""

    length: str
    diameter: str
    pressure: str
    metre_of_water: float


class Pipe(NamedTuple):
    """link: its number in EPANET. bends: the points between its two ends."""

    name: str
    link: int
    ends: tuple[str, str]
    length: float
    minor_loss: float
    bends: tuple[Point, ...]


@dataclass(frozen=True, eq=False)
class Network:
    """sources: reservoirs and tanks. positions: of those nodes that the file places."""

    name: str
    content: bytes = field(repr=False)
    units: Units
    junctions: tuple[str, ...]
    sources: tuple[str, ...]
    pipes: tuple[Pipe, ...]
    positions: dict[str, Point]


def read_network(path: Path) -> Network:
    content = read_text(path).encode()  # EPANET knows no byte-order mark, nor UTF-16
    epanet, project = toolkit(), Project(path.name, content)
    handle = project.handle
    nodes = {
        node: epanet.getnodeid(handle, node)
        for node in range(1, 1 + epanet.getcount(handle, epanet.NODECOUNT))
    }
    # EPANET numbers the junctions first.
    junction_count = len(nodes) - epanet.getcount(handle, epanet.TANKCOUNT)
    names = tuple(nodes.values())
    pipes = tuple(
        _pipe(epanet, handle, link, nodes)
        for link in range(1, 1 + epanet.getcount(handle, epanet.LINKCOUNT))
        if epanet.getlinktype(handle, link) in (epanet.PIPE, epanet.CVPIPE)
    )
    if not pipes or not junction_count:
        missing = "[JUNCTIONS]" if pipes else "[PIPES]"
        raise InputError(f"{path.name} has nothing under {missing}. Add at least one.")
    _check_finite(epanet, handle, path.name, nodes, pipes)
    _name_what_is_left_out(epanet, handle, path.name)
    return Network(
        path.name,
        content,
        _units(epanet, handle),
        names[:junction_count],
        names[junction_count:],
        pipes,
        {name: at for node, name in nodes.items() if (at := _position(epanet, handle, node))},
    )


def _pipe(epanet: Any, handle: Any, link: int, nodes: dict[int, str]) -> Pipe:
    start, end = epanet.getlinknodes(handle, link)
    bends = range(1, 1 + epanet.getvertexcount(handle, link))
    return Pipe(
        epanet.getlinkid(handle, link),
        link,
        (nodes[start], nodes[end]),
        round(epanet.getlinkvalue(handle, link, epanet.LENGTH), 9),  # EPANET stores feet
        epanet.getlinkvalue(handle, link, epanet.MINORLOSS),
        tuple(tuple(epanet.getvertex(handle, link, bend)) for bend in bends),
    )


def _check_finite(
    epanet: Any, handle: Any, file: str, nodes: dict[int, str], pipes: tuple[Pipe, ...]
) -> None:
    """EPANET takes "nan" and "inf" for numbers."""
    of_nodes = (epanet.ELEVATION, epanet.BASEDEMAND)
    numbers = {
        f"node {name}": [epanet.getnodevalue(handle, node, code) for code in of_nodes]
        for node, name in nodes.items()
    }
    for pipe in pipes:
        roughness = epanet.getlinkvalue(handle, pipe.link, epanet.ROUGHNESS)
        numbers[f"pipe {pipe.name}"] = [pipe.length, pipe.minor_loss, roughness]
    for owner, values in numbers.items():
        if not all(map(math.isfinite, values)):
            raise InputError(f"{file}: {owner} has a value that is no finite number. Correct it.")


def _position(epanet: Any, handle: Any, node: int) -> Point | None:
    try:
        x, y = epanet.getcoord(handle, node)
    except Exception:  # the node has no coordinates
        return None
    return (x, y) if math.isfinite(x + y) else None


def _units(epanet: Any, handle: Any) -> Units:
    is_us = epanet.getflowunits(handle) in [getattr(epanet, name) for name in _US_FLOWS]
    pressures = {getattr(epanet, name): unit for name, unit in _PRESSURES.items()}
    length, diameter = ("ft", "in") if is_us else ("m", "mm")
    return Units(length, diameter, *pressures[int(epanet.getoption(handle, epanet.PRESS_UNITS))])


def _name_what_is_left_out(epanet: Any, handle: Any, name: str) -> None:
    if epanet.gettimeparam(handle, epanet.DURATION):
        SidWarning.emit(
            f"{name} runs over time, but pipes are sized for its first moment alone, so "
            "pressures may fall short later. Pattern Start chooses that moment."
        )
    if epanet.getdemandmodel(handle)[0] == epanet.PDA:
        SidWarning.emit(
            f"{name} lets demand fall with pressure, but pipes are sized for the full demand, "
            "as under the Demand Model DDA."
        )
