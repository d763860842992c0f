"""Values as text for people, spreadsheets and JSON."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sid.core.safety import printable


def number(value: Any) -> str:
    if isinstance(value, float):
        return (
            f"{value:,.3f}".rstrip("0").rstrip(".") if 1e3 <= abs(value) < 1e15 else f"{value:.6g}"
        )
    return str(value)


def with_interval(mean: float, interval: tuple[float, float]) -> str:
    """Both are rounded to three digits of the interval's width, since further ones are noise."""
    width = interval[1] - interval[0]
    decimals = max(2 - math.floor(math.log10(width)), 0) if 0 < width < math.inf else None
    middle, low, high = (
        number(each) if decimals is None or decimals > 6 else f"{each:z,.{decimals}f}"
        for each in (mean, *interval)
    )
    return f"{middle} ({low} to {high})"


def shortened(items: Iterable[str], most: int = 12) -> str:
    listed = list(items)
    rest = f", ... ({len(listed) - most} more)" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def aligned(rows: list[list[str]]) -> list[str]:
    """A table as lines, with its columns flush left."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def outline(value: Any, indent: str = "  ") -> Iterator[str]:
    """Nested dicts and lists as indented lines."""
    if not isinstance(value, Mapping):
        yield indent + _inline(value)
        return
    for key, item in value.items():
        if isinstance(item, Mapping) and item:
            yield f"{indent}{key}:"
            yield from outline(item, indent + "  ")
        elif isinstance(item, list) and item and isinstance(item[0], Mapping):
            yield f"{indent}{key}:"
            yield from (f"{indent}  {_inline(each)}" for each in item)
        else:
            yield f"{indent}{key}: {_inline(item)}"


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_inline(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        nested = (f"[{_inline(each)}]" if isinstance(each, list) else _item(each) for each in value)
        return shortened(nested, 250) or "none"
    return number(value)


def _item(value: Any) -> str:
    """In a list, commas part the items, and so must not group thousands."""
    return number(value).replace(",", "") if isinstance(value, float) else str(value)


def spreadsheet_text(value: Any) -> Any:
    """A cell that a spreadsheet will not run as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + value if risky else value


def plain(value: Any) -> Any:
    """`value` in JSON's types. What has no such form becomes its text; NaN becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset | range):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return str(value)
