"""Times as clocks show them: 0:04:30, 8:05 PM, 0805 or 2025-03-01 08:05."""

from __future__ import annotations

import datetime
import re
from typing import Annotated

from pydantic import BeforeValidator

from sid.instances.units import SYMBOLS, factor

__all__ = ["TimeOfDay", "lack_colons", "moment", "with_colon"]

_SPAN = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII)
_WITH_UNIT = re.compile(r"(\d{1,9}(?:[.,]\d\d?)?) ?([a-zA-Z]+)\.?", re.ASCII)
_MOMENT = re.compile(
    r"(?:(.*\w),?[ T]+)?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:([AP])\.?M\.?)?(?:Z| ?UTC| ?[-+]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_HHMM = re.compile(r"([01]?\d|2[0-3])?[0-5]\d|\d", re.ASCII)
_MANY_TIMES = 20


def _read_a_clock(given: object) -> object:
    if isinstance(given, int | float):  # Pydantic would take it for seconds
        raise ValueError('it should be a time of day, such as "08:30"')
    return given.zfill(5) if isinstance(given, str) else given


TimeOfDay = Annotated[datetime.time, BeforeValidator(_read_a_clock)]
"""The type of a field of `Options` that holds a time of day, such as "8:30"."""


def span_minutes(text: str, header: str) -> float | None:
    """The minutes in 1.5 h or h:mm:ss. With one colon, `header` must say "h:mm" or "mm:ss"."""
    if found := _WITH_UNIT.fullmatch(text):
        scale = factor(SYMBOLS.get(found[2].lower()), "min")
        return scale and scale * float(found[1].replace(",", "."))
    if not (found := _SPAN.fullmatch(text)):
        return None
    minutes, header = _minutes(*found.groups()), header.lower()
    if found[3] or "h:m" in header:
        return minutes
    return minutes / 60 if re.search("m(in)?:s", header) else None


def moment(text: str) -> tuple[str, float] | None:
    """Read `text` as a time of day, or return None if it is none.

    It returns the date as it is written, or "" without one, and the minutes since midnight.
    """
    if len(text) > 60 or not (found := _MOMENT.fullmatch(text)):
        return None
    date, hours, minutes, seconds, half = found.groups()
    if half:
        hours = int(hours) % 12 + 12 * (half in "Pp")
    return date or "", _minutes(hours, minutes, seconds)


def lack_colons(texts: list[str]) -> bool:
    """Say whether `texts` are times such as 0805, or 805 once a spreadsheet has dropped the 0."""
    if not all(_HHMM.fullmatch(text) for text in texts):
        return False
    # Minutes would soon end in 60 to 99. Round ones may not, so they are no evidence.
    uneven = {text for text in texts if int(text) > 100 and int(text) % 50}
    return len(uneven) >= _MANY_TIMES or any(re.fullmatch(r"0\d{3}", text) for text in texts)


def with_colon(text: str) -> str:
    """Put the colon into `text`, so that "805" becomes "8:05"."""
    return f"{text[:-2]:0>1}:{text[-2:]:0>2}"


def _minutes(hours: str | int, minutes: str, seconds: str | None) -> float:
    return 60 * int(hours) + int(minutes) + float((seconds or "0").replace(",", ".")) / 60
