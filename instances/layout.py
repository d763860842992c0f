"""Which rows of a grid are its header and its data, and which are titles, comments or totals."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from pathlib import Path

from sid.core.errors import InputError, SidWarning
from sid.instances.columns import key_of
from sid.instances.decimals import Cell, is_blank, is_failed, looks_numeric, opens_a_comment, parse
from sid.instances.grid import HEAD, Grid, Row

_TOTAL = re.compile(r"(grand )?(totals?|totale|totaal|sum|summe|suma|gesamt) ?:?", re.IGNORECASE)


def best_header(rows: list[Row], wanted: Mapping[str, str]) -> tuple[int, int]:
    """The most columns that one of the first rows names, and which row that is.

    wanted: for each header's key, the column that it stands for.
    """
    best = 0, 0
    for index, row in enumerate(rows[:HEAD]):
        texts = [cell for cell in row.cells if not looks_numeric(cell)]
        count = len({wanted[key] for key in map(key_of, texts) if key in wanted})
        if count > max(best[0], len(row.cells) - len(texts)):
            best = count, index
    return best


def separate(path: Path, grid: Grid, wanted: Mapping[str, str]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the data below it."""
    header, rows = _split_at_header(grid.rows, wanted)
    if grid.delimiter:
        rows = _without_comments(path, rows)
    if len(rows) > 1 and any(_TOTAL.fullmatch(str(cell)) for cell in rows[-1].cells):
        rows = _without_totals(path, rows, grid.unit)
    elif _ends_in_bare_totals(rows):
        SidWarning.emit(
            f"{path.name}, {grid.unit} {rows[-1].number} adds up the rows above, and was left out "
            "as totals. If it is data, move it up."
        )
        rows = rows[:-1]
    if not rows:
        raise InputError(f"{path.name} has a header but no rows. Add the data below it.")
    if header and grid.delimiter == " " and header.cells[0] == "#" != rows[0].cells[0]:
        header = header._replace(cells=header.cells[len(header.cells) > len(rows[0].cells) :])
    if header and grid.delimiter:
        _check_widths(path, header, rows, grid.delimiter)
    return header, rows


def _split_at_header(rows: list[Row], wanted: Mapping[str, str]) -> tuple[Row | None, list[Row]]:
    count, index = best_header(rows, wanted)
    if count < 2:  # an unfamiliar header is a full row of text just above the first numbers
        numeric = [sum(map(looks_numeric, row.cells)) for row in rows[:HEAD]]
        start = next((i for i, n in enumerate(numeric) if n >= min(2, max(numeric))), 0)
        while start and all(map(is_failed, rows[start - 1].cells)):
            start -= 1
        width = len(rows[start].cells)
        if start and not numeric[start - 1] and len(rows[start - 1].cells) >= min(width, 2):
            index = start - 1
        elif max(numeric):
            while start and len(rows[start - 1].cells) >= max(width, 2):
                start -= 1  # a faulty row of data, not a title
            return None, rows[start:]
    header = rows[index]
    return header, [row for row in rows[index + 1 :] if row.cells != header.cells]


def _without_comments(path: Path, rows: list[Row]) -> list[Row]:
    marked = [row for row in rows if opens_a_comment(row.cells[0])]
    comments = {row.number for row in marked if not any(map(looks_numeric, row.cells))}
    if len(comments) > len(rows) / 2:  # ids such as #1001, in a table of text
        return rows
    data = [row for row in marked if row.number not in comments]
    if 0 < len(data) <= len(rows) / 2:
        SidWarning.emit(
            f'{path.name}, row {data[0].number} begins with "#", but holds numbers and was read '
            "as data. To leave it out, remove it."
        )
    return [row for row in rows if row.number not in comments] if comments else rows


def _without_totals(path: Path, rows: list[Row], unit: str) -> list[Row]:
    """The label alone is no proof: "Total" is also a chain of petrol stations."""
    *above, last = rows
    if any(_adds_up(above, place, cell) for place, cell in enumerate(last.cells)):
        return above
    raise InputError(
        f"{path.name}, {unit} {last.number} looks like totals, but is not the sum of the rows "
        "above. Remove the row and any subtotals. If it is data, move it up."
    )


def _ends_in_bare_totals(rows: list[Row]) -> bool:
    """With no label, every filled cell must be a sum, and of too many rows for a coincidence."""
    if len(rows) < 4:
        return False
    *above, last = rows
    filled = [(place, cell) for place, cell in enumerate(last.cells) if not is_blank(cell)]
    if not filled or len(above[-1].cells) < 2 or not all(looks_numeric(c) for _, c in filled):
        return False
    return all(_adds_up(above, place, cell) for place, cell in filled)


def _adds_up(rows: list[Row], place: int, cell: Cell) -> bool:
    for mark in ".,":
        values = (parse(row.at(place), mark) or 0.0 for row in rows)
        if (total := parse(cell, mark)) and math.isclose(total, sum(values), rel_tol=1e-4):
            return True
    return False


def _check_widths(path: Path, header: Row, rows: list[Row], delimiter: str) -> None:
    """A cell too many or too few would shift the others into the wrong columns."""
    size = len(header.cells)
    for row in rows:
        if len(row.cells) == size:
            continue
        if delimiter == " ":
            cure = "Spaces cannot show which cell is which: save the file with commas."
        elif len(row.cells) > size and row.width != header.width:
            cure = "Put quotes round any value with a comma, or name every column."
        else:
            continue
        raise InputError(
            f"{path.name}, row {row.number}: {len(row.cells)} cells, but the header has {size}. "
            + cure
        )
