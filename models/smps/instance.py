"""A two-stage stochastic program as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveInt
from scipy import sparse

from sid import Options
from sid.models.common.arrays import Indices, Vector

Mask = NDArray[np.bool_]


class Settings(Options):
    """The keys of a config's `[model]` section. See docs/models/smps.md."""

    section: ClassVar[str] = "model"

    max_scenarios: PositiveInt = 10_000


@dataclass(frozen=True, eq=False)
class Core:
    """Optimise cost · x + offset, with row_lower ≤ matrix x ≤ row_upper and lower ≤ x ≤ upper.

    The matrix stores every entry that some scenario changes, even where it is zero here.
    """

    columns: list[str]
    rows: list[str]
    maximise: bool
    cost: Vector
    offset: float
    lower: Vector
    upper: Vector
    integer: Mask
    matrix: sparse.csr_array
    row_lower: Vector
    row_upper: Vector


class Change(NamedTuple):
    """New values for some places of an array."""

    places: Indices
    values: Vector

    def applied(self, array: Vector) -> Vector:
        changed = array.copy()
        changed[self.places] = self.values
        return changed


@dataclass(frozen=True, eq=False)
class Scenario:
    """changes: by the name of the core's array, for those that differ from it, all in the second
    stage. The places of "matrix" are those of `matrix.data`."""

    name: str
    probability: float
    changes: dict[str, Change]

    def applied(self, core: Core) -> Core:
        """The whole program if this scenario comes true."""
        changed = {}
        for name, change in self.changes.items():
            if name == "matrix":
                changed[name] = core.matrix.copy()
                changed[name].data = change.applied(core.matrix.data)
            else:
                changed[name] = change.applied(getattr(core, name))
        return replace(core, **changed)


@dataclass(frozen=True, eq=False)
class Instance:
    """A two-stage program. Its scenarios' probabilities are positive, and add up to 1.

    second_columns, second_rows: which belong to the second stage. No other row uses those columns.
    """

    core: Core
    second_columns: Mask
    second_rows: Mask
    scenarios: list[Scenario]

    @property
    def links(self) -> Indices:
        """The first-stage columns that the second stage reads."""
        used = np.unique(self.core.matrix[self.second_rows].indices).astype(np.intp)
        return used[~self.second_columns[used]]
