"""Nothing in a table is ignored in silence: what no reader took from it is named in a warning."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sid.core.errors import SidWarning
from sid.instances.columns import heading
from sid.instances.decimals import Cell, as_text, is_blank, looks_numeric, parse
from sid.instances.grid import Grid, Row
from sid.instances.labels import folded

_DESCRIPTIVE = re.compile(
    r"((customer|client|company|contact|delivery|site|stop|store|street|item|job|host|node) )?"
    r"(name|label|title|description|meaning|notes?|comments?|remarks?|address|phone|email)"
    r"|street|city|town|zip( code)?|post(al)? ?code|country|contact|e mail|url|osm (id|type)"
    r"|read ?me|info|about|cover"
)
"""Headers and sheets whose content tells people about the rows, and no model about the plan."""
_STATES_A_NUMBER = re.compile(r"[^\d:=]+[:=] ?\d[\d.,]* ?[^\W\d]*")
_SHOWN = 12

_pending: ContextVar[list[Ledger] | None] = ContextVar("ledgers", default=None)


class Ledger:
    """Which cells of a table have been read.

    above: the rows before the header.
    ignore: headers that the user knows to be left out, or None where no setting can say so.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        header: Sequence[Cell],
        above: Sequence[Row] = (),
        ignore: Sequence[str] | None = None,
    ) -> None:
        self._path, self._grid, self._above = path, grid, above
        self._header = [as_text(cell) for cell in header]
        self._ignore = ignore
        self._whole: set[int] = set()
        self._in_part: dict[int, NDArray[np.bool_]] = {}

    def enter(self, place: int, rows: Sequence[int] | None = None) -> None:
        """Note that these rows of a column were read, or all of them."""
        if rows is None:
            self._whole.add(place)
        else:
            self._in_part.setdefault(place, np.zeros(len(self._grid.rows), bool))[list(rows)] = True

    def submit(self, asked_for: Iterable[int]) -> None:
        """Warn when the reader is done. With no reader to wait for, go by what it asked for."""
        if (ledgers := _pending.get()) is not None:
            ledgers.append(self)
        else:
            self._whole.update(asked_for)
            self.warn()

    def warn(self) -> None:
        for message in (*self._columns(), *self._titles(), *self._sheets()):
            SidWarning.emit(message)

    def _columns(self) -> Iterator[str]:
        name, rows, untouched = self._path.name, self._grid.rows, []
        for place in range(max(len(row.cells) for row in rows)):
            title = self._header[place] if place < len(self._header) else ""
            shown = title or str(place + 1)
            if place in self._whole or self._is_excused(shown):
                continue
            if place not in self._in_part:
                if self._holds_data(place, title):
                    untouched.append(shown)
            elif left := self._left_in(place):
                yield (
                    f'{name}, {self._grid.unit} {left[0].number}: "{as_text(left[0].at(place))}" '
                    f'in the column "{shown}" is not used{_and_more(len(left) - 1)}. The model '
                    f"has no such value for this kind of row.{self._accept([shown])}"
                )
        if untouched:
            subject = "the columns {} are" if len(untouched) > 1 else "the column {} is"
            yield (
                f"{name}: {subject.format(_listing(untouched))} not used, so the plan takes no "
                "account of that data. If the model knows a column by another header, rename it."
                + self._accept(untouched)
            )

    def _is_excused(self, title: str) -> bool:
        words = " ".join(heading(title).words)
        return folded(title) in map(folded, self._ignore or ()) or bool(
            _DESCRIPTIVE.fullmatch(words)
        )

    def _holds_data(self, place: int, title: str) -> bool:
        cells = [row.at(place) for row in self._grid.rows]
        if title and not title.startswith("Unnamed: "):
            return not all(map(is_blank, cells))
        # With no header, text is a note beside the table, and 0, 1, 2 is a data frame's index.
        numbers = [parse(cell, ".") for cell in cells]
        is_index = place == 0 and any(numbers == [*range(n, n + len(cells))] for n in (0, 1))
        return any(map(looks_numeric, cells)) and not is_index

    def _left_in(self, place: int) -> list[Row]:
        """Blanks and zeros are how people fill the cells that do not apply."""
        others = compress(self._grid.rows, ~self._in_part[place])
        return [
            row
            for row in others
            if not is_blank(cell := row.at(place)) and 0 not in (parse(cell, m) for m in ".,")
        ]

    def _titles(self) -> Iterator[str]:
        """A line such as "Truck capacity: 900" above the header is more than a title."""
        stating = [
            row
            for row in self._above
            if not str(row.cells[0]).startswith("#")
            and (
                any(map(looks_numeric, row.cells[1:]))
                or any(_STATES_A_NUMBER.fullmatch(str(cell)) for cell in row.cells)
            )
        ]
        for row in stating[:1]:
            text = " ".join(as_text(cell) for cell in row.cells if cell != "")
            yield (
                f'{self._path.name}, row {row.number}: "{text[:60]}" stands above the table and is '
                f"not used{_and_more(len(stating) - 1)}. If it matters to the plan, give it as a "
                'column or a setting. If not, begin the row with "#".'
            )

    def _sheets(self) -> Iterator[str]:
        if others := [title for title in self._grid.other_sheets if not self._is_excused(title)]:
            yield (
                f"{self._path.name}: one sheet was read, but not {_listing(others)}."
                + self._accept(others)
            )

    def _accept(self, titles: list[str]) -> str:
        if self._ignore is None:
            return ""
        listed = json.dumps([*self._ignore, *titles[:_SHOWN]], ensure_ascii=False)
        return f" If that is as you intend, set model.ignore={listed}."


@contextmanager
def naming_unread() -> Iterator[None]:
    """A `with` block around a reader, which warns at its end of each cell that was not read.

    Without it, `read_table` warns at once, of the columns that it was not asked for.
    """
    ledgers: list[Ledger] = []
    token = _pending.set(ledgers)
    try:
        yield
    finally:
        _pending.reset(token)
    for ledger in ledgers:
        ledger.warn()


def _listing(titles: list[str]) -> str:
    rest = f" and {len(titles) - _SHOWN:,} more" if len(titles) > _SHOWN else ""
    return ", ".join(f'"{title}"' for title in titles[:_SHOWN]) + rest


def _and_more(count: int) -> str:
    return f", nor {'are' if count > 1 else 'is'} {count:,} more like it" if count else ""
