"""The files of a network's folder, their columns, and the units in their headers."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from sid import InputError, SidWarning
from sid.instances.table import SYMBOLS, Column, Table, factor, read_table
from sid.models.common.arrays import Vector
from sid.models.logistics.settings import Settings

_WAREHOUSE = ("site", "location", "depot")
_ITEM = ("sku", "article", "product")
_COLUMNS = {
    "warehouses": (
        Column("warehouse", _WAREHOUSE, ("id", "name")),
        Column("tier", ("echelon", "type", "kind")),
        Column("slot_cost", ("listing cost", "shelf cost")),
    ),
    "items": (
        Column("item", _ITEM, ("id", "name")),
        Column("value", ("unit value", "price", "unit cost")),
        Column("lead_time", ("vendor lead time",)),
        Column("order_cost", ("ordering cost",)),
        Column("line_size", ("units per line",)),
    ),
    "lanes": (
        Column("from", ("origin", "source", "supplier")),
        Column("to", ("destination",)),
        Column("time", ("transit time", "lead time"), ("days",)),
        Column("shipment_cost", ("cost per shipment", "fixed cost")),
        Column("unit_cost", ("cost per unit",)),
    ),
    "stock": (
        Column("warehouse", _WAREHOUSE),
        Column("item", _ITEM),
        Column("demand", ("sales",)),
        Column("reorder_point", ("rop", "reorder level")),
        Column("supplier", ("source", "supplied by")),
        Column("lot", ("lot size", "order quantity")),
        Column("highest", ("highest reorder point",)),
        Column("step"),
    ),
    "corridors": (
        Column("kpi", ("indicator",), ("name",)),
        Column("lower", ("min", "minimum", "at least")),
        Column("upper", ("max", "maximum", "at most")),
    ),
}
_OPTIONAL = {"lanes", "corridors"}
_DAYS_IN = {word: size for word, unit in SYMBOLS.items() if (size := factor(unit, "d"))}
_PLAIN_WORDS = {"in", "a", "per", "unit", "units", "pcs", "eur", "usd", "gbp", "chf"}
"""In a header's unit these change nothing, and nor does the sign of a currency."""


def read_tables(folder: Path, settings: Settings) -> dict[str, Table]:
    """Each table by its kind. A warning names every file that is not used."""
    tables = {}
    for kind, file in _files(folder).items():
        prefix = "" if kind == "stock" else f"{kind.removesuffix('s')}_"
        tables[kind] = read_table(file, _COLUMNS[kind], settings, prefix=prefix)
    return tables


def _files(folder: Path) -> dict[str, Path]:
    listing = ", ".join(f"{kind}.csv" for kind in _COLUMNS)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder that holds {listing}.")
    files: dict[str, Path] = {}
    others = []
    for file in sorted(folder.iterdir()):
        if file.name.startswith((".", "~")) or not file.is_file():
            continue
        if (kind := file.stem.lower()) not in _COLUMNS:
            others.append(file.name)
        elif files.setdefault(kind, file) != file:
            raise InputError(f"{files[kind]} and {file.name} could each hold the {kind}. Move one.")
    for kind in _COLUMNS:
        if kind not in files and kind not in _OPTIONAL:
            raise InputError(f"{folder} has no {kind}.csv. Add it.")
    if others:
        SidWarning.emit(
            f"{folder.name}: these files are not read: {', '.join(others)}. It reads {listing}."
        )
    return files


def amounts(table: Table, name: str, **checks: Any) -> Vector:
    """A column of money or of units."""
    if words := _unit(table, name):
        raise _unknown_unit(table, name, words, "Give plain amounts, and remove the unit.")
    return table.numbers(name, **{"minimum": 0, **checks})


def days(table: Table, name: str) -> Vector:
    return table.numbers(name, minimum=0) * _period(table, name, 1.0)


def rates(table: Table, name: str, period: float, **checks: Any) -> Vector:
    """A column of amounts for each `period` days, converted if its header names another period."""
    return table.numbers(name, minimum=0, **checks) * (period / _period(table, name, period))


def _period(table: Table, name: str, usual: float) -> float:
    words = _unit(table, name)
    if words and words not in _DAYS_IN:
        raise _unknown_unit(table, name, words, "Use hours, days, weeks, months or years.")
    return _DAYS_IN.get(words, usual)


def _unit(table: Table, name: str) -> str:
    """The words of the header's unit that matter: "week" for "Demand (pcs/week)"."""
    if name not in table:
        return ""
    title = table.title(name).lower()
    bracketed = "".join(re.split(r"[(\[]", title, maxsplit=1)[1:])
    stated = "" if title.strip() == "min" else (table.unit(name) or "").lower()
    words = re.findall(r"[^\W_]+|%", bracketed) or [stated]
    if not bracketed and (last := re.split(r"[\W_]+", title)[-1]) in _DAYS_IN.keys() - {"min"}:
        words = [last]
    return " ".join(word for word in words if word not in _PLAIN_WORDS)


def _unknown_unit(table: Table, name: str, words: str, cure: str) -> InputError:
    title = table.title(name)
    return InputError(f'{table.path.name}: the unit "{words}" of "{title}" is not known. {cure}')
