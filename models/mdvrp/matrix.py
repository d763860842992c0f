"""Travel times from a file: a square of minutes, or rows of from, to and minutes."""

from __future__ import annotations

from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.table import (
    Column,
    Grid,
    Table,
    TableSettings,
    looks_numeric,
    read_grid,
    read_table,
)
from sid.models.common.arrays import Vector
from sid.models.mdvrp.sites import Sites

_LEGS = (
    Column("from", ("origin", "source", "from id", "origin id")),
    Column("to", ("destination", "target", "to id", "destination id")),
    Column("minutes", ("time", "travel time", "duration", "seconds", "hours")),
)


def read_matrix(path: Path, sites: Sites, settings: TableSettings) -> Vector:
    read = partial(read_grid, path, lambda _: 0, encoding=settings.encoding)
    if any(all(column.places(row.cells) for column in _LEGS[:2]) for row in read(first=5).rows):
        own = TableSettings(decimal=settings.decimal, encoding=settings.encoding)
        minutes = _from_legs(read_table(path, _LEGS, own), sites)
    else:
        minutes = _from_square(path, read(), sites, settings.decimal)
    np.fill_diagonal(minutes, 0)
    for i, j in np.argwhere(np.isnan(minutes))[:1]:
        raise InputError(
            f'{path.name} has no time from "{sites.ids[i]}" to "{sites.ids[j]}". Add it.'
        )
    return minutes


def _from_legs(table: Table, sites: Sites) -> Vector:
    if "minutes" not in table:
        raise InputError(f'{table.path.name}: the column "minutes" is missing. Add or rename it.')
    numbers = _numbers(table.path, sites)
    starts, ends = (
        np.array([numbers.get(name, -1) for name in table.texts(end)]) for end in ("from", "to")
    )
    rows = np.flatnonzero((starts >= 0) & (ends >= 0))
    legs, times = (starts[rows], ends[rows]), table.minutes("minutes")[rows]
    minutes = np.full((len(numbers), len(numbers)), np.nan)
    minutes[legs] = times
    for row in rows[minutes[legs] != times].tolist():
        start, end = sites.ids[starts[row]], sites.ids[ends[row]]
        raise table.error(row, f'another row has another time from "{start}" to "{end}". Keep one.')
    return minutes


def _from_square(path: Path, grid: Grid, sites: Sites, decimal: str | None) -> Vector:
    size = len(sites.ids)
    rows = [row for row in grid.rows if len(row.cells) > 1]  # the others are titles
    width = max((len(row.cells) for row in rows), default=0)
    if len(rows) == width == size and looks_numeric(rows[0].at(0)):
        table = Table(path, grid._replace(rows=rows), [], _places(range(size)), decimal)
        order = sites.listed or list(range(size))
        starts, ends = dict(enumerate(order)), dict(enumerate(order))
    elif len(rows) > size and width >= size:
        top = rows[0].cells
        table = Table(path, grid._replace(rows=rows[1:]), top, _places(range(width)), decimal)
        numbers = _numbers(path, sites)
        labelled = width > size  # or else the rows follow the order of the header
        ends = {p: numbers[t] for p, t in enumerate(table.header) if t in numbers and p >= labelled}
        labels = table.texts("column 1") if labelled else table.header
        starts = {row: numbers[label] for row, label in enumerate(labels) if label in numbers}
        for found in (Counter(ends.values()), Counter(starts.values())):
            for name in (name for name, site in numbers.items() if found[site] != 1):
                raise InputError(
                    f'{path.name} must name the site "{name}" once in its first row and once in '
                    f"its first column. Label them with the sites' ids, or give {size} by {size} "
                    "bare numbers."
                )
    else:
        raise InputError(
            f"{path.name} has {len(rows)} rows and {width} columns, but there are {size} sites. "
            "Give a row and a column for each, with their ids on both or on neither."
        )
    minutes = np.empty((size, size))
    for place, end in ends.items():
        times = table.numbers(f"column {place + 1}", starts, default=np.nan, minimum=0)
        minutes[list(starts.values()), end] = times
    return minutes


def _places(places: range) -> dict[str, int]:
    return {f"column {place + 1}": place for place in places}


def _numbers(path: Path, sites: Sites) -> dict[str, int]:
    numbers = {name: site for site, name in enumerate(sites.ids)}
    if len(numbers) < len(sites.ids):
        raise InputError(
            f"A hub and a customer share an id, so the labels in {path.name} cannot tell them "
            "apart. Give every site its own id, or give a square of bare numbers."
        )
    return numbers
