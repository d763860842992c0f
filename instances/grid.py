"""A file's cells as rows: delimited text, an Excel workbook, or GeoJSON points."""

from __future__ import annotations

import csv
import io
import json
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sid.core.errors import InputError, import_extra, unknown
from sid.instances.decimals import Cell, looks_numeric
from sid.instances.text import check_size, decode, is_workbook, read_bytes

MAX_CELLS = 10_000_000
HEAD = 50
"""The rows in which a header is looked for."""

_DELIMITERS = ("\t", ";", ",", "|", " ")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060"))


class Row(NamedTuple):
    """Trimmed cells, never ending in a blank one. `number` is the one an editor shows."""

    number: int
    cells: list[Cell]

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str | None = None
    guessed_encoding: bool = False
    unit: str = "row"


Fit = Callable[[list[Row]], int]
"""How many of the wanted columns the first rows of a candidate reading show."""


def read_grid(
    path: Path,
    fit: Fit,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    sheet_key: str = "model.sheet",
) -> Grid:
    if is_workbook(path):
        grid = Grid(_workbook(path, fit, sheet, sheet_key))
    else:
        text, guessed = decode(path, encoding)
        if re.match(r'\s*(\{\s*["}]|\[\s*[{[\]])', text):
            grid = Grid(_geojson(path, text), None, guessed, "feature")
        else:
            text, delimiter = _find_delimiter(path, text, fit)
            grid = Grid(_rows(path, _split(path, text, delimiter)), delimiter, guessed)
    if not grid.rows:
        raise InputError(f"{path.name} is empty. Add a header and some rows.")
    return grid


def _rows(path: Path, records: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    rows, count = [], 0
    for number, record in records:
        cells = [_cell(value) for value in record]
        while cells and cells[-1] == "":
            cells.pop()
        count += len(cells)
        if count > MAX_CELLS:
            raise InputError(
                f"{path.name} has more than the limit of {MAX_CELLS:,} cells. "
                "Keep only the rows and columns that the model needs."
            )
        if cells:
            rows.append(Row(number, cells))
    return rows


def _cell(value: Any) -> Cell:
    if isinstance(value, str):
        return (value if value.isascii() else value.translate(_INVISIBLE)).strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value)


def _find_delimiter(path: Path, text: str, fit: Fit) -> tuple[str, str]:
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        return text[declared.end() - 1 :], declared[1]

    sample = text[:200_000]

    def merit(delimiter: str) -> tuple[int, int, int]:
        try:
            records = _split(path, sample, delimiter, strict=False)
            rows = _rows(path, islice(records, 4 * HEAD))[:HEAD]
        except InputError:
            return 0, 0, 0
        # Without a header, the first delimiter that splits most rows into numbers is the one:
        # commas come after semicolons because they may be decimal, and spaces come last.
        split = sum(len(row.cells) > 1 and any(map(looks_numeric, row.cells)) for row in rows)
        found = fit(rows)
        return found * (found > 1), 2 * split >= len(rows), found

    return text, max((each for each in _DELIMITERS if each in sample), key=merit, default=",")


def _split(
    path: Path, text: str, delimiter: str, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if strict and reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            if not (cells and cells[0].startswith("#") and not any(cells[1:])):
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


def _workbook(path: Path, fit: Fit, sheet: str | None, key: str) -> list[Row]:
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel file")
    data = io.BytesIO(read_bytes(path))
    try:
        check_size(path, sum(part.file_size for part in zipfile.ZipFile(data).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            sheets = {}
            for each in book.worksheets:
                if each.title == sheet or (sheet is None and each.sheet_state == "visible"):
                    each.reset_dimensions()  # some programs record them wrongly
                    sheets[each.title] = _rows(path, enumerate(each.values, start=1))
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise InputError(
            f"{path.name} is not a readable .xlsx workbook. Save it as .xlsx or CSV."
        ) from error
    if sheet is not None and not sheets:
        raise unknown("sheet", sheet, book.sheetnames)
    filled = [title for title, rows in sheets.items() if rows]
    titles = [title for title in filled if fit(sheets[title]) >= 2] or filled
    if len(titles) > 1:
        raise InputError(
            f"{path.name} has several sheets that could be meant: {', '.join(titles)}. "
            f'Choose one, as in {key}="{titles[0]}".'
        )
    return sheets[titles[0]] if titles else []


def _geojson(path: Path, text: str) -> list[Row]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. Export it again.") from None
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(
            f"{path.name} is not a GeoJSON FeatureCollection. Export it as one, or as CSV."
        )
    crs = json.dumps(document.get("crs"))
    axes = ("lon", "lat") if re.search("^null$|CRS84|4326|4258|4269", crs) else ("x", "y")
    records = []
    for number, feature in enumerate(features, start=1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [x, y, *_]}}:
                properties = feature.get("properties")
            case _:
                raise InputError(f"{path.name}, feature {number} is not a Point. Keep only points.")
        record = dict(properties) if isinstance(properties, dict) else {}
        taken = {key.lower() for key in record}
        if "id" in feature and "id" not in taken:
            record["id"] = feature["id"]
        kept = {
            key: value
            for key, value in record.items()
            if key.lower() not in ("lon", "lat", "x", "y")
        }
        records.append(kept | dict(zip(axes, (x, y), strict=True)))
    header = list(dict.fromkeys(key for record in records for key in record))
    table = ([record.get(key) for key in header] for record in records)
    return _rows(path, [(0, header)]) + _rows(path, enumerate(table, start=1))
