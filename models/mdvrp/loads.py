"""The customers' volumes and the hubs' capacities, in one unit."""

from __future__ import annotations

import math

from sid import InputError, SidWarning
from sid.instances.table import Column, factor, heading
from sid.models.common.arrays import Vector
from sid.models.mdvrp.positions import CUSTOMER_WORDS, HUB_WORDS, Part
from sid.models.mdvrp.settings import Settings

VOLUME = Column(
    "volume",
    ("demand", "quantity", "qty", "load", "weight"),
    (*(f"{word} demand" for word in CUSTOMER_WORDS), "amount", "size", "kg"),
)
CAPACITY = Column(
    "capacity",
    ("cap", "vehicle capacity", "truck capacity", "max load"),
    (*(f"{word} capacity" for word in HUB_WORDS), "payload"),
)


def read_loads(hubs: Part, customers: Part, settings: Settings) -> tuple[Vector, Vector]:
    """The capacities and the volumes, in the unit of the volumes."""
    room = hubs.table.unit("capacity")
    if room and "volume" not in settings.columns and not settings.capacity:
        _prefer_volumes_like(room, customers)
    capacities, volumes = _amounts(hubs, "capacity", math.inf), _amounts(customers, "volume", 0.0)
    limited = bool(settings.capacity or hubs.table.filled("capacity", hubs.rows))
    loaded = customers.table.filled("volume", customers.rows)
    if limited != loaded:
        _ask_for_the_other(customers if limited else hubs, limited, settings)
    elif limited and not settings.capacity:
        need = customers.table.unit("volume")
        if need and room and not factor(room, need):
            raise InputError(
                f"{customers.table.path.name}: the volumes are in {need} but the capacities in "
                f"{room}. Convert one of the columns, and change its header."
            )
        customers.table.scale("volume", room)  # warns of a unit that is not known
        capacities = capacities * hubs.table.scale("capacity", need)
    return capacities, volumes


def _prefer_volumes_like(unit: str, customers: Part) -> None:
    """A capacity in kg is filled by "Weight (kg)", although another column is headed "Volume"."""
    table, names = customers.table, (*VOLUME.synonyms, *VOLUME.fallbacks, "volume")
    if not factor(table.unit("volume"), unit):
        loads = (table.unused[place] for place in Column("", names).places(table.unused))
        alike = [title for title in loads if factor(heading(title).unit, unit)]
        if len(alike) == 1:
            table.choose("volume", alike[0])


def _amounts(part: Part, name: str, absent: float) -> Vector:
    """A column may be absent or empty, but a gap in it is more likely a slip than a choice."""
    default = None if part.table.filled(name, part.rows) else absent
    return part.table.numbers(name, part.rows, default=default, minimum=0)


def _ask_for_the_other(part: Part, limited: bool, settings: Settings) -> None:
    """With only one of volumes and capacities, an unrecognised column may well be the other."""
    (table, rows), name = part, "volume" if limited else "capacity"
    spare = [title for title in table.unused_numbers(rows) if title not in settings.ignore]
    if spare and (settings.columns | settings.hub_columns).get(name) is not False:
        example = f'"{spare[-1]}"' if table.header else spare[-1]
        message = (
            f"{table.path.name}: there are {'capacities' if limited else 'volumes'}, but the "
            f'column "{name}" is missing. Name it, as in model.columns.{name}={example}. If the '
            f"file has none, set model.columns.{name}=false."
        )
        if limited or not table.header:
            raise InputError(message)
        SidWarning.emit(message)  # hubs often have no capacity
