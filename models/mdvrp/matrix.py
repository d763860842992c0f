"""Travel times from a file: a square of minutes, or rows of from, to and minutes."""

from __future__ import annotations

from collections import Counter
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np

from sid import InputError, SidWarning
from sid.instances.table import (
    Column,
    Grid,
    Labels,
    Table,
    TableSettings,
    factor,
    heading,
    looks_numeric,
    read_grid,
    read_table,
)
from sid.models.common.arrays import Indices, Vector
from sid.models.mdvrp.sites import Sites
from sid.models.mdvrp.speeds import question_speeds

_LEGS = (
    Column("from", ("origin", "source", "from id", "origin id")),
    Column("to", ("destination", "target", "to id", "destination id")),
    Column("minutes", ("time", "travel time", "duration", "seconds", "hours")),
)


def read_matrix(path: Path, sites: Sites, settings: TableSettings) -> Vector:
    read = partial(read_grid, path, lambda _: 0, encoding=settings.encoding)
    if any(all(column.places(row.cells) for column in _LEGS[:2]) for row in read(first=50).rows):
        table = read_table(path, _LEGS, settings.model_copy(update={"columns": {}, "sheet": None}))
        minutes, unit = _from_legs(table, sites), table.unit("minutes")
    else:
        grid = read()
        unit = _stated_unit(path, grid, len(sites.ids))
        minutes = _from_square(path, grid, sites, settings.decimal) * (factor(unit, "min") or 1.0)
    np.fill_diagonal(minutes, 0)
    for i, j in np.argwhere(np.isnan(minutes))[:1]:
        raise InputError(
            f'{path.name} has no time from "{sites.ids[i]}" to "{sites.ids[j]}". Add it.'
        )
    question_speeds(path, minutes, sites, unit)
    return minutes


def _stated_unit(path: Path, grid: Grid, size: int) -> str | None:
    """The unit of time that a square names in its top left cell, or in a title above it."""
    titles = [*takewhile(lambda row: len(row.cells) == 1, grid.rows)]
    body = [row for row in grid.rows if len(row.cells) > 1]
    has_corner = body and len(body[-1].cells) > size  # or else that cell is a site's id
    for row in (*(body[:1] if has_corner else ()), *titles):
        text = str(row.at(0))
        unit = heading(text).unit or heading(f"times ({text})").unit
        if factor(unit, "min"):
            return unit
        if factor(unit, "m") or "distance" in text.lower():
            SidWarning.emit(
                f'{path.name} is headed "{text[:60]}", but its numbers are read as minutes. If '
                "they are distances, divide them by a speed first."
            )
    return None


def _from_legs(table: Table, sites: Sites) -> Vector:
    if "minutes" not in table:
        raise InputError(f'{table.path.name}: the column "minutes" is missing. Add or rename it.')
    starts, ends = (_sites_named(table.path, table.texts(end), sites) for end in ("from", "to"))
    for site in np.setdiff1d(range(len(sites.ids)), np.union1d(starts, ends)):
        for row in np.flatnonzero(starts < 0)[:1].tolist():
            raise table.error(
                row,
                f'"{table.texts("from")[row]}" is not a site, and no row names the site '
                f'"{sites.ids[site]}". Spell the ids as in the file of sites.',
            )
    rows = np.flatnonzero((starts >= 0) & (ends >= 0))
    legs, times = (starts[rows], ends[rows]), table.minutes("minutes")[rows]
    minutes = np.full((len(sites.ids), len(sites.ids)), np.nan)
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
        labelled = width > size  # or else the rows follow the order of the header
        named = enumerate(_sites_named(path, table.header, sites).tolist())
        ends = {place: site for place, site in named if site >= 0 and place >= labelled}
        labels = table.texts("column 1") if labelled else table.header
        named = enumerate(_sites_named(path, labels, sites).tolist())
        starts = {row: site for row, site in named if site >= 0}
        for found in (Counter(ends.values()), Counter(starts.values())):
            for name in (name for site, name in enumerate(sites.ids) if found[site] != 1):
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


def _sites_named(path: Path, labels: list[str], sites: Sites) -> Indices:
    """The number of the site that each label names, or -1."""
    if len(set(sites.ids)) < len(sites.ids):
        raise InputError(
            f"A hub and a customer share an id, so the labels in {path.name} cannot tell them "
            "apart. Give every site its own id, or give a square of bare numbers."
        )
    find = Labels(sites.ids).find
    numbers = {label: site for label in set(labels) if (site := find(label)) is not None}
    return np.array([numbers.get(label, -1) for label in labels], dtype=np.intp)
