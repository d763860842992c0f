"""The cells of one sheet of an .xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from sid.core.errors import InputError, import_extra
from sid.instances.limits import check_size
from sid.instances.text import read_bytes

Records = Iterable[tuple[int, Any]]
"""Each row's number and values."""

_NEVER_CALCULATED = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*(/>|>[^<]*</f>)(<v ?/>|<v></v>)?</c>'
)


def read_sheet(
    path: Path, merit: Callable[[Records], int], sheet: str | None, key: str
) -> Iterator[tuple[int, Any]]:
    """The records of `sheet`, or else of the one visible sheet of the greatest `merit`.

    merit: 0 for an empty sheet. key: the setting that names a sheet.
    """
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel file")
    data = io.BytesIO(read_bytes(path))
    try:
        archive = zipfile.ZipFile(data)
        check_size(path, sum(part.file_size for part in archive.infolist()), " once unpacked")
        # A program may save formulas without their values, which would pass for empty cells.
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        calculated = not any(b"</f>" in part and _NEVER_CALCULATED.search(part) for part in parts)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(data, read_only=True, data_only=calculated)
            merits = {}
            for each in book.worksheets:
                if each.title == sheet or (sheet is None and each.sheet_state == "visible"):
                    each.reset_dimensions()  # some programs record them wrongly
                    merits[each.title] = merit(enumerate(each.values, start=1))
            if sheet is not None and not merits:
                raise InputError.unknown("sheet", sheet, book.sheetnames)
            titles = [title for title, m in merits.items() if 0 < m == max(merits.values())]
            if len(titles) > 1:
                raise InputError(
                    f"{path.name} has several sheets that could be meant: {', '.join(titles)}. "
                    f'Choose one, as in {key}="{titles[0]}".'
                )
            for title in titles:
                yield from enumerate(book[title].values, start=1)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise InputError(
            f"{path.name} is not a readable .xlsx workbook. Save it as .xlsx or CSV."
        ) from error
