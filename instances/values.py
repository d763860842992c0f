"""A table's columns as texts, numbers and durations, with errors that name the row."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from sid.core.errors import InputError, SidWarning
from sid.core.shapes import Vector
from sid.instances.clock import span_minutes
from sid.instances.columns import Column, heading
from sid.instances.decimals import Cell, as_text, is_blank, looks_numeric, shortened
from sid.instances.grid import Grid
from sid.instances.notation import Notation
from sid.instances.units import SYMBOLS, factor
from sid.instances.unread import Ledger


class Table:
    """The rows below a header, as `read_table` returns them.

    A column goes by the `name` of its `Column`, and a row by its index from 0. `len(table)` counts
    the rows, and `name in table` says whether a column was found. A cell that cannot be read raises
    an `InputError` that names its row.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        header: Sequence[Cell],
        places: dict[str, int],
        decimal: str | None = None,
        key: str = "model.columns",
        ledger: Ledger | None = None,
    ) -> None:
        self.path, self.key = path, key
        self.header = [shortened(as_text(cell)) for cell in header]
        self._grid, self._places = grid, places
        self._notation = Notation(grid, places.values(), decimal)
        self._ledger = ledger or Ledger(path, grid, header)

    def __len__(self) -> int:
        return len(self._grid.rows)

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def title(self, name: str) -> str:
        """Return the column as the user would name it, by its header or else its position."""
        place = self._places[name]
        return (self.header[place] if place < len(self.header) else "") or str(place + 1)

    def unit(self, name: str) -> str | None:
        """Return the unit that the column's header names, such as "kg" or "min", or None."""
        return heading(self.title(name)).unit if name in self else None

    def scale(self, name: str, unit: str | None, *, strict: bool = False) -> float:
        """Return the factor that brings a column into `unit`, or 1 if its header names none.

        strict: refuse a unit that is not known, and do not only warn of it.
        """
        if unit is None or name not in self:
            return 1.0
        title = self.title(name)
        _, own, _, unclear = heading(title)
        if unclear:
            fault = f'{self.path.name}: the unit of "{title}" is not known'
            cure = f'Name a plain one in the header, such as "({unit})".'
            if strict:
                raise InputError(f"{fault}. {cure}")
            SidWarning.emit(f"{fault}, and was taken for {unit}. {cure}")
        if own is None or (own, unit) == ("m", "min"):
            return 1.0
        if (scale := factor(own, unit)) is None:
            raise InputError(
                f'{self.path.name}: "{title}" is in {own}, which cannot be converted to {unit}. '
                f"Give that column in {unit}, and change its header."
            )
        return scale

    @property
    def unused(self) -> list[str]:
        """The headers (or positions) of the columns that no name stands for."""
        return list(self._spare().values())

    def is_worded(self, title: str) -> bool:
        """Say whether the column `title` holds text, and nothing that begins as a number."""
        place = self._titles().index(title)
        cells = [cell for row in self._grid.rows if not is_blank(cell := row.at(place))]
        return bool(cells) and not any(
            looks_numeric(c) or str(c)[0] in "0123456789#=" for c in cells
        )

    def unused_numbers(self, rows: Iterable[int]) -> list[str]:
        """Return those `unused` columns that hold a number in each of `rows`."""
        records = [self._grid.rows[row] for row in rows]
        return [
            title
            for place, title in self._spare().items()
            if all(looks_numeric(record.at(place)) for record in records)
        ]

    def find(self, column: Column) -> bool:
        """Look for one more `column`, as when its header depends on the data; True if found."""
        taken = self._places.values()
        places = column.places(["" if p in taken else t for p, t in enumerate(self.header)])
        if len(places) > 1:
            titles = " and ".join(f'"{self.header[place]}"' for place in places)
            raise InputError(
                f"{self.path.name}: {titles} could each be the {column.name} column. "
                f"Choose one by header or position, as in {self.key}.{column.name}={places[0] + 1}."
            )
        if places:
            self._places[column.name] = places[0]
        return column.name in self

    def choose(self, name: str, title: str) -> None:
        """Let `name` stand for one of the `unused` columns."""
        self._places[name] = next(p for p, each in self._spare().items() if each == title)

    def skip(self, *titles: str) -> None:
        """Pass over the columns with these `titles`, so that no warning names them."""
        for place, title in enumerate(self._titles()):
            if title in titles:
                self._ledger.enter(place)

    def require(self, *names: str) -> None:
        """Raise an `InputError` unless all of these columns were found."""
        for name in names:
            if name not in self:
                spare = f" Unused columns: {', '.join(self.unused[:20])}." if self.unused else ""
                raise InputError(
                    f'{self.path.name}: the column "{name}" is missing. Add it, or name it with '
                    f"{self.key}.{name}=HEADER.{spare}"
                )

    def texts(self, name: str) -> list[str]:
        """Return the column's cells as text."""
        texts = [as_text(cell) for cell in self._cells(name)]
        self._ledger.enter(self._places[name])
        # ="007" is how an export keeps a spreadsheet from dropping the zeros.
        texts = [text[2:-1] if text[:2] == '="' and text[-1] == '"' else text for text in texts]
        odd = next((row for row, text in enumerate(texts) if not text.isascii()), None)
        if self._grid.guessed_encoding and odd is not None:
            SidWarning.emit(
                f'{self.place(odd)}: "{texts[odd]}" was read as Windows-1252. If that is wrong, '
                'name the code page, as in model.encoding="cp1250".'
            )
        return texts

    def ids(self, name: str) -> tuple[str, ...]:
        """Return a column that tells the rows apart. Without it, they are numbered from 1."""
        if not self.filled(name, range(len(self))):
            return tuple(str(row + 1) for row in range(len(self)))
        ids: dict[str, None] = {}
        for row, text in enumerate(self.texts(name)):
            if not text or text in ids:
                fault = f'"{text}" is listed twice' if text else "is empty"
                raise self.error(row, f"{name} {fault}. Give each row one of its own.")
            ids[text] = None
        return tuple(ids)

    def numbers(
        self,
        name: str,
        rows: Iterable[int] | None = None,
        *,
        default: float | None = None,
        minimum: float = -math.inf,
        whole: bool = False,
        notation: Callable[[str], float | None] | None = None,
    ) -> Vector:
        """Return the column's numbers as an array.

        rows: the rows to read, by default all.
        default: stands for a blank cell or a missing column.
        minimum: a smaller number is refused.
        whole: a fraction is refused.
        notation: a function that reads a cell written in the column's own way, or returns None.
        """
        chosen = range(len(self)) if rows is None else list(rows)
        if name not in self and default is not None:
            return np.full(len(chosen), default)
        cells = self._cells(name)
        self._ledger.enter(self._places[name], None if rows is None else chosen)
        values = self._notation.plain(cells, chosen)
        if values is not None and (values >= minimum).all() and not (whole and (values % 1).any()):
            return values
        mark, values = self._notation.mark(cells), np.empty(len(chosen))
        for index, row in enumerate(chosen):
            cell = cells[row]
            value = notation(cell) if notation and isinstance(cell, str) else None
            if value is None:
                value = self._number(name, row, cell, mark)
            if value is None:
                if default is None:
                    raise self.error(row, f"{name} is empty. Fill it in.")
                value = default
            elif value < minimum or (whole and not value.is_integer()):
                fault = f"below {minimum:g}" if value < minimum else "not a whole number"
                raise self.error(row, f'{name} "{cells[row]}" is {fault}. Correct it.')
            values[index] = value
        return values

    def minutes(
        self, name: str, rows: Iterable[int] | None = None, *, default: float | None = None
    ) -> Vector:
        """Return durations in minutes, converted where a header or a cell names another unit."""
        return self.durations(name, "min", rows, default=default)

    def durations(
        self,
        name: str,
        unit: str,
        rows: Iterable[int] | None = None,
        *,
        default: float | None = None,
        strict: bool = False,
    ) -> Vector:
        """As `minutes`, in any `unit` of time. `strict` is as in `scale`."""
        title = self.title(name) if name in self else ""
        minutes_in_one = factor(self.unit(name) or unit, "min") or 1.0

        def clock(text: str) -> float | None:
            minutes = span_minutes(text, title)
            return minutes and minutes / minutes_in_one

        values = self.numbers(name, rows, default=default, minimum=0, notation=clock)
        return values * self.scale(name, unit, strict=strict)

    def filled(self, name: str, rows: Iterable[int]) -> bool:
        """Say whether the column exists and holds anything in `rows`."""
        cells = self._cells(name) if name in self else None
        return cells is not None and not all(is_blank(cells[row]) for row in rows)

    def place(self, row: int) -> str:
        """Return the file and the `row` as the user sees them, such as "stops.csv, row 14"."""
        return f"{self.path.name}, {self._grid.unit} {self._grid.rows[row].number}"

    def error(self, row: int, message: str) -> InputError:
        """Return an `InputError` whose `message` begins with the place of this `row`."""
        rows = self._grid.rows
        near = rows[max(row - 1, 0) : row + 2]
        numeric = [sum(map(looks_numeric, each.cells)) for each in (rows[row], *near)]
        units = any(str(cell).strip("()[]").lower() in SYMBOLS for cell in rows[row].cells)
        note = not numeric[0] and (max(numeric) > 1 or (units and row == 0))
        cure = " If the row holds units, move them into the header. If it is a note, remove it."
        return InputError(f"{self.place(row)}: {shortened(message)}" + note * cure)

    def _titles(self) -> list[str]:
        return self.header or [
            str(p + 1) for p in range(max(len(r.cells) for r in self._grid.rows))
        ]

    def _spare(self) -> dict[int, str]:
        taken = set(self._places.values())
        return {p: title for p, title in enumerate(self._titles()) if title and p not in taken}

    def _cells(self, name: str) -> list[Cell]:
        self.require(name)
        place = self._places[name]
        return [cells[place] if place < len(cells) else "" for _, cells, _ in self._grid.rows]

    def _number(self, name: str, row: int, cell: Cell, mark: str | None) -> float | None:
        try:
            return self._notation.number(cell, mark)
        except ValueError as fault:
            worded = name.isidentifier() and not any(
                re.search(r"\d", str(each)) for each in self._cells(name)
            )
            other = f" If the column means something else, set {self.key}.{name}=false."
            raise self.error(row, f'{name} "{cell}" {fault}' + worded * other) from None
