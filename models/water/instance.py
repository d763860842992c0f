"""A network, the pipes on offer, and the pressure to keep."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.table import Column, Table, read_table
from sid.models.common.arrays import Vector
from sid.models.water.network import Network, Units, read_network
from sid.models.water.settings import Settings

_DEFAULT_HEAD = 20.0
"""Metres of water: enough to reach the taps of a house with a few storeys."""
_METRES_IN = {
    **dict.fromkeys(("mm", "millimetres", "millimeters"), 0.001),
    "cm": 0.01,
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters"), 1.0),
    "km": 1000.0,
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}


def _column(*names: str, link: str = "") -> Column:
    """Each name may be followed by a unit of length."""
    with_units = (f"{name} {link} {unit}" for name in names for unit in _METRES_IN)
    return Column(names[0], (*names[1:], *with_units))


_COLUMNS = (
    _column("diameter", "size", "bore"),
    _column("cost", "price", "unit cost", "unit price", link="per"),
)


@dataclass(frozen=True, eq=False)
class Instance:
    """diameters, prices: the catalogue, from the narrowest. All is in the network's units."""

    network: Network
    diameters: Vector
    prices: Vector
    min_pressure: float

    @property
    def costs(self) -> Vector:
        """Of each pipe (row) in each size (column)."""
        return np.array([pipe.length * self.prices for pipe in self.network.pipes])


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
    diameters = table.numbers("diameter", minimum=0) * _scale(table, "diameter", units.diameter)
    prices = table.numbers("cost", minimum=0) / _scale(table, "cost", units.length)
    for row, diameter in enumerate(diameters):
        if not diameter:
            raise table.error(row, "diameter is 0, but every pipe is built. Remove the row.")
        if diameter in diameters[:row]:
            raise table.error(row, "this diameter is listed twice. Keep one of its rows.")
    order = diameters.argsort()
    return diameters[order].round(9), prices[order]


def _scale(table: Table, name: str, own_unit: str) -> float:
    """The unit of length that ends the column's header, in the network's own unit."""
    title = table.title(name).lower()
    *_, unit = "", *re.findall(r"[^\W_]+", title)
    names_a_unit = re.search(r"[(\[]" if name == "diameter" else r"/|per[ _]", title)
    if names_a_unit and (unit not in _METRES_IN or re.search(r"(/|per)[ _]*\d", title)):
        raise InputError(
            f'{table.path.name}: the unit of "{table.title(name)}" is not known. '
            "End the header in mm, cm, m, km, in or ft, with no number before it."
        )
    return _METRES_IN.get(unit, _METRES_IN[own_unit]) / _METRES_IN[own_unit]
