"""Sites and customers, and OR-Library's format for them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from sid import InputError, Options
from sid.instances.limits import MAX_PAIRS
from sid.instances.table import parse, read_text
from sid.models.common.arrays import Vector

_WORD = re.compile(r"\S+")


class Settings(Options):
    """The keys of a config's `[model]` section. See docs/models/facility.md."""

    section: ClassVar[str] = "model"

    capacity: PositiveFloat | None = None


@dataclass(frozen=True, eq=False)
class Instance:
    """The sites and customers. `cost[site, customer]` is for all of that customer's demand."""

    capacity: Vector
    fixed_cost: Vector
    demand: Vector
    cost: Vector


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a file in the format of OR-Library's `cap` instances."""
    path, settings = Path(path), settings or Settings()
    text = read_text(path)
    sites, customers = _sizes(path, text)

    def number(word: re.Match[str]) -> float:
        open_ended = word[0].lower() == "capacity"  # as in OR-Library's largest files
        value = settings.capacity if open_ended else parse(word[0], ".")
        if value is None or value < 0 or "," in word[0]:
            line = text.count("\n", 0, word.start()) + 1
            fault = f'"{word[0][:40]}" is not a number from 0 up. Write a plain one, such as 12.5.'
            cure = "no capacity. Set model.capacity." if open_ended else fault
            raise InputError(f"{path.name}, line {line}: {cure}")
        return value

    numbers = np.fromiter(map(number, islice(_WORD.finditer(text), 2, None)), float)
    capacity, fixed_cost = numbers[: 2 * sites].reshape(sites, 2).T
    rows = numbers[2 * sites :].reshape(customers, 1 + sites)
    if settings.capacity is not None:
        capacity = np.full(sites, settings.capacity)
    return Instance(capacity, fixed_cost, demand=rows[:, 0], cost=rows[:, 1:].T)


def _sizes(path: Path, text: str) -> tuple[int, int]:
    first = [word[0] for word in islice(_WORD.finditer(text), 2)]
    sizes = [int(word) for word in first if word.isdecimal() and len(word) < 10]
    if len(sizes) < 2 or 0 in sizes:
        raise InputError(
            f"{path.name} is not in OR-Library's format. "
            'Begin it with the numbers of sites and customers, such as "16 50".'
        )
    sites, customers = sizes
    shape = f"{sites:,} sites and {customers:,} customers"
    if sites * customers > MAX_PAIRS:
        raise InputError(
            f"{path.name}: {shape} make more than the limit of {MAX_PAIRS:,} pairs. "
            "Merge nearby customers."
        )
    count = sum(1 for _ in _WORD.finditer(text))
    if count != (needed := 2 + 2 * sites + customers * (1 + sites)):
        raise InputError(
            f"{path.name} holds {count:,} numbers, but {shape} need {needed:,}. Give each site a "
            "capacity and a fixed cost, then each customer a demand and a cost for every site."
        )
    return sites, customers
