"""Jobs and machines, from Taillard's format or from a table."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.table import Column, Table, is_workbook, parse, read_table, read_text
from sid.models.common.arrays import Vector
from sid.models.flow_shop.settings import Settings

_JOB = Column(
    "job", ("job id", "job name", "job no", "job number"), ("id", "name", "order", "part")
)
_NO_MACHINE = re.compile(r"\b(total|sum|due|deadline|release|priority|weight|quantity|qty)\b")
_CAPTION = re.compile(r"\s*(number\s+of\s+jobs|processing\s+times)", re.IGNORECASE)
_SIZES = re.compile(r"\s*\d{1,9}(\s+\d{1,10}){1,4}\s*")

Lines = list[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class Instance:
    """`times[job, machine]` is a mean. Every job passes the machines in their order."""

    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    times: Vector


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read one of Taillard's files, or a table with a row for each job."""
    path, settings = Path(path), settings or Settings()
    text = "" if is_workbook(path) else read_text(path, settings.encoding)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip()]
    first = " ".join(lines[0][1].lower().split()) if lines else ""
    is_taillard = not settings.columns and (
        first.startswith("number of jobs") or _SIZES.fullmatch(first)
    )
    if getattr(settings, key := "machines" if is_taillard else "number"):
        raise InputError(f"model.{key} does not apply to the format of {path.name}. Remove it.")
    instance = _taillard(path, lines, settings) if is_taillard else _tabled(path, settings)
    if len(instance.jobs) < 2:
        raise InputError(f"{path.name} has one job, so there is nothing to order. Add more.")
    return instance


def _taillard(path: Path, lines: Lines, settings: Settings) -> Instance:
    lines, found = [line for line in lines if not _CAPTION.match(line[1])], []
    while lines:
        found.append(_block(path, lines))
        lines = lines[1 + len(found[-1]) :]
    if not found:
        raise InputError(f"{path.name} holds no numbers. Add the sizes and the times.")
    if (settings.number or 1) > len(found) or (len(found) > 1 and not settings.number):
        raise InputError(
            f"{path.name} holds {len(found)} instance{'s' * (len(found) > 1)}. "
            f"Set model.number to one from 1 to {len(found)}."
        )
    times = found[(settings.number or 1) - 1].T
    return Instance(_numbered("", len(times)), _numbered("M", times.shape[1]), times)


def _block(path: Path, lines: Lines) -> Vector:
    """The times, by machine, of the instance that `lines` begin with."""
    start, sizes = lines[0]
    jobs, machines = map(int, sizes.split()[:2]) if _SIZES.fullmatch(sizes) else (0, 0)
    if not jobs or not machines:
        raise InputError(
            f"{path.name}, line {start}: an instance should begin here. Give its numbers of jobs "
            'and machines, such as "20 5", or remove the line.'
        )
    rows = []
    for number, line in lines[1 : 1 + machines]:
        place, words = f"{path.name}, line {number}", line.split()
        if len(words) != jobs:
            raise InputError(
                f"{place} holds {len(words)} times, but line {start} announces {jobs} jobs. "
                "Give each machine one line, or begin a table of jobs with a header."
            )
        rows.append([_time(place, word) for word in words])
    if len(rows) < machines:
        raise InputError(
            f"{path.name}, line {start} announces {machines} machines, but the file ends after "
            f"{len(rows)}. Give each machine one line."
        )
    return np.array(rows)


def _time(place: str, word: str) -> float:
    value = None if "," in word else parse(word, ".")
    if value is None or value < 0:
        raise InputError(
            f'{place}: "{word[:40]}" is not a time from 0 up. Write a plain number, such as 12.5.'
        )
    return value


def _tabled(path: Path, settings: Settings) -> Instance:
    hint = "Head the machines' columns with text, such as M1."
    table = read_table(path, [_JOB], settings, hint=hint)
    if settings.columns.get("job") is not False:
        table.require("job")  # or a column of job numbers might pass for a machine
    jobs, machines = table.ids("job"), _machines(table, settings)
    # Only now are the other columns known.
    places = {
        f"the time on {title}": table.header.index(title) + 1 if table.header else int(title)
        for title in machines
    }
    table = read_table(path, [_JOB, *map(Column, places)], settings, inherited=places)
    return Instance(jobs, machines, np.column_stack([table.minutes(name) for name in places]))


def _machines(table: Table, settings: Settings) -> tuple[str, ...]:
    file, machines = table.path.name, settings.machines or tuple(table.unused)
    if not machines:
        raise InputError(f"{file} has no machines. Add a column of times for each.")
    for title in machines:
        if title not in table.unused:
            raise InputError.unknown("machine", title, table.unused)
        if machines.count(title) > 1 or table.header.count(title) > 1:
            raise InputError(f'{file}: machine "{title}" is named twice. Rename or remove one.')
    if not settings.machines:
        cure = 'List the machines\' headers in order, as in model.machines=["M1", "M2"].'
        if len(machines) + ("job" in table) < len(table.header):
            raise InputError(f"{file} has a column with no header. {cure}")
        for title in machines:
            if _NO_MACHINE.search(title.lower().replace("_", " ")):
                raise InputError(f'{file}: "{title}" does not look like a machine. {cure}')
    return machines


def _numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))
