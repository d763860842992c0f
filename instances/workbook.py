"""The cells of one sheet of a workbook: .xlsx, .xls or .ods."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sid.core.errors import InputError, SidWarning, import_extra
from sid.instances.labels import Labels
from sid.instances.limits import check_cells, check_size
from sid.instances.text import OLD_EXCEL, read_bytes

Records = Iterable[tuple[int, Any]]
"""Each row's number and values."""

_NEVER_CALCULATED = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
)
_ROWS_AT_ONCE = 100
_ODS_TAG = re.compile(rb"<table:(?:covered-)?(table|table-row|table-cell)\b(?!-)([^<>]*)>")
_ODS_REPEATS = re.compile(rb'-repeated="(\d{1,12})"')


class Sheet(NamedTuple):
    title: str
    visible: bool
    rows: Callable[[], Iterable[Any]]


def read_sheet(
    path: Path, merit: Callable[[Records], int], sheet: str | None, key: str
) -> tuple[Records, tuple[str, ...]]:
    """The records of `sheet`, or else of the one visible sheet of the greatest `merit`.

    With them come the titles of the sheets that were passed over although they hold something.
    merit: 0 for an empty sheet. key: the setting that names a sheet.
    """
    with _explained(path):
        sheets = _sheets(path)
    if sheet is not None:
        if (place := Labels(each.title for each in sheets).find(sheet)) is None:
            raise InputError.unknown("sheet", sheet, (each.title for each in sheets))
        return _records(path, sheets[place]), ()
    merits = {each: merit(_records(path, each)) for each in sheets if each.visible}
    filled = [each for each in merits if merits[each]]
    best = [each for each in filled if merits[each] == max(merits.values())]
    if len(best) > 1:
        raise InputError(
            f"{path.name} has several sheets that could be meant: "
            f'{", ".join(each.title for each in best)}. Choose one, as in {key}="{best[0].title}".'
        )
    others = tuple(each.title for each in filled if each not in best)
    return (_records(path, best[0]) if best else ()), others


def _records(path: Path, sheet: Sheet) -> Iterator[tuple[int, Any]]:
    with _explained(path):
        yield from enumerate(sheet.rows(), start=1)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """The libraries have no error class of their own for damaged files."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path.name} is not a readable workbook: it may be damaged, or locked by a password. "
            "Save it as .xlsx or CSV."
        ) from error


def _sheets(path: Path) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith(OLD_EXCEL):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(path, sum(part.file_size for part in archive.infolist()), " once unpacked")
    if "content.xml" in archive.namelist():
        _check_ods(path, archive.read("content.xml"))
        return _ods(data)
    return _xlsx(data, archive)


def _xlsx(data: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel file")
    # A program may save formulas without their values, which would pass for empty cells.
    parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    calculated = not any(b"</f>" in part and _NEVER_CALCULATED.search(part) for part in parts)
    quietly = partial(warnings.catch_warnings, action="ignore")  # about styles and extensions
    with quietly():
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=calculated)

    def rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # some programs record them wrongly
        values = sheet.values
        while True:
            with quietly():
                batch = list(islice(values, _ROWS_AT_ONCE))
            if not batch:
                return
            yield from batch

    return [Sheet(s.title, s.sheet_state == "visible", partial(rows, s)) for s in book.worksheets]


def _xls(data: bytes) -> list[Sheet]:
    xlrd = import_extra("xlrd", "excel", "Reading an .xls file")
    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        """The format stores errors, truth values and dates as numbers."""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return [Sheet(each.name, not each.visibility, partial(rows, each)) for each in book.sheets()]


def _ods(data: bytes) -> list[Sheet]:
    calamine = import_extra("python_calamine", "excel", "Reading an .ods file")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(
            each.name,
            each.visible == calamine.SheetVisibleEnum.Visible,
            partial(book.get_sheet_by_name(each.name).to_python, skip_empty_area=False),
        )
        for each in book.sheets_metadata
    ]


def _check_ods(path: Path, content: bytes) -> None:
    """calamine fills the whole rectangle up to the last cell, and takes an error for a blank."""
    total = row = column = width = area = 0
    for kind, attributes in (tag.groups() for tag in _ODS_TAG.finditer(content)):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if kind == b"table":
            total, row, width, area = total + area, 0, 0, 0
        elif kind == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            has_value = b"value-type" in attributes
            if has_value:
                width = max(width, column)
                check_cells(path, total + (area := row * width))
            if b'type="error"' in attributes or (b":formula" in attributes and not has_value):
                SidWarning.emit(
                    f"{path.name}, row {row}: the formula in column {column} has an error or no "
                    "saved value, and was read as blank. Correct it in a spreadsheet."
                )
