"""A logarithmic scale for outputs whose bad values are huge, and would drown the good ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sid.core.shapes import Vector
from sid.surrogates.gaussian_process import Posterior

SOFTNESS = (0.03, 0.2, 1.5, 100.0)
"""The offsets that are tried, as shares of the median's distance from the least value."""


@dataclass(frozen=True)
class Warp:
    """log(1 + (y − least) / offset), which goes on as a straight line below `least`."""

    least: float
    offset: float
    softness: float

    @classmethod
    def of(cls, values: Vector, softness: float) -> Warp:
        least = float(values.min())
        usual = float(np.median(values) - least or np.ptp(values) or abs(least) or 1.0)
        return cls(least, softness * usual, softness)

    @classmethod
    def likeliest(cls, values: Vector, posterior: Posterior) -> Warp:
        warps = [cls.of(values, softness) for softness in SOFTNESS]
        misfits = posterior.misfit(np.column_stack([warp(values) for warp in warps]))
        stretches = [np.log(warp.unit(values)).sum() for warp in warps]
        return warps[int(np.argmin(misfits + stretches))]

    def __call__(self, values: Vector) -> Vector:
        above = (values - self.least) / self.offset
        return np.where(above > 0, np.log1p(np.maximum(above, 0)), above)

    def unit(self, values: Vector) -> Vector:
        """What one warped unit is worth at these values."""
        return np.maximum(values - self.least, 0) + self.offset
