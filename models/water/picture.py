"""A plan as a map, with a colour for each diameter."""

from __future__ import annotations

import math
from typing import Any

from sid.models.water.network import Network, Point
from sid.report import Bars, Map

_GAP = (math.nan, math.nan)
"""The pipes of one diameter are one line, which breaks off at this point."""


def picture(network: Network, solution: dict[str, Any]) -> Map | Bars:
    """Without a position for every node there is no map, so the pressures are shown."""
    units, lowest, at = network.units, solution["lowest"], network.positions
    title = (
        f"Lowest pressure: {lowest['pressure']:.2f} {units.pressure} at junction "
        f"{lowest['junction']}"
    )
    if len(at) < len(network.junctions) + len(network.sources):
        series = {f"pressure ({units.pressure})": list(solution["pressure"].values())}
        return Bars(title, "junction", list(solution["pressure"]), series)
    diameters = [each["diameter"] for each in solution["pipes"]]
    nodes: dict[str, list[str]] = {}
    lines: dict[str, list[Point]] = {}
    for diameter, pipe in sorted(zip(diameters, network.pipes, strict=True)):
        label, (start, end) = f"{diameter:g} {units.diameter}", pipe.ends
        nodes.setdefault(label, []).extend(pipe.ends)
        # There and back, because a one-way line gets arrows that would be read as the flow.
        line = [at[start], *pipe.bends, at[end]]
        lines.setdefault(label, []).extend([*line, *line[-2::-1], _GAP])
    return Map(title, at, nodes, hubs=network.sources, paths=lines)
