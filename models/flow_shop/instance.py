"""Jobs and machines, from a benchmark file or from a table."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid import InputError
from sid.instances.table import Column, is_workbook, naming_unread, read_table, read_text
from sid.models.common.arrays import Vector
from sid.models.flow_shop.formats import is_benchmark, read_benchmark
from sid.models.flow_shop.machines import find_machines
from sid.models.flow_shop.settings import Settings

_JOB = Column(
    "job", ("job id", "job name", "job no", "job number"), ("id", "name", "order", "part")
)


@dataclass(frozen=True, eq=False)
class Instance:
    """The jobs, which pass the machines in their order. `times[job, machine]` is a mean."""

    jobs: tuple[str, ...]
    machines: tuple[str, ...]
    times: Vector


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a file of Taillard's or of OR-Library's, or a table with a row for each job."""
    path, settings = Path(path), settings or Settings()
    text = "" if is_workbook(path) else read_text(path, settings.encoding)
    tabled = bool(settings.columns) or not is_benchmark(path, text)
    if getattr(settings, key := "number" if tabled else "machines"):
        raise InputError(f"model.{key} does not apply to the format of {path.name}. Remove it.")
    if tabled:
        instance = _tabled(path, settings)
    else:
        times = read_benchmark(path, text, settings.number)
        instance = Instance(_numbered("", len(times)), _numbered("M", times.shape[1]), times)
    if len(instance.jobs) < 2:
        raise InputError(f"{path.name} has one job, so there is nothing to order. Add more.")
    return instance


def _tabled(path: Path, settings: Settings) -> Instance:
    hint = "Head the machines' columns with text, such as M1."
    table = read_table(path, [_JOB], settings, hint=hint)
    if settings.columns.get("job") is not False:
        table.require("job")  # or a column of job numbers might pass for a machine
    jobs, machines = table.ids("job"), find_machines(table, settings.machines, settings.ignore)
    times = []
    for title in machines:
        table.choose(name := f"the time on {title}", title)
        times.append(table.minutes(name))
    return Instance(jobs, machines, np.column_stack(times))


def _numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))
