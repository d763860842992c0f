"""Sites from one table with a `kind` column, or from a table of customers and one of hubs."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path

import numpy as np

from sid.core.errors import InputError, unknown
from sid.core.shapes import Vector
from sid.instances.table import Column, ColumnChoices, Table, read_table
from sid.models.mdvrp.instance import Customer, Hub, check_site_count
from sid.models.mdvrp.positions import AXES, Part, read_positions
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.sites import Sites

_HUB_WORDS = ("hub", "depot", "warehouse", "dc", "base")
_CUSTOMER_WORDS = ("customer", "client", "stop", "delivery", "order")
_SITE_WORDS = (*_CUSTOMER_WORDS, *_HUB_WORDS, "site", "node", "location")
_FLAGS = ("is hub", "is depot", "hub", "depot")
_KINDS = {
    **{word + s: True for word in _HUB_WORDS for s in ("", "s")},
    **{word + s: False for word in _CUSTOMER_WORDS for s in ("", "s")},
}
_ANSWERS = {
    **dict.fromkeys(("1", "true", "yes", "y", "x"), True),
    **dict.fromkeys(("0", "false", "no", "n", ""), False),
}
_KIND = Column(
    "kind", ("type", "role", "site type", "node type", "location type"), (*_FLAGS, "category")
)
_COLUMNS = (
    Column(
        "id",
        fallbacks=(
            *(f"{word} {tag}" for tag in ("id", "no", "number") for word in _SITE_WORDS),
            *("osm id", "no", "nr", "number", "code", "name", "label"),
            *(word + tag for tag in ("", " name") for word in _SITE_WORDS),
        ),
    ),
    *AXES,
    Column("volume", ("demand", "quantity", "qty", "load", "weight"), ("amount", "size", "kg")),
    Column("capacity", ("cap", "vehicle capacity", "truck capacity", "max load")),
    Column("vehicles", ("trucks", "vans", "fleet", "fleet size", "num vehicles", "vehicle count")),
    Column("service", ("service time", "service duration", "stop time", "dwell time")),
    Column("max_duration", ("shift", "shift length", "max time")),
    Column("cost", ("assignment cost",)),
)
_OF_HUBS = ("capacity", "vehicles", "max_duration")
_HINT = (
    "For rows of name, latitude, longitude and amount: --set model.columns.lat=2 "
    "--set model.columns.lon=3 --set model.columns.volume=4 --set model.columns.capacity=4"
)


def read_sites(path: Path, settings: Settings) -> Sites:
    hubs, customers = (_two_tables if settings.hubs else _one_table)(path, settings)
    together = hubs.table is customers.table
    hub_ids = _ids(hubs.table)
    customer_ids = hub_ids if together else _ids(customers.table)
    hub_ids = [hub_ids[row] for row in hubs.rows]
    positions, geographic = read_positions(hubs, customers, settings)

    fleets = zip(
        hub_ids,
        _amounts(hubs, "capacity", math.inf).tolist(),
        hubs.table.numbers("vehicles", hubs.rows, default=1, minimum=0, whole=True).tolist(),
        hubs.table.minutes("max_duration", hubs.rows, default=math.inf).tolist(),
        strict=True,
    )
    stops = zip(
        [customer_ids[row] for row in customers.rows],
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
    limited = settings.capacity or hubs.table.filled("capacity", hubs.rows)
    loaded = customers.table.filled("volume", customers.rows)
    if limited and not loaded:
        _refuse_half(customers, "volume", "capacities", settings)
    if loaded and not limited and not hubs.table.header:
        _refuse_half(hubs, "capacity", "volumes", settings)
    return sites


def _two_tables(path: Path, settings: Settings) -> tuple[Part, Part]:
    assert settings.hubs is not None
    choices = settings.columns
    own = settings.model_copy(update={"columns": _without(choices, _OF_HUBS)})
    customers = read_table(path, _COLUMNS, own, hint=_HINT)
    # A hub's own columns must be found in its file; the rest are only tried there.
    chosen = {name: choices[name] for name in _OF_HUBS if name in choices} | settings.hub_columns
    own = settings.model_copy(update={"hub_columns": chosen})
    inherited = _without(choices, ("volume", "service"))
    hubs = read_table(settings.hubs, _COLUMNS, own, prefix="hub_", inherited=inherited)
    check_site_count(len(hubs) + len(customers))
    return Part(hubs, list(range(len(hubs)))), Part(customers, list(range(len(customers))))


def _without(choices: ColumnChoices, names: tuple[str, ...]) -> ColumnChoices:
    return choices | dict.fromkeys(names, False)


def _one_table(path: Path, settings: Settings) -> tuple[Part, Part]:
    columns = _COLUMNS if settings.hub_rows else (_KIND, *_COLUMNS)
    table = read_table(path, columns, settings, hint=_HINT)
    check_site_count(len(table))
    if settings.hub_rows:
        is_hub = [row < settings.hub_rows for row in range(len(table))]
    elif "kind" in table or settings.hub_kind:
        is_hub = _hub_marks(table, settings.hub_kind)
    else:
        spare = f" Unused columns: {', '.join(table.unused[:20])}." if table.unused else ""
        raise InputError(
            f'{path.name} has no hub: the column "kind" is missing. If the first row is the hub, '
            "set model.hub_rows=1. Otherwise give a file of hubs with model.hubs=FILE, or name a "
            f'column of "hub" and "customer" with model.columns.kind=HEADER.{spare}'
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


def _hub_marks(table: Table, hub_kind: str | None) -> list[bool]:
    kinds = [text.casefold() for text in table.texts("kind")]
    if hub_kind is not None:
        if hub_kind.casefold() not in kinds:
            raise unknown("model.hub_kind", hub_kind, set(kinds) - {""})
        return [kind == hub_kind.casefold() for kind in kinds]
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


def _ids(table: Table) -> list[str]:
    if "id" not in table:
        return [str(row + 1) for row in range(len(table))]
    ids, seen = table.texts("id"), dict[str, int]()
    for row, name in enumerate(ids):
        if not name or seen.setdefault(name, row) != row:
            fault = f'duplicate id "{name}" (see {table.place(seen[name])})' if name else "no id"
            raise table.error(
                row,
                f"{fault}. Give each its own, or number the rows with {table.key}.id=false.",
            )
    return ids


def _amounts(part: Part, name: str, absent: float) -> Vector:
    """A column may be absent or empty, but a gap in it is more likely a slip than a choice."""
    default = None if part.table.filled(name, part.rows) else absent
    return part.table.numbers(name, part.rows, default=default, minimum=0)


def _refuse_half(part: Part, name: str, other: str, settings: Settings) -> None:
    """With only one of volumes and capacities, an unrecognised column may well be the other."""
    table = part.table
    spare = table.unused_numbers(part.rows)
    if spare and (settings.columns | settings.hub_columns).get(name) is not False:
        example = f'"{spare[0]}"' if table.header else spare[0]
        raise InputError(
            f'{table.path.name}: there are {other}, but the column "{name}" is missing. Name it '
            f"with model.columns.{name}={example}, or do without: model.columns.{name}=false."
        )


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
