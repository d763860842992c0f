"""The time file: which rows and columns belong to which stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sid.models.smps.core_file import NONE, CoreFile, Place
from sid.models.smps.instance import Mask
from sid.models.smps.lines import Line, Section


@dataclass(frozen=True)
class Stages:
    """The two periods' names, and which rows and columns are of the second."""

    periods: list[str]
    second_rows: Mask
    second_columns: Mask

    def is_second(self, place: Place) -> bool:
        if place.row != NONE:
            return bool(self.second_rows[place.row])
        return place.column != NONE and bool(self.second_columns[place.column])

    def looks_ahead(self, place: Place) -> bool:
        """Whether this is a second-stage column in a first-stage row."""
        is_entry = place.kind == "coefficient" and place.row != NONE
        return is_entry and self.second_columns[place.column] and not self.second_rows[place.row]


def read_stages(core: CoreFile, sections: list[Section]) -> Stages:
    lines: dict[str, list[Line]] = {"TIME": [], "PERIODS": [], "ROWS": [], "COLUMNS": []}
    for section in sections:
        keyword = section.header.keyword.replace("NAME", "TIME")
        if keyword not in lines:
            raise section.unknown("PERIODS, ROWS, COLUMNS")
        lines[keyword] += section.lines
    periods = lines["TIME"] + lines["PERIODS"]
    if len(periods) > 2:
        raise periods[2].error("this is a third stage. Only two-stage programs are supported.")
    if len(periods) < 2:
        raise sections[-1].header.error("there is no second stage. List two periods.")
    if not lines["ROWS"] and not lines["COLUMNS"]:
        return _implicit(core, *periods)
    for line in periods:
        line.expect("the period's name alone, since ROWS and COLUMNS follow", 1)
    names, last = [line.words[0] for line in periods], sections[-1].header
    stages = Stages(
        names,
        _explicit("row", core.rows, lines["ROWS"], names, last),
        _explicit("column", core.columns, lines["COLUMNS"], names, last),
    )
    if stages.second_columns.all():
        raise last.error(f"no column is of {names[0]}. The first stage needs one.")
    return stages


def _implicit(core: CoreFile, first: Line, second: Line) -> Stages:
    """Each line names the column and the row with which its period begins."""
    starts = []
    for line in (first, second):
        line.expect("the period's first column, its first row and its name", 3)
        column = line.find("column", line.words[0], core.columns)
        starts.append((column, line.find("row", line.words[1], core.rows)))
    (first_column, first_row), (column, row) = starts
    if first_column != 0 or first_row > 0:
        raise first.error("the first period must begin with the core's first column and row.")
    if column == 0 or row == NONE:
        raise second.error("name the second stage's own first column and first constraint.")
    return Stages(
        [first.words[2], second.words[2]],
        np.arange(len(core.senses)) >= row,
        np.arange(len(core.columns)) >= column,
    )


def _explicit(
    kind: str, known: dict[str, int], lines: list[Line], periods: list[str], last: Line
) -> Mask:
    second: dict[int, bool] = {}
    for line in lines:
        line.expect(f"the {kind} and its period", 2)
        stage = line.find("period", line.words[1], {periods[0]: False, periods[1]: True})
        if second.setdefault(line.find(kind, line.words[0], known), stage) != stage:
            raise line.error(f"the {kind} {line.words[0]} is in both periods. Keep one.")
    for name, number in known.items():
        if number != NONE and number not in second:
            raise last.error(f"the {kind} {name} has no period. List it under {kind.upper()}S.")
    return np.array([second[number] for number in known.values() if number != NONE], dtype=bool)
