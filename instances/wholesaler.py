"""Random networks of a wholesaler's warehouses, run by rules of thumb.

All figures are our assumptions. docs/models/logistics.md states them.
"""

from __future__ import annotations

import math

import numpy as np

from sid.core.shapes import Vector
from sid.instances.generated import DataFile, DataFolder, check_counts

__all__ = ["generate"]

_KM_TO_REGIONAL, _KM_TO_LOCAL = 250, (50, 150)
_HANDLING_DAYS, _KM_A_DAY = 0.3, 500
_SHIPMENT_COST, _COST_A_KM, _UNIT_COST_A_KM = 15, 0.1, 0.001
_ORDER_COST, _LEAD_DAYS = 100, (7, 21)
_SLOT_COSTS = {"central": 200, "regional": 300, "local": 400}
_VALUES, _LINES_A_DAY, _LINE_SIZES = (20, 800), (0.6, 0.1), (6, 1)
"""From the cheapest item to the dearest, in equal ratios. The lines are at one local warehouse."""
_HOLDING_RATE = 0.25
_SAFETY_DAYS = 3
"""Today every reorder point covers the mean lead time and this many days more."""
_COST_SHARE, _TURNS, _OTIF = 0.1, (8, 16), 0.95
"""The corridors. Cost is limited to a share of the value that customers order."""


def generate(regional: int = 2, local: int = 4, items: int = 4, *, seed: int = 0) -> DataFolder:
    """One central warehouse, regional ones around it, and local ones around those in turn.

    Today each holds every item, and is supplied by the warehouse around which it lies.
    """
    check_counts(seed, regional=regional, local=local, items=items)
    rng = np.random.default_rng(seed)
    tiers = ["central", *["regional"] * regional, *["local"] * local]
    names = ["C", *(f"R{r + 1}" for r in range(regional)), *(f"L{n + 1}" for n in range(local))]
    parents = [0, *[0] * regional, *(1 + n * regional // local for n in range(local))]
    km = _distances(parents, regional, rng)
    days, fixed = (_HANDLING_DAYS + km / _KM_A_DAY).round(2), _SHIPMENT_COST + _COST_A_KM * km
    lanes = [(0, w) for w in range(1, len(names))]
    for w in range(1 + regional, len(names)):
        nearest = 1 + km[1 : 1 + regional, w].argsort()[:2]
        lanes += [(r, w) for r in sorted({parents[w], *nearest.tolist()})]

    cheapest, dearest = np.transpose([_VALUES, _LINES_A_DAY, _LINE_SIZES])
    values, rates, sizes = np.geomspace(cheapest, dearest, items).T
    values, sizes = values.round(), sizes.round(1)
    lead_times = rng.integers(*_LEAD_DAYS, items, endpoint=True)
    demand = np.zeros((len(names), items))
    demand[-local:] = (rates * sizes * rng.uniform(0.5, 1.5, (local, items))).round(2)
    flow = demand.copy()
    for w in range(len(names) - 1, 0, -1):
        flow[parents[w]] += flow[w]

    stock = ["warehouse,item,demand (per day),reorder_point,lot,supplier"]
    for w, i in np.ndindex(flow.shape):
        up = parents[w]
        wait, cost = (days[up, w], fixed[up, w]) if w else (lead_times[i], _ORDER_COST)
        reorder_point = math.ceil(flow[w, i] * (wait + _SAFETY_DAYS))
        economic_lot = math.sqrt(2 * 365 * flow[w, i] * cost / (_HOLDING_RATE * values[i]))
        stock.append(
            f"{names[w]},item{i + 1},{demand[w, i]:g},{reorder_point},"
            f"{max(round(economic_lot), 1)},{names[up] if w else ''}"
        )
    tables = {
        "warehouses": [
            "warehouse,tier,slot_cost (per year)",
            *(f"{n},{tier},{_SLOT_COSTS[tier]}" for n, tier in zip(names, tiers, strict=True)),
        ],
        "items": [
            "item,value,line_size,lead_time (days),order_cost",
            *(
                f"item{i + 1},{values[i]:g},{sizes[i]:g},{lead_times[i]},{_ORDER_COST}"
                for i in range(items)
            ),
        ],
        "lanes": [
            "from,to,time (days),shipment_cost,unit_cost",
            *(
                f"{names[a]},{names[b]},{days[a, b]:g},{fixed[a, b]:.0f},"
                f"{_UNIT_COST_A_KM * km[a, b]:.2f}"
                for a, b in lanes
            ),
        ],
        "stock": stock,
        "corridors": [
            "kpi,lower,upper",
            f"cost,,{round(_COST_SHARE * 365 * flow[0] @ values, -2):.0f}",
            f"productivity,{_TURNS[0]},{_TURNS[1]}",
            f"otif,{_OTIF},",
        ],
    }
    return DataFolder({f"{n}.csv": DataFile("\n".join(rows) + "\n") for n, rows in tables.items()})


def _distances(parents: list[int], regional: int, rng: np.random.Generator) -> Vector:
    """In km. Positions are complex numbers, with the central warehouse at 0."""
    at = [0j, *_KM_TO_REGIONAL * np.exp(2j * np.pi * np.arange(regional) / regional)]
    for parent in parents[1 + regional :]:
        at.append(at[parent] + rng.uniform(*_KM_TO_LOCAL) * np.exp(2j * np.pi * rng.random()))
    return np.abs(np.subtract.outer(at, at))
