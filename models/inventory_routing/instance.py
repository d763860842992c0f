"""A depot and its retailers, and their table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from sid import InputError
from sid.instances.table import Column, Table, factor, heading, naming_unread, read_table
from sid.models.common.arrays import Vector
from sid.models.common.cvrp import MAX_SITES
from sid.models.inventory_routing.settings import Settings
from sid.oracles.roads.sphere import cartesian, in_degrees, over_land

_COLUMNS = (
    Column("id", (), ("retailer", "store", "name")),
    Column("type", ("kind", "role")),
    Column("x", ("x coord", "easting")),
    Column("y", ("y coord", "northing")),
    Column("lat", ("latitude",)),
    Column("lon", ("longitude", "lng")),
    Column("demand", ("mean demand", "expected demand", "forecast")),
    Column("stock", ("inventory", "initial stock", "initial inventory", "on hand")),
    Column("capacity", ("max stock", "max inventory", "storage")),
    Column("holding_cost", ("holding",)),
    Column("stockout_cost", ("stock out cost", "shortage cost", "stockout")),
    Column("vehicle_capacity", ("truck capacity",)),
)
_AMOUNTS = ("demand", "stock", "capacity", "vehicle_capacity")


@dataclass(frozen=True, eq=False)
class Instance:
    """The depot and its retailers.

    `ids`, `positions` and `distances` begin with the depot, and the other arrays go by retailer. A
    position is (x, y), or (longitude, latitude) if `geographic`.
    """

    ids: tuple[str, ...]
    positions: Vector
    distances: Vector
    demand: Vector
    stock: Vector
    capacity: Vector
    holding_cost: Vector
    stockout_cost: Vector
    vehicle_capacity: float
    geographic: bool = False


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table with a row for the depot and one for each retailer."""
    settings = settings or Settings()
    table = read_table(path, _COLUMNS, settings)
    table.require("demand", "stock", "capacity")
    if not 2 <= len(table) <= MAX_SITES:
        raise InputError(
            f"{table.path.name} has {len(table)} rows. The model takes a depot and 1 to "
            f"{MAX_SITES - 1:,} retailers."
        )
    depot = _depot(table)
    rows = [row for row in range(len(table)) if row != depot]
    if settings.vehicle_capacity and "vehicle_capacity" in table:
        table.skip(table.title("vehicle_capacity"))
    scales = _scales(table, _AMOUNTS[:3] if settings.vehicle_capacity else _AMOUNTS)
    demand, stock, capacity = (table.numbers(n, rows, minimum=0) * scales[n] for n in _AMOUNTS[:3])
    for index in np.flatnonzero(stock > capacity * (1 + 1e-12)):
        raise table.error(
            rows[index],
            f"stock {stock[index]:g} is above capacity {capacity[index]:g}. Correct one.",
        )
    ids = table.ids("id")
    positions, distances, geographic = _geometry(table, [depot, *rows])
    return Instance(
        tuple(ids[row] for row in (depot, *rows)),
        positions,
        distances,
        demand,
        stock,
        capacity,
        _rates(table, "holding_cost", rows, settings.holding_cost),
        _rates(table, "stockout_cost", rows, settings.stockout_cost),
        settings.vehicle_capacity or _vehicle_capacity(table, depot) * scales["vehicle_capacity"],
        geographic,
    )


def _scales(table: Table, names: Sequence[str]) -> dict[str, float]:
    """The factors that bring the columns into the unit of the first that names one."""
    unit = next(filter(None, map(table.unit, names)), None)
    scales = {name: table.scale(name, unit) for name in names}
    for name in names:
        if set(scales.values()) != {1} and name in table and not table.unit(name):
            raise InputError(
                f'{table.path.name}: the columns are in several units, and "{table.title(name)}" '
                f'names none. End its header with one, such as "({unit})".'
            )
    return scales


def _rates(table: Table, name: str, rows: list[int], default: float) -> Vector:
    """A cost for each unit of demand, from a column that may be per another: "(EUR/t)"."""
    rates = table.numbers(name, rows, default=np.nan, minimum=0)
    if name in table:
        unit = next(filter(None, map(table.unit, _AMOUNTS)), None)
        rates *= factor(unit, heading(table.title(name)).per) or 1.0
    return np.where(np.isnan(rates), default, rates)


def _depot(table: Table) -> int:
    kinds = table.texts("type") if "type" in table else []
    marked = [row for row, kind in enumerate(kinds) if kind.lower() in ("depot", "warehouse")]
    if len(marked) > 1:
        raise table.error(
            marked[1],
            "this is a second depot, but the model has one. If each depot has retailers of its "
            "own, give each a file.",
        )
    depot = marked[0] if marked else 0
    if table.numbers("demand", [depot], default=0.0)[0]:
        raise table.error(
            depot,
            "this row is taken for the depot, but has a demand. Put the real depot "
            'first, or mark it "depot" in a column "type".',
        )
    return depot


def _geometry(table: Table, rows: list[int]) -> tuple[Vector, Vector, bool]:
    """Positions, straight distances (on the Earth, in km), and whether they are on the Earth."""
    geographic = "lat" in table or "lon" in table
    axes = ("lon", "lat") if geographic else ("x", "y")
    positions = np.column_stack([table.numbers(axis, rows) for axis in axes])
    if not geographic:
        positions *= list(_scales(table, axes).values())
        return positions, cdist(positions, positions), False
    for index in np.flatnonzero(~in_degrees(positions[:, ::-1])):
        lon, lat = positions[index]
        raise table.error(
            rows[index],
            f"latitude {lat:g}, longitude {lon:g} is not on Earth. Swap them, or name the "
            "columns x and y if they are planar.",
        )
    in_space = cartesian(positions[:, ::-1])
    return positions, over_land(cdist(in_space, in_space)) / 1000, True


def _vehicle_capacity(table: Table, depot: int) -> float:
    capacity = float(table.numbers("vehicle_capacity", [depot], default=0.0, minimum=0)[0])
    if not capacity:
        raise table.error(
            depot,
            "the depot has no vehicle_capacity. Give it in a column of that name, or set "
            "model.vehicle_capacity.",
        )
    return capacity
