"""Coordinates from tables, with the usual mix-ups caught."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from sid import InputError
from sid.instances.table import Column, Table, factor
from sid.models.common.arrays import Vector
from sid.models.mdvrp.degrees import degrees
from sid.models.mdvrp.settings import Settings

HUB_WORDS = ("hub", "depot", "warehouse", "dc", "base")
CUSTOMER_WORDS = ("customer", "client", "stop", "delivery", "order")
SITE_WORDS = (*CUSTOMER_WORDS, *HUB_WORDS, "site", "node", "location")
AXES = (
    Column(
        "lat",
        ("latitude", "latitud", "latitudine", "breitengrad"),
        tuple(f"{site} {axis}" for site in (*SITE_WORDS, "gps") for axis in ("lat", "latitude")),
    ),
    Column(
        "lon",
        ("longitude", "lng", "long", "longitud", "longitudine", "längengrad"),
        tuple(
            f"{s} {a}" for s in (*SITE_WORDS, "gps") for a in ("lon", "lng", "long", "longitude")
        ),
    ),
    Column("x", ("x coord", "x coordinate", "coord x", "pos x", "easting")),
    Column("y", ("y coord", "y coordinate", "coord y", "pos y", "northing")),
)
_BOTH_AXES = Column("coordinates", ("coords", "lat lon", "lat lng", "lat long", "wkt", "geometry"))
_SIDES = {"lat": "NS", "lon": "EW"}
_INHABITED_LATITUDES = (-60, 72)
_FAR_DEGREES = 3
_OVERRULE = 'If it is right as it is, set model.coordinates="geographic".'


class Part(NamedTuple):
    """The rows of a table that are hubs, or those that are customers."""

    table: Table
    rows: list[int]


class Positions(NamedTuple):
    """points: (x, y) or (longitude, latitude), hubs first. unit: of planar ones, if named."""

    points: Vector | None
    geographic: bool
    unit: str | None


def read_positions(hubs: Part, customers: Part, settings: Settings) -> Positions:
    parts = hubs, customers
    if settings.matrix and not all(any(axis.name in p.table for axis in AXES) for p in parts):
        return Positions(None, False, None)
    axes = [_axes(part.table) for part in parts]
    units = (part.table.unit(name) for part in parts for name in "xy")
    planar = all(names == ("x", "y") for names in axes) and settings.coordinates != "geographic"
    unit = next((each for each in units if factor(each, "m")), None) if planar else None
    blocks = [
        np.column_stack([_coordinates(part, name, unit, settings) for name in names])
        for part, names in zip(parts, axes, strict=True)
    ]
    positions = np.vstack(blocks)
    named_degrees = [names[0] == "lon" for names in axes]
    if settings.coordinates is not None or unit:
        geographic = settings.coordinates == "geographic"
    elif all(named_degrees) or (settings.roads and _fit_degrees(positions)):
        geographic = True
    elif any(named_degrees) or (
        _fit_degrees(positions) and (positions % 1).any() and not settings.matrix
    ):
        table = parts[named_degrees.index(False)].table
        raise InputError(
            f"{table.path.name}: x and y could be planar, or longitude and latitude. "
            'Set model.coordinates="planar" or model.coordinates="geographic".'
        )
    else:
        geographic = False
    if geographic:
        centre = np.quantile(blocks[1], 0.5, axis=0, method="lower")
        for index in (1, 0):
            _check_range(parts[index], axes[index], blocks[index])
            if settings.coordinates is None:
                _check_plausible(parts[index], axes[index], blocks[index], centre)
    return Positions(positions, geographic, unit)


def _coordinates(part: Part, axis: str, unit: str | None, settings: Settings) -> Vector:
    angle = axis in _SIDES and settings.coordinates != "planar"
    notation = partial(degrees, _SIDES[axis]) if angle else None
    return part.table.numbers(axis, part.rows, notation=notation) * part.table.scale(axis, unit)


def _axes(table: Table) -> tuple[str, str]:
    complete = [pair for pair in (("lon", "lat"), ("x", "y")) if all(a in table for a in pair)]
    if not complete:
        for place in _BOTH_AXES.places(table.header):
            raise InputError(
                f'{table.path.name}: "{table.header[place]}" holds both coordinates. Split it '
                "into the columns lat and lon, or x and y."
            )
        table.require(*(("x", "y") if "x" in table or "y" in table else ("lat", "lon")))
    return complete[0]


def _fit_degrees(positions: Vector) -> bool:
    return bool((np.abs(positions) <= (180, 90)).all() or (np.abs(positions) <= (90, 180)).all())


def _check_range(part: Part, axes: tuple[str, str], block: Vector) -> None:
    outside = (np.abs(block) > (180, 90)).any(axis=1)
    if outside.any():
        index = int(outside.argmax())
        lon, lat = block[index]
        if not outside.all():
            cure = "Correct the row: are the two swapped, or is a decimal mark missing?"
        elif _fit_degrees(block):
            cure = f"They look swapped: {_swap(part.table, axes)}"
        else:
            cure = (
                "If a spreadsheet has dropped the decimal marks, restore them. "
                'If they are not degrees, set model.coordinates="planar".'
            )
        raise part.table.error(
            part.rows[index], f"latitude {lat:.10g}, longitude {lon:.10g} is not on Earth. {cure}"
        )


def _check_plausible(part: Part, axes: tuple[str, str], block: Vector, centre: Vector) -> None:
    south, north = _INHABITED_LATITUDES
    lon, lat = block.T
    away, if_swapped, if_signed = (
        np.abs((offset + 180) % 360 - 180).max(axis=1)
        for offset in (block - centre, block[:, ::-1] - centre, np.abs(block) - np.abs(centre))
    )
    stray = (away > _FAR_DEGREES) & (if_swapped < away / 10)
    polar = ((lat < south) | (lat > north)) & (south <= lon) & (lon <= north)
    null = (away > _FAR_DEGREES) & (lat == 0) & (lon == 0)
    mirrored = (away > 10) & (if_signed < 1)  # nearer, they may well straddle Greenwich
    if polar.all():
        raise InputError(
            f"{part.table.path.name}: latitude {lat[0]:g} and longitude {lon[0]:g} lie near a "
            f"pole, and look swapped: {_swap(part.table, axes)} {_OVERRULE}"
        )
    if stray.all() and part.table.key != "model.columns":
        raise InputError(
            f"{part.table.path.name}: latitude {lat[0]:g} and longitude {lon[0]:g} lie far from "
            "the customers, so one of the files has them swapped. If it is this one, "
            f"{_swap(part.table, axes)} If it is the customers', swap its headers. {_OVERRULE}"
        )
    for index in np.flatnonzero(stray | null | mirrored):
        fault = "look swapped" if stray[index] else "look like a failed address search"
        fault = "seem to have a wrong sign" if mirrored[index] else fault
        raise part.table.error(
            part.rows[index],
            f"latitude {lat[index]:g} and longitude {lon[index]:g} lie far from the other sites, "
            f"and {fault}. Correct the row. {_OVERRULE}",
        )


def _swap(table: Table, axes: tuple[str, str]) -> str:
    east, north = (f'"{table.title(a)}"' if table.header else table.title(a) for a in axes)
    return f"set {table.key}.lat={east} and {table.key}.lon={north}."
