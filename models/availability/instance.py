"""Hosts on offer, and their table."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sid import InputError
from sid.instances.table import Column, Table, read_table
from sid.models.availability.settings import Settings
from sid.models.common.arrays import Vector

_COLUMNS = (
    Column("host", ("server", "node", "machine", "hostname"), ("id", "name")),
    Column("cost", ("price", "rent", "monthly cost")),
    Column("up", ("mttf", "mean up", "mean uptime", "mean time to failure"), ("mtbf",)),
    Column("repair", ("mttr", "mean repair", "repair time", "mean time to repair"), ("down",)),
    Column("group", ("tier", "role", "pool", "cluster")),
    Column("needed", ("k", "need", "required", "quorum")),
)
_HOURS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("week", "weeks"), 168.0),
    **dict.fromkeys(("month", "months"), 730.0),
    **dict.fromkeys(("y", "yr", "year", "years"), 8760.0),
}


class Group(NamedTuple):
    """It works while `needed` of its hosts are up. They are given by their place."""

    name: str
    needed: int
    hosts: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Instance:
    """up, repair: each host's mean hours until it fails, and until it is back."""

    hosts: tuple[str, ...]
    cost: Vector
    up: Vector
    repair: Vector
    groups: tuple[Group, ...]

    @property
    def availability(self) -> Vector:
        """Each host's own, in the long run."""
        return self.up / (self.up + self.repair)


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table with a row for each host."""
    table = read_table(path, _COLUMNS, settings or Settings())
    table.require("cost", "up", "repair")
    hosts, cost = table.ids("host"), table.numbers("cost", minimum=0)
    up, repair = _hours(table, "up"), _hours(table, "repair")
    if not up.all():
        raise table.error(int(up.argmin()), "up is 0, so the host never works. Remove the row.")
    return Instance(hosts, cost, up, repair, _groups(table))


def _hours(table: Table, name: str) -> Vector:
    title = table.title(name)
    *_, unit = "", *re.findall(r"[^\W_]+|%", title.lower())
    if unit not in _HOURS_IN and re.search(r"[(\[%]", title):
        raise InputError(
            f'{table.path.name}: the unit of "{title}" is not known. Give a mean time in '
            "s, min, h, days, weeks, months or years."
        )
    return table.numbers(name, minimum=0) * _HOURS_IN.get(unit, 1.0)


def _groups(table: Table) -> tuple[Group, ...]:
    grouped = table.filled("group", range(len(table)))
    labels = table.texts("group") if grouped else ["service"] * len(table)
    if "" in labels:
        raise table.error(labels.index(""), "group is empty. Fill it in on every row.")
    stated = table.numbers("needed", default=0, minimum=1, whole=True)
    groups = []
    for name in dict.fromkeys(labels):
        rows = tuple(row for row, label in enumerate(labels) if label == name)
        needed = int(next((stated[row] for row in rows if stated[row]), 1))
        for row in rows:
            if stated[row] not in (0, needed):
                raise table.error(
                    row,
                    f'group "{name}" needs {stated[row]:g} hosts here but {needed} above. '
                    "Make them agree.",
                )
        if needed > len(rows):
            raise table.error(
                rows[0],
                f'group "{name}" needs {needed} hosts but has {len(rows)}. Add hosts to it.',
            )
        groups.append(Group(name, needed, rows))
    return tuple(groups)
