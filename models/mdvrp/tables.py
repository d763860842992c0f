"""Sites from one table with a `kind` column, or from a table of customers and one of hubs."""

from __future__ import annotations

import math
import unicodedata
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from sid import InputError, SidWarning
from sid.instances.table import Column, ColumnChoices, Table, key_of, read_table
from sid.models.common.arrays import Vector
from sid.models.mdvrp.instance import Customer, Hub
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
    Column(
        "volume",
        ("demand", "quantity", "qty", "load", "weight"),
        (*(f"{word} demand" for word in CUSTOMER_WORDS), "amount", "size", "kg"),
    ),
    Column(
        "capacity",
        ("cap", "vehicle capacity", "truck capacity", "max load"),
        tuple(f"{word} capacity" for word in HUB_WORDS),
    ),
    Column("vehicles", ("trucks", "vans", "fleet", "fleet size", "num vehicles", "vehicle count")),
    Column("service", ("service time", "service duration", "stop time", "dwell time")),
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
    positions, geographic = read_positions(hubs, customers, settings)

    fleets = zip(
        hub_ids,
        _amounts(hubs, "capacity", math.inf).tolist(),
        hubs.table.numbers("vehicles", hubs.rows, default=1, minimum=0, whole=True).tolist(),
        hubs.table.minutes("max_duration", hubs.rows, default=math.inf).tolist(),
        strict=True,
    )
    stops = zip(
        customer_ids,
        _amounts(customers, "volume", 0.0).tolist(),
        customers.table.minutes("service", customers.rows, default=0.0).tolist(),
        strict=True,
    )
    sites = Sites(
        [Hub(name, capacity, int(count), limit) for name, capacity, count, limit in fleets],
        [Customer(*stop) for stop in stops],
        positions,
        geographic,
        "manhattan" if geographic else "euclidean",
        _costs(hubs, customers, hub_ids),
        np.argsort(hubs.rows + customers.rows).tolist() if together else None,
    )
    _check_loads(hubs, customers, settings)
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
    own = settings.model_copy(update={"columns": _without(choices, _OF_HUBS)})
    customers = read_table(path, _COLUMNS, own, hint=_HINT, of_sites=True)
    if customers.find(Column("kind", fallbacks=_TYPES)):
        for row, kind in enumerate(_kinds(customers)):
            if kind in ("hub", "depot"):
                raise customers.error(
                    row, "a hub among the customers. Remove the row, or drop model.hubs."
                )
    # A hub's own columns must be found in its file; the rest are only tried there.
    chosen = {name: choices[name] for name in _OF_HUBS if name in choices} | settings.hub_columns
    own = settings.model_copy(update={"hub_columns": chosen})
    inherited = _without(choices, ("volume", "service"))
    hubs = read_table(hub_path, _COLUMNS, own, prefix="hub_", inherited=inherited, of_sites=True)
    return Part(hubs, list(range(len(hubs)))), Part(customers, list(range(len(customers))))


def _without(choices: ColumnChoices, names: tuple[str, ...]) -> ColumnChoices:
    return choices | dict.fromkeys(names, False)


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
                f'kind "{kind}" is neither "hub" nor "customer". Correct or remove the row, or '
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
        warnings.warn(
            f"{table.path.name} has no id column, so the plan counts its rows from 1. If "
            f'"{table.header[0]}" holds the ids, set model.columns.id="{table.header[0]}"; if '
            "not, set model.columns.id=false.",
            SidWarning,
            stacklevel=2,
        )


def _amounts(part: Part, name: str, absent: float) -> Vector:
    """A column may be absent or empty, but a gap in it is more likely a slip than a choice."""
    default = None if part.table.filled(name, part.rows) else absent
    return part.table.numbers(name, part.rows, default=default, minimum=0)


def _check_loads(hubs: Part, customers: Part, settings: Settings) -> None:
    """With only one of volumes and capacities, an unrecognised column may well be the other."""
    limited = settings.capacity or hubs.table.filled("capacity", hubs.rows)
    loaded = customers.table.filled("volume", customers.rows)
    if limited and loaded:
        need, room = customers.table.unit("volume"), hubs.table.unit("capacity")
        if need and room and need != room and not settings.capacity:
            raise InputError(
                f"The volumes are in {need} but the capacities in {room}. Convert one of the "
                "columns, and change its header."
            )
    if bool(limited) == loaded:
        return
    (table, rows), name = (customers, "volume") if limited else (hubs, "capacity")
    spare = table.unused_numbers(rows)
    if spare and (settings.columns | settings.hub_columns).get(name) is not False:
        example = f'"{spare[-1]}"' if table.header else spare[-1]
        message = (
            f"{table.path.name}: there are {'capacities' if limited else 'volumes'}, but the "
            f'column "{name}" is missing. Name it, as in model.columns.{name}={example}, or do '
            f"without: model.columns.{name}=false."
        )
        if limited or not table.header:
            raise InputError(message)
        warnings.warn(message, SidWarning, stacklevel=2)  # hubs often have no capacity


def _costs(hubs: Part, customers: Part, hub_ids: list[str]) -> Vector | float:
    """A hub's cost, plus the customer's, plus that in the customer's column "cost HUB"."""
    table = customers.table
    pairs = [f"cost {name}" for name in hub_ids]
    found = [table.find(Column(name)) for name in pairs]
    if not (any(found) or any(part.table.filled("cost", part.rows) for part in (hubs, customers))):
        return 1.0
    by_hub, by_customer = (p.table.numbers("cost", p.rows, default=0.0) for p in (hubs, customers))
    by_pair = np.column_stack([table.numbers(name, customers.rows, default=0.0) for name in pairs])
    return by_pair + by_hub + by_customer[:, None]
