"""Sites and customers, and OR-Library's format for them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from sid.core.errors import InputError
from sid.core.options import Options
from sid.core.shapes import Vector
from sid.instances.decimals import parse
from sid.instances.text import read_text

MAX_PAIRS = 500_000


class Settings(Options):
    """The keys of a config's `[model]` section. See docs/models/facility.md."""

    section: ClassVar[str] = "model"

    capacity: PositiveFloat | None = None


@dataclass(frozen=True, eq=False)
class Instance:
    """`cost[site, customer]` is for serving all of that customer's demand."""

    capacity: Vector
    fixed_cost: Vector
    demand: Vector
    cost: Vector


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a file in the format of OR-Library's `cap` instances."""
    path, settings = Path(path), settings or Settings()
    lines = enumerate(read_text(path).split("\n"), start=1)
    words = [(line, word) for line, text in lines for word in text.split()]
    sites, customers = _sizes(path, [word for _, word in words[:2]], len(words))

    def number(line: int, word: str) -> float:
        if word.lower() == "capacity":  # OR-Library's largest files leave the value open
            if settings.capacity is None:
                raise InputError(f"{path.name}, line {line}: no capacity. Set model.capacity.")
            return settings.capacity
        value = None if "," in word else parse(word, ".")
        if value is None or value < 0:
            raise InputError(
                f'{path.name}, line {line}: "{word[:40]}" is not a number from 0 up. '
                "Write a plain number, such as 12.5."
            )
        return value

    numbers = np.array([number(*each) for each in words[2:]])
    capacity, fixed_cost = numbers[: 2 * sites].reshape(sites, 2).T
    rows = numbers[2 * sites :].reshape(customers, 1 + sites)
    if settings.capacity is not None:
        capacity = np.full(sites, settings.capacity)
    return Instance(capacity, fixed_cost, demand=rows[:, 0], cost=rows[:, 1:].T)


def _sizes(path: Path, first: list[str], count: int) -> tuple[int, int]:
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
    if count != (needed := 2 + 2 * sites + customers * (1 + sites)):
        raise InputError(
            f"{path.name} holds {count:,} numbers, but {shape} need {needed:,}. Give each site a "
            "capacity and a fixed cost, then each customer a demand and a cost for every site."
        )
    return sites, customers
