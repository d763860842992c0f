"""Days of requests, and their table."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sid import SidWarning
from sid.instances.clock import lack_colons, moment, with_colon
from sid.instances.table import Column, Table, naming_unread, read_table
from sid.models.common.arrays import Indices, Vector
from sid.models.staffing.settings import Settings

_COLUMNS = (
    Column("scenario", ("replication", "sample", "run"), ("date", "day")),
    Column(
        "arrival", ("arrival time", "arrives", "arrived", "request time"), ("time", "timestamp")
    ),
    Column(
        "duration", ("service", "service time", "service duration", "handling time"), ("length",)
    ),
)
_DAY = 24 * 60
_MANY_REQUESTS = 20


@dataclass(frozen=True, eq=False)
class Instance:
    """Requests in minutes, scenario after scenario, each scenario in order of arrival.

    ends: the number of requests up to the end of each scenario.
    """

    arrival: Vector
    duration: Vector
    ends: Indices


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table of requests in any order. Those that arrive together keep the file's order."""
    settings = settings or Settings()
    table = read_table(path, _COLUMNS, settings)
    table.require("arrival", "duration")
    texts = table.texts("arrival")
    if moment(texts[0]) or (not table.unit("arrival") and lack_colons(texts)):
        arrival, dates = _times_of_day(table, texts, settings)
    else:
        arrival, dates = _minutes(table, settings), []
    duration, scenario = table.minutes("duration"), _scenarios(table, dates)
    backwards = np.flatnonzero(np.diff(arrival) < 0)
    undecided = not ("scenario" in table or "scenario" in settings.columns or any(dates))
    if undecided and backwards.size and table.unused:
        SidWarning.emit(
            f"{table.place(backwards[0] + 1)}: the arrivals go back in time, but were read as one "
            f"day. If a column ({', '.join(table.unused[:5])}) tells days apart, name it with "
            "model.columns.scenario=HEADER; if none does, set model.columns.scenario=false."
        )
    order = np.lexsort((arrival, scenario))
    return Instance(arrival[order], duration[order], np.bincount(scenario).cumsum())


def _minutes(table: Table, settings: Settings) -> Vector:
    arrival = table.minutes("arrival")
    end = settings.periods * settings.period_minutes
    if (late := np.flatnonzero(arrival > end)).size:
        raise table.error(
            late[0],
            f"the request arrives at minute {arrival[late[0]]:g}, but the day ends at {end:g}. "
            "Count minutes from the start of each day's first period, or raise model.periods.",
        )
    early = len(arrival) >= _MANY_REQUESTS and arrival.max() < min(24, end / 10)
    if early and not table.unit("arrival"):
        SidWarning.emit(
            f"{table.path.name}: every request arrives by minute {arrival.max():g} of {end:g}. "
            'End the header with the unit, as in "arrival (h)" or "arrival (min)".'
        )
    return arrival


def _times_of_day(table: Table, texts: list[str], settings: Settings) -> tuple[Vector, list[str]]:
    """The minutes since the opening, and the dates that the cells give with them."""
    opening, bare = settings.opening, texts[0].isdigit()
    if opening is None:
        otherwise = ' If it counts minutes, end the header with "(min)".' if bare else ""
        raise table.error(
            0,
            f'arrival "{texts[0]}" is a time of day. Say when the first period begins, as in '
            f'model.opening="07:00".{otherwise}',
        )
    start = 60 * opening.hour + opening.minute + opening.second / 60
    arrival, dates = np.empty(len(texts)), []
    by_date = "scenario" in table and "date" in table.title("scenario").lower()
    for row, text in enumerate(texts):
        if not (found := moment(with_colon(text) if bare else text)):
            raise table.error(row, f'arrival "{text}" is not a time of day, as the first one is.')
        date, minutes = found
        arrival[row] = (minutes - start) % _DAY
        if arrival[row] > settings.periods * settings.period_minutes:
            raise table.error(
                row,
                f'arrival "{text}" is outside the {settings.periods * settings.period_hours:g} '
                f"hours from {opening:%H:%M}. Change model.opening or model.periods.",
            )
        if minutes < start and (by_date or (date and "scenario" not in table)):
            raise table.error(
                row,
                f'arrival "{text}" is past midnight, so its date is not that of its opening. '
                'Add a column "scenario" with one label for each night.',
            )
        dates.append(date)
    return arrival, dates


def _scenarios(table: Table, dates: list[str]) -> Indices:
    given = table.filled("scenario", range(len(table)))
    if not (given or any(dates)):
        return np.zeros(len(table), dtype=np.intp)
    labels = table.texts("scenario") if given else dates
    if "" in labels:
        missing = "scenario" if given else "the arrival's date"
        raise table.error(labels.index(""), f"{missing} is empty. Fill it in on every row.")
    days: dict[str, int] = {}
    numbers = {label: days.setdefault(_day(label), len(days)) for label in dict.fromkeys(labels)}
    return np.array([numbers[label] for label in labels], dtype=np.intp)


def _day(label: str) -> str:
    """The same for "Mon" and "mon", for 1 and 1.0, and for all the time stamps of a date."""
    date, _ = moment(label) or ("", 0)
    return re.sub(r"^0+(?=\d)|\.0+$", "", (date or label).casefold())
