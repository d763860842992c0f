"""A result's contents as text, cut to a length that a page can show."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from sid.core.estimates import flattened
from sid.core.frontier import Frontier
from sid.core.history import History
from sid.core.result import Result
from sid.core.text import number, outline, plain
from sid.report.elite import label

_FIRST_ROWS, _LAST_ROWS = 10, 15
_MOST_ORACLES = 6
_MOST_ELEMENTS = 40
_ZERO_MEANS_UNUSED = ("cuts", "master_seconds", "relaxation_seconds")


@dataclass(frozen=True)
class Table:
    """A row that is one text stands for rows left out. `words` are the columns of no numbers."""

    header: list[str]
    rows: list[list[str] | str]
    words: tuple[str, ...] = ()


def requirements(result: Result) -> Table:
    rows: list[list[str] | str] = [
        [each.requirement, _cell(each.level), _cell(each.interval), "yes" if each.met else "NO"]
        for each in result.requirements
    ]
    return Table(["requirement", "level", "95 % interval", "met"], rows, ("requirement", "met"))


def outputs(result: Result) -> Table:
    """Each element of each output, beside the start's."""
    now = flattened(result.outputs, _MOST_ELEMENTS)
    before = flattened(result.start.outputs, _MOST_ELEMENTS) if result.start else {}
    columns = {"mean": now, "at the start": before} if before else {"mean": now}
    noisy = any(each.interval is not None for each in now.values())
    header = ["output", *(f"{title} (95 % interval)" if noisy else title for title in columns)]
    rows: list[list[str] | str] = [
        [name, *(str(column.get(name, "")) for column in columns.values())] for name in now
    ]
    return Table(header, rows, ("output",))


def frontier(points: Frontier) -> Table:
    header, *rows = points._table()
    return Table(header, [*rows])


def changes(result: Result) -> Table:
    rows: list[list[str] | str] = [
        [name, *(_cut(number(value), 300) for value in pair)]
        for name, pair in result.changes.items()
    ]
    rest = [f"{len(rows) - _MOST_ELEMENTS:,} more"] * (len(rows) > _MOST_ELEMENTS)
    return Table(["variable", "start", "chosen"], [*rows[:_MOST_ELEMENTS], *rest], ("variable",))


def risk(result: Result) -> Table:
    analysis = result.risk()
    level = f"{100 * analysis.level:g} %"
    titles = {"quantile": f"{level} quantile", "cvar": f"{level} CVaR"}
    pairs = list(zip(result.elite, analysis.rows, strict=True))
    is_mean = all(math.isclose(finalist.objective, row["mean"]) for finalist, row in pairs)
    keys = [key for key in analysis.rows[0] if not (key == "mean" and is_mean)]
    rows: list[list[str] | str] = []
    for place, (finalist, row) in enumerate(pairs):
        numbers = map(_cell, (finalist.objective, finalist.interval, *map(row.get, keys)))
        rows.append([label(place), *numbers, "fresh" if finalist.fresh else "the search's"])
    header = ["elite", "objective", "95 % interval", *(titles.get(k, k) for k in keys), "sample"]
    return Table(header, rows, ("elite", "sample"))


def history(result: Result) -> Table:
    hidden = len(result.history) - _FIRST_ROWS - _LAST_ROWS
    shown = result.history
    if hidden > 1:
        shown = History(shown[:_FIRST_ROWS] + shown[-_LAST_ROWS:])
    records = list(shown.rows())
    names = list(dict.fromkeys(name for record in records for name in record))
    names.remove("point")
    oracles = [name for name in names if name.startswith("oracle:")]
    dropped = {name for name in _ZERO_MEANS_UNUSED if not any(each[name] for each in records)}
    dropped |= {*oracles[_MOST_ORACLES:]}
    if result.replications == result.evaluations:
        dropped.add("replications")
    names = [n for n in names if n not in dropped and any(r.get(n) is not None for r in records)]
    rows: list[list[str] | str] = [[_entry(n, record.get(n)) for n in names] for record in records]
    if hidden > 1:
        rows.insert(_FIRST_ROWS, f"{hidden:,} more iterates")
    header = [n.removeprefix("oracle:") if n in oracles else n.replace("_", " ") for n in names]
    return Table(header, rows)


def _entry(column: str, value: Any) -> str:
    if value is not None and column.endswith("seconds") and not column.startswith("oracle:"):
        return f"{value:,.3f}"
    if value is not None and column == "gap":
        return f"{100 * value:.3g} %"
    return _cell(value)


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(number, value))
    if value is None:
        return ""
    return f"{value:,}" if type(value) is int else number(value + 0.0)  # never "-0"


def solution(result: Result, most: int) -> str:
    """The solution in the model's terms, or else the variables that are not 0."""
    if result.solution is not None:
        return _lines(list(outline(plain(result.solution), "")), most)
    nonzero = {name: value for name, value in result.values.items() if value}
    lines = list(outline(plain(nonzero), ""))
    if len(nonzero) < len(result.values):
        lines.append("(the others are 0)" if nonzero else "(all variables are 0)")
    return _lines(lines, most)


def details(result: Result, most: int) -> str:
    """What the method adds, less the paths that have their own charts."""
    kept = {name: value for name, value in result.details.items() if name != "trajectory"}
    return _lines(list(outline(plain(kept), "")), most)


def _lines(lines: list[str], most: int) -> str:
    rest = [f"... and {len(lines) - most:,} more lines"] * (len(lines) > most)
    return "\n".join([_cut(line, 10 * most) for line in lines[:most]] + rest)


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
