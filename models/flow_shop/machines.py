"""Which columns of a table of jobs are machines."""

from __future__ import annotations

import re

from sid import InputError, SidWarning
from sid.instances.table import Labels, Table, factor, heading

_NO_MACHINE = re.compile(
    r"\b(total|sum|due|duedate|deadline|release|prio|priority|weight|quantity|qty)\b"
    r"|\b(date|day|week)$"
)
_MACHINE = re.compile(
    r"((m|mc|s|st|op|p|t|ws|stage|step|station|process|task|time|etape) ?)?(\d+|[a-z])|m[a-z]"
    r"|.*\b(machine|maschine|maquina|operation|station|workstation|stage|assembl|bak|bend|bor[ei]"
    r"|cast|clean|cnc|coat|cool|cur[ei]|cut|drill|dry|finish|fold|forg|furnace|glu|grind|harden"
    r"|inspect|laser|lathe|mill|mix|mold|mould|oven|pack|paint|plan[ei]|polish|press|print|punch"
    r"|rins|roll|sand|saw|sew|solder|stamp|test|trim|turn|varnish|wash|weld|wrap)"
    r"(e|y|s|er|ing|ion|ting|ming|ping|ng|aging)? ?(\d+|[a-z]|time)?"
)
"""Headers that need no confirming: numbered ones, and the usual names of operations."""
_CURE = 'List the machines\' headers in order, as in model.machines=["M1", "M2"].'


def find_machines(
    table: Table, listed: tuple[str, ...] | None, ignore: tuple[str, ...]
) -> tuple[str, ...]:
    """The headers of the `listed` machines, or else of the unused columns that hold times."""
    file, unused = table.path.name, table.unused
    labels, machines = Labels(unused), []
    left_out = set(map(labels.find, ignore))
    candidates = (t for t in unused if labels.find(t) not in left_out and not table.is_worded(t))
    for name in listed or candidates:
        if (place := labels.find(name)) is None:
            raise InputError.unknown("machine", name, unused)
        if (title := unused[place]) in machines or table.header.count(title) > 1:
            raise InputError(f'{file}: machine "{title}" is named twice. Give each its own name.')
        machines.append(title)
    if not machines:
        raise InputError(f"{file} has no machines. Add a column of times for each.")
    if not listed:
        if "" in table.header:
            raise InputError(f"{file} has a column with no header. {_CURE}")
        _question(file, machines)
    else:
        table.skip(*set(unused).difference(machines))
    return tuple(machines)


def _question(file: str, titles: list[str]) -> None:
    """A column of numbers may hold anything, and only its header tells."""
    words = {title: " ".join(heading(title).words) for title in titles}
    for title in titles:
        unit = heading(title).unit or "min"
        if _NO_MACHINE.search(words[title]) or not (unit == "m" or factor(unit, "min")):
            raise InputError(f'{file}: "{title}" does not look like a machine. {_CURE}')
    if doubtful := [f'"{title}"' for title in titles if not _MACHINE.fullmatch(words[title])]:
        SidWarning.emit(
            f"{file}: every column of numbers was taken for a machine, and so "
            f"{'were' if doubtful[1:] else 'was'} {', '.join(doubtful[:20])}. {_CURE}"
        )
