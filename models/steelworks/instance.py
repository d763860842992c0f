"""A plant's times and prices, and their table."""

from __future__ import annotations

from pathlib import Path
from typing import Self

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from sid import InputError, Options
from sid.instances.table import Column, Labels, naming_unread, read_table
from sid.models.steelworks.settings import Settings

MONTH = 30 * 24 * 60.0
"""The minutes that a replication lasts and that the prices pay for."""

_MOST_EVENTS = 1_000_000
_COLUMNS = (Column("parameter", ("name", "key")), Column("value"))


class Instance(Options):
    """The plant's data, in minutes, tonnes and pounds. See docs/models/steelworks.md."""

    blast_furnaces: PositiveInt
    cast_minutes: PositiveFloat
    cast_minutes_sd: NonNegativeFloat
    cast_tonnes: PositiveFloat
    cast_tonnes_sd: NonNegativeFloat
    delivery_minutes: NonNegativeFloat
    torpedo_return_minutes: NonNegativeFloat
    ladle_tonnes: PositiveFloat
    pour_minutes: NonNegativeFloat
    charge_minutes: NonNegativeFloat
    crane_return_minutes: NonNegativeFloat
    heat_minutes: PositiveFloat
    heat_minutes_sd: NonNegativeFloat

    torpedo_price: NonNegativeFloat
    volume_price: NonNegativeFloat
    crane_price: NonNegativeFloat
    furnace_price: NonNegativeFloat
    waste_price: NonNegativeFloat

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        for name in ("cast_minutes", "cast_tonnes", "heat_minutes"):
            if getattr(self, f"{name}_sd") > 3 * getattr(self, name):
                raise ValueError(f"{name}_sd is over three times {name}. Give both in one unit.")
        casts = self.blast_furnaces * max(MONTH / self.cast_minutes, 1)
        if casts * max(self.cast_tonnes / self.ladle_tonnes, 1) > _MOST_EVENTS:
            raise ValueError(
                f"a month would have over {_MOST_EVENTS:,} casts or ladlefuls. Check "
                "blast_furnaces, cast_minutes, cast_tonnes and ladle_tonnes, and their units."
            )
        return self


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table with a row for each parameter."""
    table = read_table(path, _COLUMNS, settings)
    table.require("parameter", "value")
    known, names = list(Instance.model_fields), []
    values = table.numbers("value", minimum=0).tolist()
    for row, label in enumerate(table.texts("parameter")):
        if (place := Labels(known).find(label)) is None:
            raise table.error(row, str(InputError.unknown("parameter", label, known)))
        if known[place] in names:
            raise table.error(row, f"{label} appears twice. Remove one of its rows.")
        names.append(known[place])
    try:
        return Instance(**dict(zip(names, values, strict=True)))
    except InputError as error:
        raise InputError(f"{table.path.name}: {error}") from None
