"""pending.csv: the calls that the user is asked to make, and the answers that come back."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sid.core.errors import InputError, SidError
from sid.core.oracle import Oracle, Outcome
from sid.core.text import number, shortened, spreadsheet_text
from sid.evaluation.returns import Reply, checked
from sid.evaluation.saved_cells import (
    decimal_marks,
    deviation,
    meanings,
    outline,
    readings,
    unquoted,
)
from sid.evaluation.simulator import Call, Simulator
from sid.instances.decimals import Cell, as_text, is_blank
from sid.instances.grid import Row
from sid.instances.table import read_grid

VALUE, SEED, REFUSAL = "value", "seed", "infeasible"
ROUNDING = 1e-5
"""Of an input that is not whole. A spreadsheet saves as few as six digits."""
MOST_FAULTS = 5
HEAD = 5
"""The rows in which the header is looked for."""

Entries = dict[str, Cell]
"""What a row holds beside its inputs, by the title of the column."""


class Filled(NamedTuple):
    """replies: of the rows that are complete. drafts: the others. titles: beside the inputs'."""

    replies: dict[Call, float | Reply]
    drafts: dict[Call, Entries]
    titles: list[str]


class Sheet:
    """Of one simulation. A row is known by its inputs and its seed, so rows may be sorted."""

    def __init__(self, oracle: Oracle, place: int, simulator: Simulator) -> None:
        self._simulator, self._callee = simulator, simulator.callees[place]
        self._on_space = oracle.space is not None
        own = getattr(oracle.function, "titles", None) or _titles(oracle)
        own = [f"{title} (input)" if title.lower() in (VALUE, SEED) else title for title in own]
        self._given = own + [SEED] * oracle.noisy

    def _cells(self, call: Call) -> list[Cell]:
        point = self._callee.decode(call.key)
        cells: list[Cell] = (
            [json.dumps(point, ensure_ascii=False)] if self._on_space else list(map(float, point))
        )
        if self._callee.noisy:
            cells.append(float(self._simulator.stream(call).integers(1, 2**31 - 1)))
        return cells

    def text(self, calls: Iterable[Call], before: Filled | None) -> str:
        """before: the sheet that this one follows, whose columns and unfinished rows are kept."""
        titles = list(dict.fromkeys([VALUE, *(before.titles if before else ())]))
        titles += [
            n for n in self._callee.expected.names if n not in {*titles, *map(_output, titles)}
        ]
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(spreadsheet_text, [*self._given, *titles]))
        for call in calls:
            draft = before.drafts.get(call, {}) if before else {}
            cells = [*self._cells(call), *(draft.get(title, "") for title in titles)]
            writer.writerow(
                spreadsheet_text(c) if isinstance(c, str) else as_text(c) for c in cells
            )
        # Without the mark, Excel takes UTF-8 for the local code page.
        return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()

    def read(self, path: Path, asked: Sequence[Call]) -> Filled:
        """Nothing is taken from a sheet with a fault, so that it can be mended and read again."""

        def fit(rows: list[Row]) -> int:
            found = [len(self._places(row.cells)) for row in rows[:HEAD]]
            return max(found, default=0) + any(found)  # the column for the answers counts too

        grid = read_grid(path, fit)
        top = max(grid.rows[:HEAD], key=lambda row: len(self._places(row.cells)))
        places, rows = self._places(top.cells), grid.rows[grid.rows.index(top) + 1 :]
        for title in (title for k, title in enumerate(self._given) if k not in places):
            raise InputError(f'{path}: the column "{title}" is missing. Put it back.')
        others = {
            place: self._title(cell)
            for place, cell in enumerate(top.cells)
            if place not in places.values() and cell != ""
        }
        marks = {place: decimal_marks(grid, rows, place) for place in others}
        wanted = {call: self._cells(call) for call in asked}
        filled, faults = Filled({}, {}, list(dict.fromkeys(others.values()))), []
        seen: dict[Call, int] = {}
        for row in rows:
            try:
                call = self._call_of([row.at(places[k]) for k in range(len(places))], wanted)
                if seen.setdefault(call, row.number) != row.number:
                    raise SidError(f"it has the inputs of row {seen[call]}. Restore or delete one")
                entries = self._entries(row, others, marks)
                gaps = (t for t in others.values() if t not in entries and _output(t) != t)
                if (reply := self._reply(entries, set(map(_output, gaps)))) is None:
                    filled.drafts[call] = entries
                else:
                    filled.replies[call] = reply
            except SidError as fault:
                faults.append(f"{path}, row {row.number}: {fault}.")
        if faults:
            more = [f"{len(faults) - MOST_FAULTS} more rows have faults."] * (
                len(faults) > MOST_FAULTS
            )
            kept = "The sheet is as you left it. Correct it, and resume again."
            raise InputError("\n".join([*faults[:MOST_FAULTS], *more, kept]))
        return filled

    def _places(self, header: Sequence[Cell]) -> dict[int, int]:
        """Where each of the inputs and the seed stands."""
        found: dict[int, int] = {}
        for form in (unquoted, outline):
            own = [form(as_text(cell)) for cell in header]
            for k, title in enumerate(map(form, self._given)):
                free = (
                    p for p, each in enumerate(own) if each == title and p not in found.values()
                )
                if k not in found and (place := next(free, None)) is not None:
                    found[k] = place
        return found

    def _title(self, cell: Cell) -> str:
        title, known = unquoted(as_text(cell)), [VALUE, *self._callee.expected.names]
        alike = (name for name in known if outline(name) == outline(title))
        return title if title in known else next(alike, title)

    def _call_of(self, cells: list[Cell], wanted: dict[Call, list[Cell]]) -> Call:
        read = [readings(cell) for cell in cells]
        errors = {c: list(map(deviation, own, read)) for c, own in wanted.items()}
        call = min(errors, key=lambda c: (sum(e > ROUNDING for e in errors[c]), sum(errors[c])))
        if changed := [k for k, error in enumerate(errors[call]) if error > ROUNDING]:
            now = shortened((f'{self._given[k]} = "{as_text(cells[k])}"' for k in changed), 4)
            then = shortened((as_text(wanted[call][k]) for k in changed), 4)
            raise SidError(
                f"no call with {now} was asked for; the nearest has {then}. Restore the input, "
                "or delete the row"
            )
        return call

    def _entries(self, row: Row, titles: dict[int, str], marks: dict[int, str]) -> Entries:
        """Text is allowed only in columns that the problem does not use, such as a comment."""
        expected, entries = self._callee.expected, Entries()
        for place, title in titles.items():
            if (cell := row.at(place)) == "":
                continue
            used = bool({title, _output(title)} & {*expected.names}) or (
                title == VALUE and expected.whole
            )
            values = meanings(cell, marks[place])
            if len(values) > 1 and used:
                low, high = map(number, values)
                raise SidError(f'{title} "{cell}" could mean {low} or {high}. Add a decimal 0')
            if not values and used and str(cell).lower() != REFUSAL:
                cure = "Leave it empty" if is_blank(cell) else "Write a plain number, such as 12.5"
                raise SidError(
                    f'{title} "{cell!s:.60}" is not a number. {cure}, or write {REFUSAL}'
                )
            entries[title] = values[0] if len(values) == 1 else cell
        return entries

    def _reply(self, entries: Entries, unfinished: set[str]) -> float | Reply | None:
        """None while something that the problem uses is empty, or is an `unfinished` vector."""
        expected = self._callee.expected
        refusing = (VALUE, *expected.names)
        if any(_output(t) in refusing and str(c).lower() == REFUSAL for t, c in entries.items()):
            return Reply(None, reason="the worksheet says so")
        outputs: dict[str, Any] = {}
        for title, cell in entries.items():
            if not isinstance(cell, str):
                name = title if title in expected.names else _output(title)
                if name == title:
                    outputs[name] = cell
                elif isinstance(outputs.setdefault(name, {}), dict):
                    outputs[name][title[len(name) + 1 : -1]] = cell
        needed = {*expected.names, *[VALUE] * expected.whole}
        if needed - outputs.keys() or needed & unfinished:
            return None
        if not expected.whole:
            return checked(outputs, expected)
        value = outputs[VALUE] if VALUE in expected.names else outputs.pop(VALUE)
        return checked(Outcome(value, measures=outputs) if outputs else value, expected)


def _titles(oracle: Oracle) -> list[str]:
    if oracle.space is not None:
        return ["point"]
    named = (each.is_variable_type() or each.is_named_expression_type() for each in oracle.inputs)
    keys = list(getattr(oracle.shape, "members", ()))
    if len(keys) != len(oracle.inputs):
        keys = [f"input {k + 1}" for k in range(len(oracle.inputs))]
    return [
        each.name if has_name else str(key)
        for each, has_name, key in zip(oracle.inputs, named, keys, strict=True)
    ]


def _output(title: str) -> str:
    """The column `wait[north]` is an element of the output `wait`."""
    return title.partition("[")[0] if title.endswith("]") else title
