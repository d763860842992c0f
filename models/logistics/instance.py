"""Warehouses, items and lanes, today's plan, and the corridors of the KPIs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

KPIS = ("cost", "productivity", "otif")
TIERS = ("central", "regional", "local")
YEAR = 365.0


class Warehouse(NamedTuple):
    """tier: its place in `TIERS`. slot_cost: a year, for each item that it holds."""

    name: str
    tier: int
    slot_cost: float


class Item(NamedTuple):
    """value: of one unit. line_size: the mean units on a line of a customer's order."""

    name: str
    value: float
    line_size: float


class Lane(NamedTuple):
    """A way to get goods: from the warehouse `origin`, or from an item's vendor if that is None."""

    origin: str | None
    days: float
    shipment_cost: float
    unit_cost: float


class Policy(NamedTuple):
    """How one warehouse gets one item. Without a reorder point, it does not hold the item."""

    reorder_point: int | None
    supplier: str | None


@dataclass(frozen=True)
class StockPoint:
    """An item at a warehouse that holds it, or could.

    demand: its own customers' units a day. lot: it orders multiples of this.
    levels: the reorder points on offer. lanes: those on offer, by supplier.
    """

    warehouse: Warehouse
    item: Item
    demand: float
    lot: int
    levels: range
    lanes: Mapping[str | None, Lane]
    today: Policy

    @property
    def key(self) -> tuple[str, str]:
        return self.warehouse.name, self.item.name

    def needs_supply(self, policy: Policy) -> bool:
        return policy.reorder_point is not None or self.demand > 0


class Corridor(NamedTuple):
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class Instance:
    """The network's stock `points`, with suppliers first, and the `corridors` of its KPIs."""

    points: tuple[StockPoint, ...]
    corridors: Mapping[str, Corridor]

    def after(self, solution: Mapping[str, Any]) -> Instance:
        """The instance in which a result's `solution` has become today's network."""
        plan = {
            (row["warehouse"], row["item"]): Policy(row["reorder_point"], row["supplier"])
            for row in solution["network"]
        }
        return replace(self, points=tuple(replace(p, today=plan[p.key]) for p in self.points))
