"""One reader for all models' tables. For what it accepts, see docs/reference/data-files.md.

Get a table with `table = read_table(path, [Column("volume", ("demand",))])`, and then a column with
`table.numbers("volume", minimum=0)`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from sid.core.errors import InputError
from sid.core.options import Options
from sid.instances import limits
from sid.instances.columns import Column, heading, key_of
from sid.instances.decimals import Cell, as_text, looks_numeric, parse
from sid.instances.grid import HEAD, Grid, Row, read_grid
from sid.instances.labels import Labels
from sid.instances.layout import best_header, separate
from sid.instances.text import is_workbook, read_text
from sid.instances.units import SYMBOLS, factor
from sid.instances.unread import Ledger, naming_unread
from sid.instances.values import Table

__all__ = [
    "SYMBOLS",
    "Column",
    "ColumnChoices",
    "Grid",
    "Labels",
    "Table",
    "TableSettings",
    "factor",
    "heading",
    "is_workbook",
    "key_of",
    "looks_numeric",
    "naming_unread",
    "parse",
    "read_grid",
    "read_table",
    "read_text",
]


def _check_choice(given: Any) -> Any:
    if given is False or isinstance(given, str) or (type(given) is int and given >= 1):
        return given
    raise ValueError("each should be a header, a position from 1, or false")


def _as_titles(given: Any) -> list[str]:
    return [str(each) for each in (given if isinstance(given, list | tuple) else [given])]


ColumnChoices = dict[str, Annotated[Any, BeforeValidator(_check_choice)]]
"""The type of `TableSettings.columns`, a dict from a column's name to where it is."""


class TableSettings(Options):
    """The keys that settle how a table is read. A model's `Settings` inherit them.

    columns: by the name of each column, its header, its position from 1, or False to do without it.
    decimal: the decimal mark, "." or ",", where the file does not show it.
    encoding: the code page of a file with no byte-order mark.
    sheet: the sheet of a workbook.
    ignore: the headers and sheets that you know to be unused, so that no warning names them.
    """

    section: ClassVar[str] = "model"

    columns: ColumnChoices = Field(default_factory=dict)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = Field(default=None, coerce_numbers_to_str=True)
    ignore: Annotated[tuple[str, ...], BeforeValidator(_as_titles)] = ()


def read_table(
    path: str | Path,
    columns: Sequence[Column],
    settings: TableSettings | None = None,
    *,
    prefix: str = "",
    inherited: Mapping[str, Any] | None = None,
    hint: str = "",
    of_sites: bool = False,
) -> Table:
    """Read delimited text, a workbook or GeoJSON points, and return a `Table`.

    A warning names the columns that were not asked for; see `naming_unread`.

    path: the file.
    columns: a `Column` for each one to look for.
    settings: the user's `TableSettings`.
    prefix: for a model's second file, whose keys are `model.{prefix}columns` and `{prefix}sheet`.
    inherited: column choices made for another file, to be used where they fit this one.
    hint: added to the message about a file with no header.
    of_sites: each row is a site, so that reading can stop at `MAX_SITES`.
    """
    path, settings = Path(path), settings or TableSettings()
    key, own = f"model.{prefix}columns", getattr(settings, f"{prefix}columns")
    names = [column.name for column in columns]
    for name in own:
        if name not in names:
            raise InputError.unknown("key", f"{key}.{name}", (f"{key}.{each}" for each in names))
    choices = {**(inherited or {}), **own}
    wanted = {key_of(h): c.name for c in columns for h in (*c.fallbacks, *c.synonyms, c.name)}
    wanted |= {key_of(choice): name for name, choice in choices.items() if isinstance(choice, str)}
    grid = read_grid(
        path,
        lambda rows: best_header(rows, wanted)[0],
        encoding=settings.encoding,
        sheet=getattr(settings, f"{prefix}sheet"),
        sheet_key=f"model.{prefix}sheet",
        first=limits.MAX_SITES + HEAD + 1 if of_sites else None,
    )
    if of_sites:
        limits.check_sites(path, len(grid.rows) - HEAD)
    top, rows = separate(path, grid, wanted)
    header = top.cells if top else ()
    if not header and not any(type(choice) is int for choice in choices.values()):
        first = ", ".join(
            f'{n} = "{cell!s:.40}"' for n, cell in enumerate(rows[0].cells[:8], start=1)
        )
        raise InputError(
            f"{path.name} has no header: row {rows[0].number} holds data ({first}). Add a header, "
            f"or give positions with {key}.NAME=NUMBER for NAME among {', '.join(names)}."
            + (hint and f" {hint}")
        )

    places = {}
    for name, choice in choices.items():
        if choice is not False and name in names:
            found = _chosen_places(choice, header, rows)
            if len(found) == 1:
                places[name] = found[0]
            elif name in own:
                listing = ", ".join(map(as_text, header)) or f"1 to {len(rows[0].cells)}"
                raise InputError(
                    f"{path.name} has {'several' if found else 'no'} column{'s' * bool(found)} "
                    f'"{choice}". Set {key}.{name} to a position or one of: {listing}.'
                )
    above = [row for row in grid.rows[:HEAD] if row.number < (top or rows[0]).number]
    grid = grid._replace(rows=rows)
    of_a_model = type(settings) is not TableSettings
    ledger = Ledger(path, grid, header, above, settings.ignore or (() if of_a_model else None))
    table = Table(path, grid, header, places, settings.decimal, key, ledger)
    for column in columns:
        if choices.get(column.name) is False:
            table.skip(*(table.header[place] for place in column.places(header)))
        elif column.name not in places:
            table.find(column)
    ledger.submit(places.values())
    return table


def _chosen_places(choice: int | str, header: Sequence[Cell], rows: list[Row]) -> list[int]:
    if isinstance(choice, int):
        width = len(header) or max(len(row.cells) for row in rows)
        return [choice - 1] if choice <= width else []
    exact = [place for place, cell in enumerate(header) if as_text(cell) == choice.strip()]
    return exact or Column(choice).places(header)
