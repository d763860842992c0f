"""Hosts on offer, and their table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sid.instances.table import Column, Table, naming_unread, read_table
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


class Group(NamedTuple):
    """It works while `needed` of its hosts are up. They are given by their place."""

    name: str
    needed: int
    hosts: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Instance:
    """The hosts on offer. `up` and `repair` are each one's mean hours to fail, and to be back."""

    hosts: tuple[str, ...]
    cost: Vector
    up: Vector
    repair: Vector
    groups: tuple[Group, ...]

    @property
    def availability(self) -> Vector:
        """Each host's own, in the long run."""
        return self.up / (self.up + self.repair)


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table with a row for each host."""
    table = read_table(path, _COLUMNS, settings or Settings())
    table.require("cost", "up", "repair")
    hosts, cost = table.ids("host"), table.numbers("cost", minimum=0)
    up, repair = (table.durations(name, "h", strict=True) for name in ("up", "repair"))
    if not up.all():
        raise table.error(int(up.argmin()), "up is 0, so the host never works. Remove the row.")
    return Instance(hosts, cost, up, repair, _groups(table))


def _groups(table: Table) -> tuple[Group, ...]:
    grouped = table.filled("group", range(len(table)))
    labels = table.texts("group") if grouped else ["service"] * len(table)
    if "" in labels:
        raise table.error(labels.index(""), "group is empty. Fill it in on every row.")
    stated = table.numbers("needed", default=0, minimum=1, whole=True)
    members: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        members.setdefault(label.casefold(), []).append(row)
    groups = []
    for rows in map(tuple, members.values()):
        name = labels[rows[0]]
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
                f'group "{name}" needs {needed} hosts but has {len(rows)}. Check both.',
            )
        groups.append(Group(name, needed, rows))
    return tuple(groups)
