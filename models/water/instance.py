"""A network, the pipes on offer, and the pressure to keep."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.table import Column, Table, factor, heading, naming_unread, read_table
from sid.models.common.arrays import Vector
from sid.models.water.network import Network, Units, read_network
from sid.models.water.settings import Settings

_DEFAULT_HEAD = 20.0
"""Metres of water: enough to reach the taps of a house with a few storeys."""
_PRICES = ("cost", "price", "unit cost", "unit price")
_LENGTHS = ("mm", "cm", "m", "km", "in", "ft", "mi")
_COLUMNS = (
    Column("diameter", ("size", "bore")),
    Column("cost", (*_PRICES, *(f"{name} per {unit}" for name in _PRICES for unit in _LENGTHS))),
)


@dataclass(frozen=True, eq=False)
class Instance:
    """A network and its catalogue of pipes, from the narrowest. All is in the network's units."""

    network: Network
    diameters: Vector
    prices: Vector
    min_pressure: float

    @property
    def costs(self) -> Vector:
        """Of each pipe (row) in each size (column)."""
        return np.array([pipe.length * self.prices for pipe in self.network.pipes])


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read an EPANET input file and its catalogue of pipes."""
    path, settings = Path(path), settings or Settings()
    network = read_network(path)
    table = read_table(settings.catalogue or _catalogue_beside(path), _COLUMNS, settings)
    least = settings.min_pressure
    if least is None:
        least = _DEFAULT_HEAD * network.units.metre_of_water
    return Instance(network, *_catalogue(table, network.units), least)


def _catalogue_beside(path: Path) -> Path:
    names = (f"{path.stem}-pipes.csv", "pipes.csv")
    for name in names:
        if path.with_name(name).is_file():
            return path.with_name(name)
    raise InputError(
        f"{path.name} has no catalogue of pipes. Put a table with the columns diameter and cost "
        f"beside it as {' or '.join(names)}, or name one with model.catalogue=FILE."
    )


def _catalogue(table: Table, units: Units) -> tuple[Vector, Vector]:
    table.require("diameter", "cost")
    diameters = table.numbers("diameter", minimum=0)
    diameters *= table.scale("diameter", units.diameter, strict=True)
    prices = table.numbers("cost", minimum=0) * _per_length(table, units.length)
    for row, diameter in enumerate(diameters):
        if not diameter:
            raise table.error(row, "diameter is 0, but this model builds every pipe. Correct it.")
        if diameter in diameters[:row]:
            raise table.error(row, "this diameter is listed twice. Keep one of its rows.")
    order = diameters.argsort()
    return diameters[order].round(9), prices[order]


def _per_length(table: Table, length: str) -> float:
    """The factor that makes a price one for the network's unit of length."""
    title = table.title("cost")
    _, unit, per, _ = heading(title)
    scale = factor(length, per or unit)
    if scale is None and re.search(r"/|per[ _]", title.lower()):
        raise InputError(
            f'{table.path.name}: the unit of "{title}" is not known. Give the price of one '
            f"{', '.join(_LENGTHS[:-1])} or {_LENGTHS[-1]}, with no number before the unit."
        )
    return scale or 1.0
