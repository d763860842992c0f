"""One table reader for all models. docs/files.md lists what it accepts.

table = read_table(path, [Column("volume", ("demand",))], settings)
volumes = table.numbers("volume", minimum=0)
"""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from sid.core.errors import InputError, SidWarning, unknown
from sid.core.options import Options
from sid.core.shapes import Vector
from sid.instances.decimals import Cell, looks_numeric, marks_shown, parse
from sid.instances.grid import HEAD, Grid, Row, read_grid
from sid.instances.text import read_text

__all__ = ["Column", "ColumnChoices", "Table", "TableSettings", "read_table", "read_text"]

_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hours"), 60.0),
}
_OTHER_UNITS = ("kg", "lb", "lbs", "m3", "units", "deg")


def _check_choice(given: Any) -> Any:
    if given is False or isinstance(given, str) or (type(given) is int and given >= 1):
        return given
    raise ValueError("each should be a header, a position from 1, or false")


ColumnChoices = dict[str, Annotated[Any, BeforeValidator(_check_choice)]]
"""For each of a model's columns: a header, a position from 1, or False to do without it."""


class TableSettings(Options):
    """The keys that settle how a table is read. A model's `Settings` inherit them."""

    section: ClassVar[str] = "model"

    columns: ColumnChoices = Field(default_factory=dict)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Column:
    """A column that a model can use. Case, accents, spacing and units in a header are ignored.

    synonyms: other headers for it. If several are present, the user is asked to choose.
    fallbacks: headers to take, in this order, if there is no other.
    """

    name: str
    synonyms: tuple[str, ...] = ()
    fallbacks: tuple[str, ...] = ()

    def places(self, header: Sequence[Cell]) -> list[int]:
        keys = [_key(cell) for cell in header]
        for names in ((self.name,), self.synonyms, *((each,) for each in self.fallbacks)):
            wanted = set(map(_key, names))
            if found := [place for place, key in enumerate(keys) if key in wanted]:
                return found
        return []


