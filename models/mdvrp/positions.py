"""Coordinates from tables, with the usual mix-ups caught."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sid.core.errors import InputError
from sid.core.shapes import Vector
from sid.instances.table import Column, Table
from sid.models.mdvrp.settings import Settings

AXES = (
    Column("lat", ("latitude", "latitud", "latitudine", "breitengrad")),
    Column("lon", ("longitude", "lng", "long", "longitud", "longitudine", "längengrad")),
    Column("x", ("x coord", "x coordinate", "coord x", "pos x", "easting")),
    Column("y", ("y coord", "y coordinate", "coord y", "pos y", "northing")),
)
_INHABITED_LATITUDES = (-60, 72)
_FAR_DEGREES = 3
_OVERRULE = 'If it is right as it is, set model.coordinates="geographic".'


class Part(NamedTuple):
    """The rows of a table that are hubs, or those that are customers."""

    table: Table
    rows: list[int]


def read_positions(hubs: Part, customers: Part, settings: Settings) -> tuple[Vector | None, bool]:
    """Rows of (x, y) or (longitude, latitude), hubs first, and whether they are the latter."""
    parts = hubs, customers
    if settings.matrix and not all(any(axis.name in p.table for axis in AXES) for p in parts):
        return None, False
    axes = [_axes(part.table) for part in parts]
    blocks = [
        np.column_stack([part.table.numbers(name, part.rows) for name in names])
        for part, names in zip(parts, axes, strict=True)
    ]
    positions = np.vstack(blocks)
    named_degrees = [names[0] == "lon" for names in axes]
    if settings.coordinates is not None:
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
        centre = np.median(blocks[1], axis=0)
        for index in (1, 0):
            _check_range(parts[index], axes[index], blocks[index])
            if settings.coordinates is None:
                _check_plausible(parts[index], axes[index], blocks[index], centre)
    return positions, geographic


def _axes(table: Table) -> tuple[str, str]:
    complete = [pair for pair in (("lon", "lat"), ("x", "y")) if all(a in table for a in pair)]
    if not complete:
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
            cure = 'If they are not degrees, set model.coordinates="planar".'
        raise part.table.error(
            part.rows[index], f"latitude {lat:.10g}, longitude {lon:.10g} is not on Earth. {cure}"
        )


def _check_plausible(part: Part, axes: tuple[str, str], block: Vector, centre: Vector) -> None:
    south, north = _INHABITED_LATITUDES
    lon, lat = block.T
    away, if_swapped = (np.abs(each - centre).max(axis=1) for each in (block, block[:, ::-1]))
    stray = (away > _FAR_DEGREES) & (if_swapped < away / 10)
    polar = ((lat < south) | (lat > north)) & (south <= lon) & (lon <= north)
    null = (away > _FAR_DEGREES) & (lat == 0) & (lon == 0)
    if polar.all() or stray.all():
        where = "near a pole" if polar.all() else "far from the customers"
        raise InputError(
            f"{part.table.path.name}: latitude {lat[0]:g} and longitude {lon[0]:g} lie {where}, "
            f"and look swapped: {_swap(part.table, axes)} {_OVERRULE}"
        )
    for index in np.flatnonzero(stray | null):
        fault = "look swapped" if stray[index] else "look like a failed address search"
        raise part.table.error(
            part.rows[index],
            f"latitude {lat[index]:g} and longitude {lon[index]:g} lie far from the other sites, "
            f"and {fault}. Correct the row. {_OVERRULE}",
        )


def _swap(table: Table, axes: tuple[str, str]) -> str:
    east, north = (f'"{table.title(a)}"' if table.header else table.title(a) for a in axes)
    return f"set {table.key}.lat={east} and {table.key}.lon={north}."
