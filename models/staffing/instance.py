"""Days of requests, and their table."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid.core.errors import SidWarning
from sid.core.shapes import Indices, Vector
from sid.instances.table import Column, Table, read_table
from sid.models.staffing.settings import Settings

_COLUMNS = (
    Column("scenario", ("replication", "sample", "run"), ("date", "day")),
    Column("arrival", ("arrival time", "arrives", "arrived", "request time"), ("time",)),
    Column(
        "duration", ("service", "service time", "service duration", "handling time"), ("length",)
    ),
)


@dataclass(frozen=True, eq=False)
class Instance:
    """Requests in minutes, scenario after scenario, each scenario in order of arrival.

    ends: the number of requests up to the end of each scenario.
    """

    arrival: Vector
    duration: Vector
    ends: Indices


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table of requests in any order. Those that arrive together keep the file's order."""
    settings = settings or Settings()
    table = read_table(path, _COLUMNS, settings)
    table.require("arrival", "duration")
    arrival, duration = _arrivals(table, settings), table.minutes("duration")
    scenario = _scenarios(table)
    backwards = np.flatnonzero(np.diff(arrival) < 0)
    undecided = "scenario" not in table and "scenario" not in settings.columns
    if undecided and backwards.size and table.unused:
        warnings.warn(
            f"{table.place(backwards[0] + 1)}: the arrivals go back in time, but were read as one "
            f"day. If a column ({', '.join(table.unused[:5])}) tells days apart, name it with "
            "model.columns.scenario=HEADER; if none does, set model.columns.scenario=false.",
            SidWarning,
            stacklevel=2,
        )
    order = np.lexsort((arrival, scenario))
    return Instance(arrival[order], duration[order], np.bincount(scenario).cumsum())


def _arrivals(table: Table, settings: Settings) -> Vector:
    if re.search(r"\d:\d\d", first := table.texts("arrival")[0]):
        raise table.error(
            0, f'arrival "{first}" is a time of day. Give minutes since the first period began.'
        )
    arrival = table.minutes("arrival")
    end = settings.periods * settings.period_minutes
    if (late := np.flatnonzero(arrival > end)).size:
        raise table.error(
            late[0],
            f"the request arrives at minute {arrival[late[0]]:g}, but the day ends at {end:g}. "
            "Count minutes from the start of each day's first period, or raise model.periods.",
        )
    return arrival


def _scenarios(table: Table) -> Indices:
    if not table.filled("scenario", range(len(table))):
        return np.zeros(len(table), dtype=np.intp)
    labels = table.texts("scenario")
    if "" in labels:
        raise table.error(labels.index(""), "scenario is empty. Fill it in on every row.")
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.array([numbers[label] for label in labels], dtype=np.intp)
