"""Local cuts from secants. They prove nothing, and hold only near the point they were made at."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from sid.core.shapes import Indices, Vector

_NONE = np.arange(0)


class Stencil(NamedTuple):
    """Some of the master's columns, their values, and how far each is probed up and down.

    A distance of 0 says that nothing is known of that direction.
    unseen: further columns that matter, but that no probe could move.
    """

    columns: Indices
    anchor: Vector
    rise: Vector
    fall: Vector
    unseen: Indices = _NONE


@dataclass(frozen=True)
class SecantCut:
    """A term's `value` at the anchor. It changes by `up[k]` when column k rises, and by `down[k]`
    when that falls, as far as the stencil says."""

    term: int
    value: float
    stencil: Stencil
    up: Vector
    down: Vector

    @cached_property
    def slopes(self) -> Vector:
        """Of the chord between the two sides."""
        span = self.stencil.rise + self.stencil.fall
        return np.divide(self.up - self.down, span, out=np.zeros(len(span)), where=span > 0)

    def curve(self, k: int, offsets: Vector) -> Vector:
        """Column k's effect: the parabola through its secants if convex, else the two lines."""
        rise, fall = self.stencil.rise[k], self.stencil.fall[k]
        ahead = self.up[k] / rise if rise else self.slopes[k]
        behind = -self.down[k] / fall if fall else ahead
        if ahead <= behind:
            return np.where(offsets > 0, ahead, behind) * offsets
        bend = (ahead - behind) / (rise + fall)
        return (ahead - bend * rise) * offsets + bend * offsets**2


def along_moves(stencil: Stencil, moves: Vector, changes: Vector) -> tuple[Stencil, Vector, Vector]:
    """Secants from moves that change several columns at once, as an equation makes them do.

    moves, changes: a row for each probe, less the anchor and less the terms' values there.
    Returns the stencil of what was seen, and the smallest `up` and `down` that explain it, with a
    row for each term.
    """
    lengths = np.concatenate([stencil.rise, stencil.fall])
    rows, columns = moves.nonzero()
    sizes = moves[rows, columns]
    columns, sizes, longest = columns + moves.shape[1] * (sizes < 0), np.abs(sizes), 0 * lengths
    np.maximum.at(longest, columns, sizes)
    lengths = np.where(lengths > 0, lengths, longest) * (longest > 0)
    design = sparse.csr_array(
        (sizes / lengths[columns], (rows, columns)), (len(moves), len(lengths))
    )
    gram = (design @ design.T).toarray()
    gram[np.diag_indices_from(gram)] += 1e-9
    secants = design.T @ linalg.cho_solve(linalg.cho_factor(gram), changes)
    rise, fall = np.split(lengths, 2)
    up, down = np.split(np.ascontiguousarray(secants.T), 2, axis=1)
    return stencil._replace(rise=rise, fall=fall), up, down
