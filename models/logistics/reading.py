"""An instance from a folder of tables."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from sid import InputError, SidWarning
from sid.instances.table import Table, key_of, naming_unread
from sid.models.logistics.instance import (
    KPIS,
    TIERS,
    YEAR,
    Corridor,
    Instance,
    Item,
    Lane,
    Policy,
    StockPoint,
    Warehouse,
)
from sid.models.logistics.settings import Settings
from sid.models.logistics.tables import amounts, days, rates, read_tables

MAX_LEVELS = 200
_USUAL_STEPS = 8
"""Without a `step`, about this many lead from no stock to the highest reorder point."""
_KPI_NAMES = {kpi: kpi for kpi in KPIS} | {
    "stockproductivity": "productivity",
    "ontimeinfull": "otif",
}

Lanes = dict[tuple[str, str], Lane]


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read the folder with a network's warehouses, items, lanes, stock and corridors."""
    settings = settings or Settings()
    tables = read_tables(Path(path), settings)
    warehouses = _warehouses(tables["warehouses"])
    items, vendors = _items(tables["items"])
    lanes = _lanes(tables["lanes"], warehouses) if "lanes" in tables else {}
    points = list(_points(tables["stock"], warehouses, items, vendors, lanes))
    _check_today(tables["stock"], points)
    _warn_of_idle_rows(tables, points, warehouses, items, lanes)
    points.sort(key=lambda point: point.warehouse.tier)
    return Instance(tuple(points), _corridors(tables.get("corridors"), settings))


def _warehouses(table: Table) -> dict[str, Warehouse]:
    table.require("warehouse", "tier")
    tiers = _known(table, "tier", {tier: tier for tier in TIERS}, loosely=True)
    costs = rates(table, "slot_cost", YEAR, default=0).tolist()
    rows = zip(table.ids("warehouse"), map(TIERS.index, tiers), costs, strict=True)
    return {row[0]: Warehouse(*row) for row in rows}


def _items(table: Table) -> tuple[dict[str, Item], dict[str, Lane]]:
    """Each item, and the lane from its vendor."""
    table.require("item", "value", "lead_time")
    names, values = table.ids("item"), amounts(table, "value").tolist()
    if 0 in values:
        raise table.error(values.index(0), "value is 0. Give what one unit is worth.")
    sizes = amounts(table, "line_size", default=1, minimum=1).tolist()
    times, costs = days(table, "lead_time").tolist(), amounts(table, "order_cost", default=0)
    return (
        {name: Item(name, values[row], sizes[row]) for row, name in enumerate(names)},
        {name: Lane(None, times[row], float(costs[row]), 0.0) for row, name in enumerate(names)},
    )


def _lanes(table: Table, warehouses: dict[str, Warehouse]) -> Lanes:
    times = days(table, "time").tolist()
    fixed, unit = (amounts(table, n, default=0).tolist() for n in ("shipment_cost", "unit_cost"))
    lanes = {}
    for row, (origin, end) in enumerate(_pairs(table, {"from": warehouses, "to": warehouses})):
        if warehouses[origin].tier >= warehouses[end].tier:
            raise table.error(
                row,
                f'"{origin}" is {TIERS[warehouses[origin].tier]} and "{end}" is '
                f"{TIERS[warehouses[end].tier]}, but a lane must lead to a lower tier. Correct it.",
            )
        lanes[origin, end] = Lane(origin, times[row], fixed[row], unit[row])
    return lanes


def _points(
    table: Table,
    warehouses: dict[str, Warehouse],
    items: dict[str, Item],
    vendors: dict[str, Lane],
    lanes: Lanes,
) -> Iterator[StockPoint]:
    table.require("warehouse", "item", "demand", "reorder_point")
    keys = _pairs(table, {"warehouse": warehouses, "item": items})
    demands = rates(table, "demand", 1.0, default=0).tolist()
    if not any(demands):
        raise InputError(f"{table.path.name} has no demand. Give some warehouse's units a day.")
    reorder_points, highest = (_counts(table, n, 0) for n in ("reorder_point", "highest"))
    lots, steps = (_counts(table, n, 1) for n in ("lot", "step"))
    named = table.texts("supplier") if "supplier" in table else [""] * len(table)
    listed = set(keys)
    for row, (name, item) in enumerate(keys):
        own: dict[str | None, Lane] = {None: vendors[item]}
        if warehouses[name].tier:
            own = {
                s: lanes[s, name] for s in warehouses if (s, name) in lanes and (s, item) in listed
            }
        supplier = named[row] if table.filled("supplier", [row]) else None
        today = Policy(reorder_points[row], _supplier(table, row, supplier, own))
        lot = lots[row] or 1
        levels = _levels(table, row, today.reorder_point or 0, lot, highest[row], steps[row])
        yield StockPoint(warehouses[name], items[item], demands[row], lot, levels, own, today)


