"""A plan as a tree for each item, from the central warehouses to the local ones."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from sid.models.logistics.instance import TIERS, Instance, Policy, StockPoint
from sid.report import Bars, Map

_MOST_POINTS = 40
"""More would leave no room for their labels."""
_GAP = (math.nan, math.nan)
"""The lanes of one item are one line, which breaks off at this point."""


def picture(instance: Instance, solution: dict[str, Any]) -> Map | Bars:
    """A large network gets bars of the actions at each warehouse."""
    taken = solution["actions"]
    title = f"{len(taken)} action{'s' * (len(taken) != 1)} for {solution['spent']:,.0f}"
    if len(instance.points) > _MOST_POINTS:
        names = list(dict.fromkeys(point.warehouse.name for point in instance.points))
        counts = Counter((each["action"], each["warehouse"]) for each in taken)
        kinds = sorted({kind for kind, _ in counts}) or ["actions"]
        return Bars(title, "warehouse", names, {k: [counts[k, n] for n in names] for k in kinds})

    at: dict[Any, tuple[float, float]] = _positions(instance)
    sites, changed = {}, []
    stops: dict[str, list[str]] = {}
    lines: dict[str, list[tuple[float, float]]] = {}
    for point, planned in zip(instance.points, instance.after(solution).points, strict=True):
        item, policy = point.item.name, planned.today
        label = _label(point, policy)
        while label in sites:  # a label is also the site's id
            label += " "
        sites[label] = at[point.key]
        stops.setdefault(item, []).append(label)
        lines.setdefault(item, [_GAP])
        if policy != point.today:
            changed.append(label)
        if policy.supplier is not None and point.needs_supply(policy):
            ends = at[policy.supplier, item], at[point.key]
            lines[item] += [*ends, ends[0], _GAP]  # there and back, which draws no arrows
    title += ": reorder points, and ■ for a change"
    return Map(title, sites, stops, hubs=changed, paths=lines)


def _label(point: StockPoint, policy: Policy) -> str:
    levels = dict.fromkeys((point.today.reorder_point, policy.reorder_point))
    return f"{point.warehouse.name}: " + "→".join("none" if r is None else str(r) for r in levels)


def _positions(instance: Instance) -> dict[tuple[str, str], tuple[float, float]]:
    """Each item has a cell of a grid, in which each tier has a column."""
    items = list(dict.fromkeys(point.item.name for point in instance.points))
    across, positions = math.ceil(math.sqrt(len(items))), {}
    for number, item in enumerate(items):
        row, column = divmod(number, across)
        for tier in range(len(TIERS)):
            own = [p for p in instance.points if (p.item.name, p.warehouse.tier) == (item, tier)]
            for place, point in enumerate(own):
                x = 1.7 * (column + tier / len(TIERS))
                positions[point.key] = x, -1.1 * row - (place + 0.5) / len(own)
    return positions
