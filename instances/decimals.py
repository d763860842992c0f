"""Numbers as people and spreadsheets write them: 1234.5, 1234,5, 1,234.5 or 1 234,5."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

Cell = str | float
"""Text, or a number that the file itself stores as one."""

_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_FAILED = re.compile(r"#[A-Z/0]+[!?]|[-+]?(?i:inf(inity)?)")
_TO_ASCII = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_SPACERS = " \u00a0\u202f\u2009'\u2019"
_GROUPING = {".": "," + _SPACERS, ",": "." + _SPACERS}
_WITHOUT_GROUPING = {mark: dict.fromkeys(map(ord, marks)) for mark, marks in _GROUPING.items()}
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{marks}]\d{{2}})*([{marks}]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, marks in _GROUPING.items()
}


def parse(cell: Cell, mark: str) -> float | None:
    """Return the finite number in `cell`, read with the decimal `mark` "." or ",", or None."""
    if isinstance(cell, str) and cell.isascii() and cell.replace(mark, "", 1).isdigit():
        cell = cell.replace(",", ".")  # the usual case, several times quicker
    elif isinstance(cell, str):
        cell = cell.removeprefix("'").translate(_TO_ASCII)  # ' is Excel's prefix for text
        if not _PATTERNS[mark].fullmatch(cell):
            return None
        cell = cell.translate(_WITHOUT_GROUPING[mark]).replace(",", ".")
    try:
        value = float(cell)
    except OverflowError:
        return None
    return value if math.isfinite(value) else None


def looks_numeric(cell: Cell) -> bool:
    """Say whether `cell` holds a number, under either decimal mark."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves: 2,5 proves the comma, while 2,500 proves none."""
    shown: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in shown)):
            readable = [mark for mark in ".," if parse(cell, mark) is not None]
            shown.update(readable if len(readable) == 1 else ())
    return shown


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_failed(cell: Cell) -> bool:
    """Whether a calculation left this in place of a number: #DIV/0!, inf or NaN."""
    return is_blank(cell) or bool(_FAILED.fullmatch(str(cell)))


def opens_a_comment(cell: Cell) -> bool:
    return str(cell).startswith("#") and not is_failed(cell)


def shortened(message: str) -> str:
    """With the rest of any very long cell left out."""
    return re.sub(r'(?<=")([^"]{200})[^"]{200,}(?=")|(\S{200})\S+', r"\1\2...", message)


def is_blank(cell: Cell) -> bool:
    return as_text(cell).lower() in _BLANKS
