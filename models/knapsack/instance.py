"""Items, their table, and the default capacity and threshold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sid import InputError
from sid.instances.table import Column, naming_unread, read_table
from sid.models.common.arrays import Vector
from sid.models.knapsack.hypoexponential import threshold_for
from sid.models.knapsack.settings import Settings

Packing = NDArray[np.bool_]

_GREEDY_PROBABILITY = 0.9
_COLUMNS = (
    Column("item", ("id", "item id"), ("name", "project")),
    Column("weight", (), ("size", "cost")),
    Column("return", ("mean return", "expected return"), ("mean", "value", "profit")),
)


@dataclass(frozen=True, eq=False)
class Instance:
    """Each item's id, weight and mean return; what the knapsack holds, and the return to reach."""

    items: tuple[str, ...]
    weight: Vector
    mean: Vector
    capacity: float
    threshold: float

    def packing(self, chosen: Iterable[Any]) -> Packing:
        """From the ids of the chosen items, or from a 0 or 1 for every item."""
        given = [chosen] if isinstance(chosen, str) else list(chosen)
        if all(isinstance(each, str) for each in given):
            ids = set(given)
            for stranger in sorted(ids.difference(self.items)):
                raise InputError.unknown("item", stranger, self.items)
            return np.array([item in ids for item in self.items])
        if len(given) != len(self.items) or not all(each in (0, 1) for each in given):
            raise InputError(
                f"Give the chosen items' ids as text, or a 0 or 1 for each of {len(self.items)}."
            )
        return np.array(given, dtype=bool)

    def ids(self, packing: Packing) -> list[str]:
        return list(compress(self.items, packing))


@naming_unread()
def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a table with a row for each item.

    Unless they are set, the capacity is half the total weight, and the threshold is the return that
    the greedy packing reaches with probability 0.9.
    """
    settings = settings or Settings()
    table = read_table(path, _COLUMNS, settings)
    table.require("weight", "return")
    items = table.ids("item")
    weight, mean = table.numbers("weight", minimum=0), table.numbers("return", minimum=0)
    capacity = settings.capacity or float(weight.sum()) / 2
    packed = mean[greedy(weight, mean, capacity)]
    if not packed.any():
        raise InputError(
            f"{table.path.name}: no item with a return above 0 fits a capacity of {capacity:g}. "
            "Check the returns, or raise model.capacity."
        )
    threshold = settings.threshold or threshold_for(packed, _GREEDY_PROBABILITY)
    return Instance(items, weight, mean, capacity, threshold)


def greedy(weight: Vector, mean: Vector, capacity: float) -> Packing:
    """Every item that still fits, in falling order of mean return per weight."""
    packing, useful = np.zeros(len(weight), dtype=bool), np.flatnonzero(mean)
    room = with_rounding(capacity)
    for item in useful[np.argsort(weight[useful] / mean[useful], kind="stable")]:
        if weight[item] <= room:
            packing[item] = True
            room -= weight[item]
    return packing


def with_rounding(capacity: float) -> float:
    """So that 0.1 and 0.2 fit into 0.3."""
    return capacity * (1 + 1e-12)
