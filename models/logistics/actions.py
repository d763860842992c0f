"""What it takes to move a stock point from today's policy to another."""

from __future__ import annotations

from typing import NamedTuple

from sid.models.logistics.instance import Policy
from sid.models.logistics.settings import Settings


class Action(NamedTuple):
    action: str
    old: int | str | None
    new: int | str | None
    price: float


def actions(today: Policy, policy: Policy, settings: Settings) -> list[Action]:
    found = []
    old, new = today.reorder_point, policy.reorder_point
    if old != new:
        if old is None or new is None:
            kind, price = "hold" if old is None else "stop holding", settings.listing_price
        else:
            kind, price = "raise stock" if new > old else "lower stock", settings.level_price
        found.append(Action(kind, old, new, price))
    if today.supplier != policy.supplier:
        price = settings.supplier_price
        found.append(Action("change supplier", today.supplier, policy.supplier, price))
    return found
