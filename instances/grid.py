"""A file's cells as rows: delimited text, a workbook, or GeoJSON points."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sid.core.errors import InputError
from sid.instances import limits
from sid.instances.decimals import Cell, looks_numeric, opens_a_comment
from sid.instances.geojson import read_points
from sid.instances.text import INVISIBLE, decode, is_workbook
from sid.instances.workbook import Records, read_sheet

HEAD = 50
"""The rows in which a header is looked for."""

_DELIMITERS = ("\t", ";", ",", "|", " ")
_AS_TYPED = INVISIBLE | {0xA0: " "}
_RULE = re.compile(r"```\w*|[-=+:]*(--|==)[-=+:]*")


class Row(NamedTuple):
    """Trimmed cells, never ending in a blank one.

    number: the one that an editor shows. width: the cells before trimming.
    """

    number: int
    cells: tuple[Cell, ...]
    width: int

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""


class Grid(NamedTuple):
    """A file's bare cells, as `read_grid` returns them.

    rows: those that hold anything. Each has its `cells`, and the `number` that an editor shows.
    delimiter: what separates the cells of a text file.
    guessed_encoding: whether the code page was a guess.
    unit: what messages call a row.
    other_sheets: those of a workbook that hold something, where the user chose none.
    """

    rows: list[Row]
    delimiter: str | None = None
    guessed_encoding: bool = False
    unit: str = "row"
    other_sheets: tuple[str, ...] = ()


Fit = Callable[[list[Row]], int]
"""How many of the wanted columns the first rows of a candidate reading show."""


def read_grid(
    path: Path,
    fit: Fit,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    sheet_key: str = "model.sheet",
    first: int | None = None,
) -> Grid:
    """Read the cells of delimited text, a workbook or GeoJSON points, and return a `Grid`.

    path: the file.
    fit: a function that counts the wanted columns in some first rows. It decides among delimiters
        and sheets.
    encoding, sheet: as in `TableSettings`.
    sheet_key: the key that a message tells the user to set, to choose a sheet.
    first: read only this many rows.
    """

    def merit(records: Records) -> int:
        rows = list(islice(_rows(path, records), HEAD))
        return bool(rows) + (fit(rows) >= 2)

    delimiter, guessed, unit = None, False, "row"
    others: tuple[str, ...] = ()
    if is_workbook(path):
        records, others = read_sheet(path, merit, sheet, sheet_key)
    else:
        text, guessed = decode(path, encoding)
        if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
            raise InputError(f"{path.name} is HTML or XML. Save it as CSV, .xlsx or GeoJSON.")
        if re.match(r'\s*(\{\s*["}]|\[\s*[{[\]])', text):
            records, unit = read_points(path, text), "feature"
        else:
            text, delimiter = _find_delimiter(path, text, fit)
            if first is None:
                _count_cells(path, text, delimiter)
            records = _split(path, text, delimiter)
    rows = list(islice(_rows(path, records), first))
    if not rows:
        raise InputError(f"{path.name} is empty. Add a header and some rows.")
    return _unfolded(path, Grid(rows, delimiter, guessed, unit, others), fit)


def _rows(path: Path, records: Records) -> Iterator[Row]:
    count = 0
    for number, record in records:
        try:
            plain = "".join(record).isascii()
        except TypeError:
            plain = False
        cells = tuple(map(str.strip if plain else _cell, record))
        end = len(cells) if any(cells) or 0 in cells else 0
        while end and cells[end - 1] == "":
            end -= 1
        if end and not (_RULE.fullmatch(str(cells[end - 1])) and _is_rule(cells)):
            limits.check_cells(path, count := count + end)
            yield Row(number, cells[:end], len(cells))


def _is_rule(cells: tuple[Cell, ...]) -> bool:
    """A line of dashes under a header, or a code fence."""
    return all(_RULE.fullmatch(str(cell)) for cell in cells if cell != "")


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value.translate(_AS_TYPED)).strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, timedelta) and value.days > 0:
        return (
            f"{value // timedelta(hours=1)}:{value.seconds // 60 % 60:02}:{value.seconds % 60:02}"
        )
    return "" if value is None else str(value)


def _count_cells(path: Path, text: str, delimiter: str) -> None:
    """Refuse too many before any is kept. Empty ones, which spreadsheets add freely, are spared."""
    if text.count(delimiter) + text.count("\n") > limits.MAX_CELLS:
        filled = re.finditer(f"[^\n{re.escape(delimiter)}]+", text)
        limits.check_cells(path, sum(1 for _ in islice(filled, limits.MAX_CELLS + 1)))


def _unfolded(path: Path, grid: Grid, fit: Fit) -> Grid:
    """A CSV file opened with the wrong delimiter and saved again has each line in one cell."""
    if any(len(row.cells) > 1 for row in grid.rows):
        return grid
    text, delimiter = _find_delimiter(path, "\n".join(str(r.cells[0]) for r in grid.rows), fit)
    records = list(_split(path, text, delimiter, strict=False))
    if delimiter == " " or len(records) != len(grid.rows):
        return grid
    numbered = ((row.number, cells) for row, (_, cells) in zip(grid.rows, records, strict=True))
    rows = list(_rows(path, numbered))
    return grid._replace(rows=rows, delimiter=delimiter) if fit(rows) >= 2 else grid


def _find_delimiter(path: Path, text: str, fit: Fit) -> tuple[str, str]:
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        return text[declared.end() - 1 :], declared[1]

    sample = text[:200_000]
    if _is_one_column(sample):
        return text, ";"

    def merit(delimiter: str) -> tuple[int, int, int]:
        try:
            records = _split(path, sample, delimiter, strict=False)
            rows = list(islice(_rows(path, records), HEAD))
        except InputError:
            return 0, 0, 0
        # Without a header, the first delimiter that splits most rows into numbers is the one:
        # commas come after semicolons because they may be decimal, and spaces come last.
        split = sum(len(row.cells) > 1 and any(map(looks_numeric, row.cells)) for row in rows)
        found = fit(rows)
        return found * (found > 1), 2 * split >= len(rows), found

    return text, max((each for each in _DELIMITERS if each in sample), key=merit, default=",")


def _is_one_column(text: str) -> bool:
    """Numbers such as 12,5 and 7, one a line: their commas are decimal, and divide nothing."""
    first, *rest = text.split("\n", HEAD)[:HEAD]
    numbers = [line.strip() for line in rest if line.strip()]
    ragged = len({"," in line for line in numbers}) == 2
    return ragged and all(map(looks_numeric, numbers)) and not re.search("[,;\t|]", first)


def _split(
    path: Path, text: str, delimiter: str, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # a StringIO is four times larger
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if strict and reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            if not (cells and opens_a_comment(cells[0]) and not any(cells[1:])):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path.name}, row {number}: a quotation mark is never closed. Close or remove it."
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like whole rows of data."""
    return any(
        sum(map(looks_numeric, line.split(delimiter))) >= 2
        for cell in cells
        for line in cell.split("\n")[1:]
    )
