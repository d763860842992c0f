"""Sites from one table with a `kind` column, or from a table of customers and one of hubs."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from pathlib import Path

import numpy as np

from sid import InputError, SidWarning
from sid.instances.table import Column, Table, key_of, read_table
from sid.models.mdvrp.costs import read_costs
from sid.models.mdvrp.instance import Customer, Hub
from sid.models.mdvrp.loads import CAPACITY, VOLUME, read_loads
from sid.models.mdvrp.positions import (
    AXES,
    CUSTOMER_WORDS,
    HUB_WORDS,
    SITE_WORDS,
    Part,
    read_positions,
)
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites

_FLAGS = ("is hub", "is depot", "hub", "depot")
_KINDS = {
    **{word + s: True for word in HUB_WORDS for s in ("", "s")},
    **{word + s: False for word in CUSTOMER_WORDS for s in ("", "s")},
}
_ANSWERS = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n", ""), False),
}
_TYPES = ("type", "role", "site type", "node type", "location type")
_KIND = Column("kind", _FLAGS[:2], (*_TYPES, *_FLAGS[2:], "category"))
_COLUMNS = (
    Column(
        "id",
        fallbacks=(
            *(f"{word} {tag}" for tag in ("id", "no", "number") for word in SITE_WORDS),
            *("osm id", "no", "nr", "number", "code", "name", "label"),
            *(word + tag for tag in ("", " name") for word in SITE_WORDS),
        ),
    ),
    *AXES,
    VOLUME,
    CAPACITY,
    Column("vehicles", ("trucks", "vans", "fleet", "fleet size", "num vehicles", "vehicle count")),
    Column(
        "service",
        ("service time", "service duration", "stop time", "dwell time"),
        ("unloading", "unloading time", "unload time"),
    ),
    Column("max_duration", ("shift", "shift length", "max time")),
    Column("cost", ("assignment cost",)),
)
_OF_HUBS = ("capacity", "vehicles", "max_duration")
_HINT = (
    "For rows of name, latitude, longitude and amount: --set model.columns.id=1 "
    "--set model.columns.lat=2 --set model.columns.lon=3 --set model.columns.volume=4 "
    "--set model.columns.capacity=4"
)


def read_sites(path: Path, settings: Settings) -> Sites:
    together = not (settings.hubs or settings.hub_sheet)
    hubs, customers = (_one_table if together else _two_tables)(path, settings)
    hub_ids, customer_ids = _ids(hubs), _ids(customers)
    positions, geographic, unit = read_positions(hubs, customers, settings)
    capacities, volumes = read_loads(hubs, customers, settings)

    fleets = zip(
        hub_ids,
        capacities.tolist(),
        hubs.table.numbers("vehicles", hubs.rows, default=1, minimum=0, whole=True).tolist(),
        hubs.table.minutes("max_duration", hubs.rows, default=math.inf).tolist(),
        strict=True,
    )
    stops = zip(
        customer_ids,
        volumes.tolist(),
        customers.table.minutes("service", customers.rows, default=0.0).tolist(),
        strict=True,
    )
    sites = Sites(
        [Hub(name, capacity, int(count), limit) for name, capacity, count, limit in fleets],
        [Customer(*stop) for stop in stops],
        positions,
        geographic,
        "manhattan" if geographic else "euclidean",
        read_costs(hubs, customers, hub_ids),
        np.argsort(hubs.rows + customers.rows).tolist() if together else None,
        unit=unit,
    )
    if "id" not in settings.columns:
        _warn_of_own_numbers(customers.table)
    return sites


def _two_tables(path: Path, settings: Settings) -> tuple[Part, Part]:
    hub_path = settings.hubs or path
    if hub_path.resolve() == path.resolve() and settings.hub_sheet == settings.sheet:
        raise InputError(
            f"{path.name} cannot be both the customers and the hubs. Name another file with "
            "model.hubs, or two sheets with model.sheet and model.hub_sheet."
        )
    choices = settings.columns
    customers = _read_without(_OF_HUBS, path, settings, hint=_HINT)
    if customers.find(Column("kind", fallbacks=_TYPES)):
        _check_all_customers(customers, settings)
    # A hub's own columns must be found in its file; the rest are only tried there.
    chosen = {name: choices[name] for name in _OF_HUBS if name in choices} | settings.hub_columns
    own = settings.model_copy(update={"hub_columns": chosen})
    hubs = _read_without(("volume", "service"), hub_path, own, prefix="hub_")
    return Part(hubs, list(range(len(hubs)))), Part(customers, list(range(len(customers))))


def _check_all_customers(table: Table, settings: Settings) -> None:
    kinds = _kinds(table)
    for row, kind in enumerate(kinds):
        if kind in ("hub", "depot"):
            raise table.error(
                row, "a hub among the customers. Move the row to the hubs, or drop model.hubs."
            )
    others = sorted({kind for kind in kinds if kind and _KINDS.get(kind) is not False})
    if others and table.title("kind") not in settings.ignore:
        SidWarning.emit(
            f'{table.path.name}: every row is served alike, whatever its "{table.title("kind")}" '
            f"({', '.join(others[:5])}). If that is as you intend, add it to model.ignore."
        )


def _read_without(
    names: tuple[str, ...], path: Path, settings: Settings, prefix: str = "", hint: str = ""
) -> Table:
    """One of two tables, where the columns `names` belong to the other."""
    own = getattr(settings, f"{prefix}columns")
    choices = {name: choice for name, choice in own.items() if name not in names}
    return read_table(
        path,
        [column for column in _COLUMNS if column.name not in names],
        settings.model_copy(update={f"{prefix}columns": choices}),
        prefix=prefix,
        inherited=settings.columns,
        hint=hint,
        of_sites=True,
    )


def _one_table(path: Path, settings: Settings) -> tuple[Part, Part]:
    columns = _COLUMNS if settings.hub_rows else (_KIND, *_COLUMNS)
    table = read_table(path, columns, settings, hint=_HINT, of_sites=True)
    if settings.hub_rows:
        is_hub = [row < settings.hub_rows for row in range(len(table))]
    elif "kind" in table or settings.hub_kind:
        is_hub = _hub_marks(table, settings.hub_kind)
    else:
        spare = f" Unused columns: {', '.join(table.unused[:20])}." if table.unused else ""
        raise InputError(
            f'{path.name} has no hub: the column "kind" is missing. If the first row is the hub, '
            "set model.hub_rows=1. Otherwise give the hubs with model.hubs=FILE or "
            'model.hub_sheet=SHEET, or name a column of "hub" and "customer" with '
            f"model.columns.kind=HEADER.{spare}"
        )
    if all(is_hub) or not any(is_hub):
        cure = (
            "Add one." if any(is_hub) else 'Set the kind of one to "hub", or set model.hubs=FILE.'
        )
        raise InputError(f"{path.name} has no {'customer' if any(is_hub) else 'hub'}. {cure}")
    return (
        Part(table, [row for row, hub in enumerate(is_hub) if hub]),
        Part(table, [row for row, hub in enumerate(is_hub) if not hub]),
    )


def _kinds(table: Table) -> list[str]:
    return [_folded(text) for text in table.texts("kind")]


def _folded(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")


def _hub_marks(table: Table, hub_kind: str | None) -> list[bool]:
    kinds = _kinds(table)
    if hub_kind is not None:
        if _folded(hub_kind) not in kinds:
            raise InputError.unknown("model.hub_kind", hub_kind, set(kinds) - {""})
        return [kind == _folded(hub_kind) for kind in kinds]
    flag = Column("", _FLAGS).places([table.title("kind")])
    meanings = _KINDS | _ANSWERS if flag else _KINDS
    for row, kind in enumerate(kinds):
        if kind not in meanings:
            found = ", ".join(each for each, _ in Counter(filter(None, kinds)).most_common(40))
            raise table.error(
                row,
                f'kind "{kind}" is neither "hub" nor "customer". Correct it, or '
                f"set model.hub_kind to the hubs' kind (the rest are customers). Kinds: {found}.",
            )
    return [meanings[kind] for kind in kinds]


def _ids(part: Part) -> list[str]:
    """Ids must differ, but names need not: a second "Aldi" is told apart by its row."""
    table, rows = part
    if "id" not in table:
        return [str(row + 1) for row in rows]
    named = not table.header or key_of(table.title("id")).endswith(("name", "label"))
    texts, seen = table.texts("id"), dict[str, int]()
    for row in rows:
        name = texts[row]
        if named and (not name or name in seen):
            name = f"{name} ({table.place(row).rpartition(', ')[2]})".lstrip()
        if not name or seen.setdefault(name, row) != row:
            fault = f'duplicate id "{name}" (see {table.place(seen[name])})' if name else "no id"
            raise table.error(
                row,
                f"{fault}. Give each its own, or number the rows with {table.key}.id=false.",
            )
    return list(seen)


def _warn_of_own_numbers(table: Table) -> None:
    """A plan in our row numbers would be misread by whoever has numbered the rows otherwise."""
    if "id" not in table and table.header and table.header[0] in table.unused_numbers([0]):
        SidWarning.emit(
            f"{table.path.name} has no id column, so the plan counts its rows from 1. If "
            f'"{table.header[0]}" holds the ids, set model.columns.id="{table.header[0]}"; if '
            "not, set model.columns.id=false."
        )