class Table:
    """The rows below a header. Columns go by the model's names, rows by index from 0."""

    def __init__(
        self,
        path: Path,
        grid: Grid,
        header: Sequence[Cell],
        places: dict[str, int],
        decimal: str | None = None,
        key: str = "model.columns",
    ) -> None:
        self.path, self.key = path, key
        self.header = [_text(cell) for cell in header]
        self._grid, self._places, self._decimal = grid, places, decimal

    def __len__(self) -> int:
        return len(self._grid.rows)

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def title(self, name: str) -> str:
        """The column as the user would name it: its header, or else its position."""
        place = self._places[name]
        return (self.header[place] if place < len(self.header) else "") or str(place + 1)

    @property
    def unused(self) -> list[str]:
        """The headers (or positions) of the columns that no name stands for."""
        return list(self._spare().values())

    def unused_numbers(self, rows: Iterable[int]) -> list[str]:
        """Those unused columns that hold a number in each of `rows`."""
        records = [self._grid.rows[row] for row in rows]
        return [
            title
            for place, title in self._spare().items()
            if all(looks_numeric(record.at(place)) for record in records)
        ]

    def find(self, column: Column) -> bool:
        """Look for one more column, such as one whose header depends on the data."""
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

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                spare = f" Unused columns: {', '.join(self.unused[:20])}." if self.unused else ""
                raise InputError(
                    f'{self.path.name}: the column "{name}" is missing. Add it, or name it with '
                    f"{self.key}.{name}=HEADER.{spare}"
                )

    def texts(self, name: str) -> list[str]:
        texts = [_text(cell) for cell in self._cells(name)]
        odd = next((row for row, text in enumerate(texts) if not text.isascii()), None)
        if self._grid.guessed_encoding and odd is not None:
            warnings.warn(
                f'{self.place(odd)}: "{texts[odd]}" was read as Windows-1252. If that is wrong, '
                'name the code page, as in model.encoding="cp1250".',
                SidWarning,
                stacklevel=2,
            )
        return texts

    def numbers(
        self,
        name: str,
        rows: Iterable[int] | None = None,
        *,
        default: float | None = None,
        minimum: float = -math.inf,
        whole: bool = False,
    ) -> Vector:
        """The column's values in `rows`. `default` stands for a blank cell or a missing column."""
        chosen = range(len(self)) if rows is None else list(rows)
        if name not in self and default is not None:
            return np.full(len(chosen), default)
        cells = self._cells(name)
        mark = self._decimal or self._mark(cells)
        values = np.empty(len(chosen))
        for index, row in enumerate(chosen):
            value = self._number(name, row, cells[row], mark)
            if value is None:
                if default is None:
                    raise self.error(row, f"{name} is empty. Fill it in, or remove the row.")
                value = default
            elif value < minimum or (whole and not value.is_integer()):
                fault = f"below {minimum:g}" if value < minimum else "not a whole number"
                raise self.error(row, f'{name} "{cells[row]}" is {fault}. Correct it.')
            values[index] = value
        return values

    def minutes(
        self, name: str, rows: Iterable[int] | None = None, *, default: float | None = None
    ) -> Vector:
        """Durations, converted where the header names seconds or hours: "service (s)"."""
        words = _words(self.title(name)) if name in self else []
        return self.numbers(name, rows, default=default, minimum=0) * _MINUTES_IN.get(
            words[-1] if words else "", 1.0
        )

    def filled(self, name: str, rows: Iterable[int]) -> bool:
        """Whether the column exists and holds anything in `rows`."""
        cells = self._cells(name) if name in self else None
        return cells is not None and not all(_is_blank(cells[row]) for row in rows)

    def place(self, row: int) -> str:
        return f"{self.path.name}, {self._grid.unit} {self._grid.rows[row].number}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def _spare(self) -> dict[int, str]:
        titles = self.header or range(1, 1 + max(len(row.cells) for row in self._grid.rows))
        return {p: str(t) for p, t in enumerate(titles) if t and p not in self._places.values()}

    def _cells(self, name: str) -> list[Cell]:
        self.require(name)
        place = self._places[name]
        return [row.at(place) for row in self._grid.rows]

    def _mark(self, cells: list[Cell]) -> str | None:
        """The decimal mark that the column proves, or else the one that the file suggests."""
        shown = marks_shown(cells)
        if shown:
            return shown.pop() if len(shown) == 1 else None
        return self._usual_mark

    @cached_property
    def _usual_mark(self) -> str | None:
        shown = marks_shown(row.at(p) for row in self._grid.rows for p in self._places.values())
        # Semicolons hint at decimal commas and commas at points: other columns must agree.
        against = {";": ".", ",": ","}.get(self._grid.delimiter or "")
        return shown.pop() if len(shown) == 1 and against not in shown else None

    def _number(self, name: str, row: int, cell: Cell, mark: str | None) -> float | None:
        value = parse(cell, mark or ".")
        if value is not None and (mark or not isinstance(cell, str) or cell.isdigit()):
            return value
        if _is_blank(cell):
            return None
        point, comma = parse(cell, "."), parse(cell, ",")
        if point is None and comma is None:
            unit = re.fullmatch(r"[-+]?[\d.,]+ ?[^\d.,-]+|[$€£] ?[\d.,]+", str(cell))
            cure = "Remove the unit." if unit else "Write a plain number, such as 12.5."
            raise self.error(row, f'{name} "{cell}" is not a number. {cure}')
        if self._decimal:
            raise self.error(
                row, f'{name} "{cell}" does not fit model.decimal="{mark}". Correct it.'
            )
        if point is None or comma is None or point == comma:
            return comma if point is None else point
        if "," not in str(cell) and self._grid.delimiter != ";":
            return point
        raise self.error(
            row,
            f'{name} "{cell}" could mean {point:g} or {comma:g}. '
            'Set model.decimal="." or model.decimal=",".',
        )


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    settings: TableSettings | None = None,
    *,
    prefix: str = "",
    inherited: Mapping[str, Any] | None = None,
    hint: str = "",
) -> Table:
    """Read CSV, TSV, .xlsx or GeoJSON points, and find `columns` in it.

    prefix: for a model's second file, whose keys are `model.{prefix}columns` and `{prefix}sheet`.
    inherited: column choices made for another file, to be used where they fit this one.
    hint: added to the message about a file with no header.
    """
    path, settings = Path(path), settings or TableSettings()
    key, own = f"model.{prefix}columns", getattr(settings, f"{prefix}columns")
    names = [column.name for column in columns]
    for name in own:
        if name not in names:
            raise unknown("key", f"{key}.{name}", (f"{key}.{each}" for each in names))
    choices = {**(inherited or {}), **own}
    wanted = {_key(h): c.name for c in columns for h in (*c.fallbacks, *c.synonyms, c.name)}
    wanted |= {_key(choice): name for name, choice in choices.items() if isinstance(choice, str)}
    grid = read_grid(
        path,
        lambda rows: _best_header(rows, wanted)[0],
        encoding=settings.encoding,
        sheet=getattr(settings, f"{prefix}sheet"),
        sheet_key=f"model.{prefix}sheet",
    )
    header, rows = _separate(grid.rows, wanted)
    if not header and not any(type(choice) is int for choice in choices.values()):
        first = ", ".join(f'{n} = "{cell}"' for n, cell in enumerate(rows[0].cells[:8], start=1))
        raise InputError(
            f"{path.name} has no header: row {rows[0].number} holds data ({first}). Add a header, "
            f"or give positions with {key}.NAME=NUMBER for NAME among {', '.join(names)}."
            + (hint and f" {hint}")
        )
    _check_shape(path, header, rows)

    places = {}
    for name, choice in choices.items():
        if choice is not False and name in names:
            found = _chosen_places(choice, header, rows)
            if len(found) == 1:
                places[name] = found[0]
            elif name in own:
                listing = ", ".join(map(_text, header)) or f"1 to {len(rows[0].cells)}"
                raise InputError(
                    f"{path.name} has {'several' if found else 'no'} column{'s' * bool(found)} "
                    f'"{choice}". Set {key}.{name} to a position or one of: {listing}.'
                )
    table = Table(path, grid._replace(rows=rows), header, places, settings.decimal, key)
    for column in columns:
        if column.name not in places and choices.get(column.name) is not False:
            table.find(column)
    return table


