"""Cells that we wrote, as they come back from a spreadsheet."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from sid.instances.decimals import Cell, as_text, marks_shown
from sid.instances.grid import Row
from sid.instances.table import Grid, parse

OWN_MARK = ""
"""Stands for whichever mark a cell has: a spreadsheet groups thousands only if it is told to."""


def unquoted(title: str) -> str:
    """Less the apostrophe that keeps a name from being taken for a formula."""
    return unicodedata.normalize("NFC", re.sub(r"^'(?=\s*[-=+@])", "", title)).strip()


def outline(text: str) -> str:
    """What is left of a text after any change of code page."""
    return re.sub(r"(?:[^ -~]|\?)+", "?", unquoted(text.removeprefix("ï»¿"))).lower()


def decimal_marks(grid: Grid, rows: Sequence[Row], place: int) -> str:
    """Those that a column may have, by its own cells or else by the rest of the sheet."""
    for cells in ((row.at(place) for row in rows), (cell for row in rows for cell in row.cells)):
        if len(shown := marks_shown(cells)) == 1:
            return min(shown)
    return ".," if grid.delimiter == "," else OWN_MARK


def meanings(cell: Cell, marks: str) -> list[float]:
    """The numbers that a cell may stand for. Between commas, "1,234" is a riddle, and 1.234 not."""
    if marks == OWN_MARK or (len(marks) > 1 and "," not in str(cell)):
        marks = "," if "," in str(cell) else "."
    for tried in (marks, ".,"):
        if found := {value for mark in tried if (value := parse(cell, mark)) is not None}:
            return sorted(found)
    return []


def readings(cell: Cell) -> list[Any]:
    """Of an input: each number that it could be, and then its text."""
    numbers = [value for mark in ".," if (value := parse(cell, mark)) is not None]
    return [*numbers, as_text(cell).replace(" ", "")]


def deviation(written: Cell, read: list[Any]) -> float:
    """Of the nearest reading from what was written, from 0 to 1. Whole numbers must be exact."""
    if isinstance(written, str):
        text = written.replace(" ", "")
        return 0.0 if text == read[-1] else 1e-9 if outline(text) == outline(read[-1]) else 1.0
    gap = min((abs(each - written) for each in read[:-1]), default=math.inf)
    return float(gap > 0) if written.is_integer() else min(gap / abs(written), 1.0)
