"""The core file: the program of one scenario, in MPS."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from sid.models.smps.lines import SENSES, Line, Section, pairs

NONE = -1
"""As a row, the objective. As a column, none."""

_WITH_VALUE = {
    **dict.fromkeys(("UP", "UI"), ("upper",)),
    **dict.fromkeys(("LO", "LI"), ("lower",)),
    "FX": ("lower", "upper"),
}
_WITHOUT_VALUE = {
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {"lower": 0.0, "upper": 1.0},
}
BOUND_TYPES = (*_WITH_VALUE, *_WITHOUT_VALUE)
INTEGER_BOUNDS = ("UI", "LI", "BV")


class Place(NamedTuple):
    """Of one number: a "coefficient", "rhs", "range", or a "lower" or "upper" bound."""

    kind: str
    row: int = NONE
    column: int = NONE


class CoreFile:
    """rows, columns: their numbers by name. values: what the file states. sets: the name of its
    one set of each of RHS, RANGES and BOUNDS."""

    def __init__(self, sections: list[Section]) -> None:
        self.rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.senses: list[str] = []
        self.integer: set[int] = set()
        self.values: dict[Place, float] = {}
        self.lines: dict[Place, Line] = {}
        self.sets: dict[str, str] = {}
        self.maximise = self._marked = False
        readers = {
            "OBJSENSE": self._sense,
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": lambda line: self._limits(line, "RHS", "rhs"),
            "RANGES": lambda line: self._limits(line, "RANGES", "range"),
            "BOUNDS": self._bound,
        }
        for section in sections:
            header, lines = section
            if header.keyword == "NAME" and not lines:
                continue
            if header.keyword == "NAME":
                raise lines[0].error("this is in no section. Begin ROWS in the first column.")
            if header.keyword not in readers:
                raise section.unknown(", ".join(readers))
            if header.keyword == "OBJSENSE" and header.words[1:]:
                self._sense(header._replace(words=header.words[1:]))
            for line in lines:
                readers[header.keyword](line)
        if not self.columns:
            raise sections[-1].header.error("the core has no column. Add a COLUMNS section.")
        bounded = {place.column for place in self.values if place.kind in ("lower", "upper")}
        self.values |= {Place("upper", column=j): 1.0 for j in self.integer - bounded}

    def __getitem__(self, place: Place) -> float:
        default = {"upper": math.inf, "range": math.nan}.get(place.kind, 0.0)
        return self.values.get(place, default)

    def describe(self, place: Place) -> str:
        row = next((name for name, i in self.rows.items() if i == place.row), "")
        column = list(self.columns)[place.column]
        return {
            "coefficient": f"the coefficient of {column} in {row}",
            "rhs": f"the right-hand side of {row}",
            "range": f"the range of {row}",
        }.get(place.kind, f"the {place.kind} bound of {column}")

    def entries(self, line: Line, kind: str, words: list[str]) -> Iterator[tuple[Place, float]]:
        """From pairs of a row and a value. A coefficient's column is the line's first word."""
        is_limit = kind != "coefficient"
        column = NONE if is_limit else line.find("column", line.words[0], self.columns)
        for name, word in pairs(words):
            row = line.find("row", name, self.rows)
            if kind == "range" and row == NONE:
                raise line.error("the objective cannot have a range. Remove it.")
            yield Place(kind, row, column), line.value(word, finite=not is_limit or row == NONE)

    def bounds(self, line: Line) -> dict[Place, float]:
        """From a bound's type, perhaps its set, its column, and its value if it needs one."""
        if line.keyword not in BOUND_TYPES:
            raise line.error(
                f"the bound type {line.words[0]:.20} is not supported. "
                f"Use {', '.join(BOUND_TYPES)}."
            )
        words = line.words[1:]
        if line.keyword in _WITH_VALUE:
            line.expect("the type, the set's name, the column and the bound", 3, 4)
            sides = dict.fromkeys(_WITH_VALUE[line.keyword], line.value(words.pop(), finite=False))
        else:
            line.expect("the type, the set's name and the column", 2, 3, 4)
            sides = _WITHOUT_VALUE[line.keyword]
            if len(words) == 3 or (words[0] in self.columns and words[-1] not in self.columns):
                line.value(words.pop(), finite=False)  # some programs write one all the same
        column = line.find("column", words[-1], self.columns)
        if len(words) > 1:
            self._name_set(line, "BOUNDS", words[0])
        return {Place(side, column=column): value for side, value in sides.items()}

    def _sense(self, line: Line) -> None:
        if line.keyword not in SENSES or len(line.words) > 1:
            raise line.error("the objective's sense cannot be read. Write MIN or MAX.")
        self.maximise = SENSES[line.keyword]

    def _row(self, line: Line) -> None:
        line.expect("the row's type and its name", 2)
        name = line.words[1]
        if line.keyword not in ("N", "L", "G", "E"):
            raise line.error(f"{line.words[0]:.20} is no type of row. Write N, L, G or E.")
        if name in self.rows:
            raise line.error(f"the row {name} is listed twice. Give each its own name.")
        if line.keyword != "N":
            self.rows[name] = len(self.senses)
            self.senses.append(line.keyword)
        elif NONE in self.rows.values():
            raise line.error(f"{name} is a second objective. Keep only one row of type N.")
        else:
            self.rows[name] = NONE

    def _column(self, line: Line) -> None:
        marker = [word.strip("'\"").upper() for word in line.words[-2:]]
        if marker[0] == "MARKER" and line.words[-2] not in self.rows:
            if marker[-1] not in ("INTORG", "INTEND"):
                raise line.error(f"the marker {marker[-1]} is not supported. Use INTORG or INTEND.")
            self._marked = marker[-1] == "INTORG"
            return
        line.expect("the column, then one or two rows, each with its coefficient", 3, 5)
        column = self.columns.setdefault(line.words[0], len(self.columns))
        if self._marked:
            self.integer.add(column)
        self._state(line, self.entries(line, "coefficient", line.words[1:]))

    def _limits(self, line: Line, section: str, kind: str) -> None:
        line.expect("the set's name, then one or two rows, each with its value", 2, 3, 4, 5)
        if named := len(line.words) % 2:
            self._name_set(line, section, line.words[0])
        self._state(line, self.entries(line, kind, line.words[named:]))

    def _bound(self, line: Line) -> None:
        for place, value in self.bounds(line).items():
            self.values[place] = value
            if line.keyword in INTEGER_BOUNDS:
                self.integer.add(place.column)
            if place.kind == "upper" and value < 0:
                self.values.setdefault(place._replace(kind="lower"), -math.inf)

    def _state(self, line: Line, entries: Iterator[tuple[Place, float]]) -> None:
        for place, value in entries:
            if place in self.values:
                raise line.error(f"{self.describe(place)} is given twice. Keep one.")
            self.values[place], self.lines[place] = value, line

    def _name_set(self, line: Line, section: str, name: str) -> None:
        if (first := self.sets.setdefault(section, name)).upper() != name.upper():
            raise line.error(f"{name} is a second set of {section}, after {first}. Keep one.")
