"""The update h: from what was measured to the parameters' next values."""

from __future__ import annotations

import warnings
from collections import deque
from dataclasses import dataclass

import numpy as np

from sid.core.shapes import Vector


@dataclass(frozen=True)
class Feedback:
    """What an `update` of your own gets from `Enhance`, for one parameter.

    The update returns the parameter's next `values`.

    name: the parameter's name in `tunes`.
    values: its present entries, as a flat vector.
    samples: its measure, with a row for each replication and NaN where it was not observed.
    running_mean: of all entries observed since the run began, or NaN if there are none.
    iteration: counted from 1.
    """

    name: str
    values: Vector
    samples: Vector
    running_mean: float
    iteration: int

    def observed(self, level: float | None = None) -> Vector:
        """Return each entry's mean, or its `level` quantile, over the replications that saw it.

        An entry that none saw is NaN.
        """
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            if level is None:
                return np.nanmean(self.samples, axis=0)
            return np.nanquantile(self.samples, level, axis=0)

    def towards(self, observed: Vector, step: float | Vector, unobserved: float) -> Vector:
        """Return `values` moved by the share `step` of the way to `observed`.

        Where that is NaN, they move towards `unobserved`, or stay if it is NaN too. This is
        Bachelet and Yon's Algorithm 2.
        """
        target = np.where(np.isnan(observed), unobserved, observed)
        return self.values + step * np.nan_to_num(target - self.values)


class Damper:
    """Halves the step when the parameters travel far but get nowhere."""

    WINDOW = 6

    def __init__(self) -> None:
        self.factor = 1.0
        self._moves: deque[Vector] = deque(maxlen=self.WINDOW)

    def notices(self, move: Vector, scales: Vector) -> bool:
        self._moves.append(move)
        moves = np.array(self._moves) / scales
        travelled = np.abs(moves).sum()
        if len(moves) < self.WINDOW or np.abs(moves.sum(axis=0)).sum() >= 0.4 * travelled:
            return False
        self.factor /= 2
        self._moves.clear()
        return True
