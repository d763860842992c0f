"""The benchmark formats: Taillard's, with a line a machine, and OR-Library's, with a line a job."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.table import parse
from sid.models.common.arrays import Vector
from sid.models.common.lines import LARGEST, Line, lines_of

_CAPTION = re.compile(r"number of jobs|processing times|\+{3}|end of (data|file)$|eof$", re.I)
_SIZES = re.compile(r"\d{1,9}( \d{1,10}){1,4}")
_NAME = re.compile(r"instance \S+", re.I)
_COLLECTION = re.compile(r"^[ \t]*(instance \S+\s*\n[ \t]*\+{3}|\+{3,}\s*\n[ \t]*instance )", re.M)


def is_benchmark(path: Path, text: str) -> bool:
    first = "".join(line.text for line in islice(lines_of(path, text), 1))
    captioned = first.lower().startswith("number of jobs")
    return bool(captioned or _SIZES.fullmatch(first) or _COLLECTION.search(text[:100_000]))


def read_benchmark(path: Path, text: str, number: int | None) -> Vector:
    """The times, by job and machine, of the file's one instance or of that `number`."""
    lines, found, start = list(_without_prose(path, text)), [], 0
    while start < len(lines):
        times, length = _instance(lines, start)
        found.append(times)
        start += 1 + length
    if not found:
        raise InputError(f"{path.name} holds no numbers. Add the sizes and the times.")
    if (number or 1) > len(found) or (len(found) > 1 and not number):
        names = [line.words[1] for line in lines_of(path, text) if _NAME.fullmatch(line.text)]
        key = ", ".join(f"{n} is {name}" for n, name in enumerate(names[:40], start=1))
        raise InputError(
            f"{path.name} holds {len(found)} instance{'s' * (len(found) > 1)}. Set model.number "
            f"to one from 1 to {len(found)}{f': {key}' * (len(names) == len(found))}."
        )
    return found[(number or 1) - 1]


def _without_prose(path: Path, text: str) -> Iterator[Line]:
    """OR-Library's collections have a preface, and describe each instance below its name."""
    in_preface, in_description = bool(_COLLECTION.search(text[:100_000])), False
    for line in lines_of(path, text):
        if _NAME.fullmatch(line.text):
            in_preface, in_description = False, True
        elif _SIZES.fullmatch(line.text):
            in_description = False
        if not (in_preface or in_description or _CAPTION.match(line.text)):
            yield line


def _instance(lines: list[Line], start: int) -> tuple[Vector, int]:
    """The times below the sizes in `lines[start]`, and the number of lines that they take."""
    sizes = lines[start]
    jobs, machines = map(int, sizes.words[:2]) if _SIZES.fullmatch(sizes.text) else (0, 0)
    if not jobs or not machines:
        raise sizes.error(
            'an instance should begin here, with its numbers of jobs and machines, such as "20 5". '
            "Check those of the instance above."
        )
    rows = lines[start + 1 : start + 1 + jobs]
    if rows and _lists_machines(rows[0], machines):
        # With twice as many jobs as machines, one of Taillard's lines could look the same.
        all_do = len(rows) == jobs and all(_lists_machines(row, machines) for row in rows)
        if all_do or jobs != 2 * machines:
            return _by_job(sizes, rows, jobs, machines), jobs
    return _by_machine(sizes, lines[start + 1 : start + 1 + machines], jobs, machines), machines


def _lists_machines(row: Line, machines: int) -> bool:
    """Whether it has a machine's number and a time for each machine, counting from 0 or 1."""
    if len(row.words) != 2 * machines:
        return False
    numbers = set(row.words[::2])
    return any(numbers == set(map(str, range(first, first + machines))) for first in (0, 1))


def _by_job(sizes: Line, rows: list[Line], jobs: int, machines: int) -> Vector:
    for row in rows:
        if not _lists_machines(row, machines):
            raise row.error(
                f"line {sizes.number} announces {machines} machines, so each job needs that many "
                "pairs of a machine's number and a time. Correct the line."
            )
        if row.words[::2] != rows[0].words[::2]:
            raise row.error(
                "this job visits the machines in another order than the first, which makes it a "
                "job shop. This model solves flow shops only."
            )
    if len(rows) < jobs:
        raise sizes.error(
            f"it announces {jobs} jobs, but the file ends after {len(rows)}. Give each one line."
        )
    return np.array([_times(row, row.words[1::2]) for row in rows])


def _by_machine(sizes: Line, rows: list[Line], jobs: int, machines: int) -> Vector:
    for row in rows:
        if len(row.words) != jobs:
            raise InputError(
                f"{row.place} holds {len(row.words)} times, but line {sizes.number} announces "
                f"{jobs} jobs. Give each machine one line, or begin a table of jobs with a header."
            )
    times = [_times(row, row.words) for row in rows]
    if len(rows) < machines:
        raise InputError(
            f"{sizes.place} announces {machines} machines, but the file ends after {len(rows)}. "
            "Give each machine one line."
        )
    return np.array(times).T


def _times(line: Line, words: Iterable[str]) -> list[float]:
    times = []
    for word in words:
        value = None if "," in word else parse(word, ".")
        if value is None or not 0 <= value < LARGEST:
            raise line.error(
                f'"{word[:40]}" is not a time from 0 up. Write a plain number, such as 12.5.'
            )
        times.append(value)
    return times