def _best_header(rows: list[Row], wanted: Mapping[str, str]) -> tuple[int, int]:
    """The most columns that one of the first rows names, and which row that is."""
    best = 0, 0
    for index, row in enumerate(rows[:HEAD]):
        count = len({wanted[key] for key in map(_key, row.cells) if key in wanted})
        if count > best[0] and count > sum(map(looks_numeric, row.cells)):
            best = count, index
    return best


def _separate(rows: list[Row], wanted: Mapping[str, str]) -> tuple[list[Cell], list[Row]]:
    """The header, empty if there is none, and the data below it. Titles above it are dropped."""
    count, index = _best_header(rows, wanted)
    if count < 2:  # an unfamiliar header is a full row of text just above the first numbers
        numeric = [sum(map(looks_numeric, row.cells)) for row in rows[:HEAD]]
        start = next((i for i, n in enumerate(numeric) if n >= min(2, max(numeric))), 0)
        width = len(rows[start].cells)
        if start and not numeric[start - 1] and len(rows[start - 1].cells) >= min(width, 2):
            index = start - 1
        elif max(numeric):
            while start and len(rows[start - 1].cells) >= max(width, 2):
                start -= 1  # a faulty row of data, not a title
            return [], rows[start:]
    header = rows[index].cells
    return header, [row for row in rows[index + 1 :] if row.cells != header]


def _check_shape(path: Path, header: list[Cell], rows: list[Row]) -> None:
    if not rows:
        raise InputError(f"{path.name} has a header but no rows. Add the data below it.")
    for row in rows if header else ():
        if len(row.cells) > len(header):
            raise InputError(
                f"{path.name}, row {row.number}: {len(row.cells)} cells, but the header has "
                f"{len(header)}. Put quotes round any value with a comma, or name every column."
            )


def _chosen_places(choice: int | str, header: list[Cell], rows: list[Row]) -> list[int]:
    if isinstance(choice, int):
        width = len(header) or max(len(row.cells) for row in rows)
        return [choice - 1] if choice <= width else []
    exact = [place for place, cell in enumerate(header) if _text(cell) == choice.strip()]
    return exact or Column(choice).places(header)


def _words(header: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", header.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def _key(header: Cell) -> str:
    """Makes "servicetime" of both "Service_Time (min)" and "service time min"."""
    words = _words(re.sub(r"(?<=\S)\s*[(\[].*", "", _text(header)[:200]))
    if len(words) > 1 and words[-1] in (*_MINUTES_IN, *_OTHER_UNITS):
        label = len(words[-1]) == 1 and words[-2] not in ("time", "duration", "service")
        words = words if label else words[:-1]  # the S of "cost S" is no unit
    return "".join(words)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _is_blank(cell: Cell) -> bool:
    return _text(cell).lower() in _BLANKS
