"""The decimal mark of a table's columns, and what is wrong with a cell that is no number."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from sid.core.shapes import Vector
from sid.instances.decimals import Cell, is_blank, marks_shown, parse
from sid.instances.grid import Grid

_LARGEST = 1e100
"""So that products and ratios of any two numbers stay finite."""


class Notation:
    """places: the columns whose numbers are evidence. decimal: the mark that the user named."""

    def __init__(self, grid: Grid, places: Collection[int], decimal: str | None) -> None:
        self._grid, self._places, self._decimal = grid, places, decimal

    def plain(self, cells: list[Cell], chosen: Sequence[int]) -> Vector | None:
        """All at once, in the usual case of nothing but digits and decimal points."""
        with suppress(TypeError, ValueError):
            texts: list[Any] = [cells[row] for row in chosen]
            joined = "".join(texts)
            if not re.search("[^-.0-9]", joined):
                mark = self._decimal or ("." if self._grid.delimiter == "," else self.mark(cells))
                if mark == "." or "." not in joined:
                    values = np.fromiter(map(float, texts), float, len(texts))
                    return values if (np.abs(values) <= _LARGEST).all() else None
        return None

    def mark(self, cells: list[Cell]) -> str | None:
        """The decimal mark that the column proves, or else the one that the file suggests."""
        if self._decimal:
            return self._decimal
        shown = marks_shown(cells)
        if shown:
            return shown.pop() if len(shown) == 1 else None
        # Thousands would hardly be grouped in every row, as a fixed precision is.
        fixed = self._grid.delimiter != ";" and all("." in str(c) or is_blank(c) for c in cells)
        return self._usual_mark or ("." if fixed else None)

    def number(self, cell: Cell, mark: str | None) -> float | None:
        """None for a blank. A `ValueError` says what is wrong with the cell, and the cure."""
        value = self._read(cell, mark)
        if value and abs(value) > _LARGEST:
            raise ValueError("is too large to calculate with. Correct it.")
        return 0.0 if value and abs(value) < 1 / _LARGEST else value

    def _read(self, cell: Cell, mark: str | None) -> float | None:
        value = parse(cell, mark or ".")
        if value is not None and (mark or not isinstance(cell, str) or cell.isdigit()):
            return value
        if is_blank(cell):
            return None
        point, comma = parse(cell, "."), parse(cell, ",")
        if point is None and comma is None:
            raise ValueError(f"is not a number. {_cure(str(cell))}")
        if self._decimal:
            raise ValueError(f'does not fit model.decimal="{mark}". Correct it.')
        if point is None or comma is None or point == comma:
            return comma if point is None else point
        if "," not in str(cell) and self._grid.delimiter == ",":
            return point
        raise ValueError(
            f'could mean {point:g} or {comma:g}. Set model.decimal="." or model.decimal=",".'
        )

    @cached_property
    def _usual_mark(self) -> str | None:
        shown = marks_shown(row.at(place) for row in self._grid.rows for place in self._places)
        # Semicolons hint at decimal commas and commas at points: other columns must agree.
        against = {";": ".", ",": ","}.get(self._grid.delimiter or "")
        return shown.pop() if len(shown) == 1 and against not in shown else None


def _cure(text: str) -> str:
    if text.startswith("=") and '"' not in text[:2]:
        return "The formula has no saved value: open the file in a spreadsheet, and save it."
    if re.fullmatch(r"\d+:\d\d", text):
        return 'If it is a duration, end the header with "(h:mm)" or "(mm:ss)".'
    if re.fullmatch(r"\d{4}-\d\d-\d\d.*", text):
        return "A spreadsheet may have made a date of it. Type it again."
    if re.fullmatch(r"[-+]?[\d.,]+[ °]*[NSEW]", text):
        return "Write a plain number, with a minus for south or west."
    if re.fullmatch(r"[-+]?[\d.,]+ ?%", text):
        return "Write the amount itself, not a percentage."
    if re.fullmatch(r"[-+]?[\d.,]+ ?[^\d.,-]+|[$€£] ?[\d.,]+", text):
        return "Remove the unit. Give the whole column in one, and name that in its header."
    return "Write a plain number, such as 12.5."
