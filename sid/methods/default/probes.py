"""Probes: the points next to a centre at which secants are measured."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Indices, Vector
from sid.cuts.secant import Stencil
from sid.methods.default.memory import Recollection


class Probes(NamedTuple):
    """values: of the stencil's columns, with a row for each probe.

    inputs: the oracle's, at those probes that are `new`, and so must be simulated.
    recalled: where each probe moves one column alone, the old secants of those not probed.
    points: where the probes had to keep some rows, the master's whole points.
    """

    stencil: Stencil
    values: Vector
    inputs: Vector
    new: slice | NDArray[np.bool_]
    recalled: Recollection | None = None
    points: Vector | None = None

    def whole(self, centre: Vector) -> Vector:
        return (
            placed(self.values, self.stencil.columns, centre)
            if self.points is None
            else self.points
        )


def placed(values: Vector, columns: Indices, centre: Vector) -> Vector:
    points = np.tile(centre, (len(values), 1))
    points[:, columns] = values
    return points


def single_moves(stencil: Stencil, rising: NDArray[np.bool_], falling: NDArray[np.bool_]) -> Vector:
    """One row for each of these columns that can rise, then one for each that can fall."""
    ups, downs = np.flatnonzero(stencil.rise * rising), np.flatnonzero(stencil.fall * falling)
    rows = np.tile(stencil.anchor, (len(ups) + len(downs), 1))
    rows[np.arange(len(rows)), np.append(ups, downs)] += np.append(
        stencil.rise[ups], -stencil.fall[downs]
    )
    return rows
