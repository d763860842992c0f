"""What it costs to assign each customer to each hub, from the tables of sites."""

from __future__ import annotations

import numpy as np

from sid import SidWarning
from sid.instances.table import Column, heading
from sid.models.common.arrays import Vector
from sid.models.mdvrp.positions import Part


def read_costs(hubs: Part, customers: Part, hub_ids: list[str]) -> Vector | float:
    """A hub's cost, plus the customer's, plus that in the customer's column "cost HUB"."""
    table = customers.table
    pairs = [f"cost {name}" for name in hub_ids]
    found = [table.find(Column(name)) for name in pairs]
    if not (any(found) or any(part.table.filled("cost", part.rows) for part in (hubs, customers))):
        return 1.0
    columns = [(hubs, "cost"), (customers, "cost"), *((customers, name) for name in pairs)]
    money = next(filter(None, (part.table.unit(name) for part, name in columns)), None)
    by_hub, by_customer, *by_pair = (_cost(part, name, money) for part, name in columns)
    return np.column_stack(by_pair) + by_hub + by_customer[:, None]


def _cost(part: Part, name: str, money: str | None) -> Vector:
    table, rows = part
    if name in table and (per := heading(table.title(name)).per):
        SidWarning.emit(
            f'{table.path.name}: "{table.title(name)}" is a rate per {per}, but is charged once '
            "for each customer. If it is no such cost, set model.columns.cost=false."
        )
    return table.numbers(name, rows, default=0.0) * table.scale(name, money)