def _supplier(
    table: Table, row: int, named: str | None, lanes: dict[str | None, Lane]
) -> str | None:
    if named in lanes or (named is None and len(lanes) == 1):
        return named or next(iter(lanes))
    if None in lanes:
        fault = f'a central warehouse buys from the vendor, not "{named}". Leave supplier empty.'
    elif not lanes:
        fault = "no lane leads here from a warehouse that lists this item. Add such a lane."
    else:
        given = "is empty" if named is None else f'"{named}" has no lane to here or no such item'
        fault = f"supplier {given}. Name one of: {', '.join(map(str, lanes))}."
    raise table.error(row, fault)


def _levels(
    table: Table, row: int, today: int, lot: int, highest: int | None, step: int | None
) -> range:
    """The reorder points on offer, which lie whole steps from today's."""
    if highest is None:
        highest = 2 * max(today, lot, step or 1)
    if highest < today:
        raise table.error(row, f"highest is {highest}, below today's reorder point. Raise it.")
    step = step or max(math.ceil(highest / _USUAL_STEPS), 1)
    if highest // step >= MAX_LEVELS:
        raise table.error(row, f"this makes over {MAX_LEVELS} reorder points. Raise step.")
    return range(today % step, highest + 1, step)


def _check_today(table: Table, points: list[StockPoint]) -> None:
    unheld = {point.key for point in points if point.today.reorder_point is None}
    for row, point in enumerate(points):
        supplier, item = point.today.supplier, point.item.name
        if point.needs_supply(point.today) and (supplier, item) in unheld:
            raise table.error(
                row,
                f'the supplier "{supplier}" does not hold "{item}". Give it a reorder point there, '
                "or name another supplier.",
            )


def _warn_of_idle_rows(
    tables: dict[str, Table],
    points: list[StockPoint],
    warehouses: dict[str, Warehouse],
    items: dict[str, Item],
    lanes: Lanes,
) -> None:
    for kind, listed, used in (
        ("warehouses", warehouses, {point.warehouse.name for point in points}),
        ("items", items, {point.item.name for point in points}),
        ("lanes", lanes, {(s, point.warehouse.name) for point in points for s in point.lanes}),
    ):
        if idle := [row for row, key in enumerate(listed) if key not in used]:
            more = f" So it is with {len(idle) - 1} more." * (len(idle) > 1)
            SidWarning.emit(
                f"{tables[kind].place(idle[0])}: this plays no part, since "
                f"{tables['stock'].path.name} has no rows for it.{more}"
            )


def _corridors(table: Table | None, settings: Settings) -> dict[str, Corridor]:
    """Those of the table, with the ends that the settings replace."""
    listed: dict[str, Corridor] = {}
    if table is not None:
        lower = amounts(table, "lower", default=-math.inf).tolist()
        upper = amounts(table, "upper", default=math.inf).tolist()
        for row, kpi in enumerate(_known(table, "kpi", _KPI_NAMES, loosely=True)):
            if kpi in listed:
                raise table.error(row, f"{kpi} is listed twice. Keep one of its rows.")
            listed[kpi] = Corridor(lower[row], upper[row])
            if listed[kpi] == Corridor():
                raise table.error(row, f"{kpi} has no lower or upper end. Give it one.")
            if kpi == "otif" and any(1 < end < math.inf for end in listed[kpi]):
                raise table.error(row, "otif is a share. Write 0.95 for 95 %.")
    corridors = {}
    for kpi in KPIS:
        given = getattr(settings, f"min_{kpi}"), getattr(settings, f"max_{kpi}")
        ends = zip(given, listed.get(kpi, Corridor()), strict=True)
        low, high = corridors[kpi] = Corridor(*(old if new is None else new for new, old in ends))
        if low > high:
            raise InputError(
                f"The corridor of {kpi} is empty: it runs from {low:g} to {high:g}. Correct it in "
                f"corridors.csv, or with model.min_{kpi} and model.max_{kpi}."
            )
    if all(corridor == Corridor() for corridor in corridors.values()):
        raise InputError(
            "No KPI has a corridor, so the best plan would be to serve nobody on time. Add "
            "corridors.csv, or set a limit such as model.min_otif=0.95."
        )
    return corridors


def _counts(table: Table, name: str, least: int) -> list[int | None]:
    """Whole numbers, and None for a blank cell."""
    values = amounts(table, name, default=math.nan, minimum=least, whole=True).tolist()
    return [None if math.isnan(value) else int(value) for value in values]


def _known(table: Table, name: str, known: Mapping[str, str], loosely: bool = False) -> list[str]:
    """A column whose every cell is a key of `known`, as the values of those keys."""
    found = []
    for row, text in enumerate(table.texts(name)):
        if (key := key_of(text) if loosely else text) not in known:
            raise table.error(row, str(InputError.unknown(name, text, known.values())))
        found.append(known[key])
    return found


def _pairs(table: Table, columns: Mapping[str, Mapping[str, object]]) -> list[tuple[str, str]]:
    """Two columns that refer to other tables, and together tell the rows apart."""
    first, second = (_known(table, name, {k: k for k in keys}) for name, keys in columns.items())
    pairs: dict[tuple[str, str], None] = {}
    for row, pair in enumerate(zip(first, second, strict=True)):
        if pair in pairs:
            raise table.error(row, f'"{pair[0]}", "{pair[1]}" is listed twice. Keep one row.')
        pairs[pair] = None
    return list(pairs)
