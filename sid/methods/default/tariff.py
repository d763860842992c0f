"""The objective as a sum of charges, one a host, so that a change to a few can be judged alone."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sid.methods.default import tuning
from sid.methods.default.hosts import Load


class Tariff:
    """Under a worst case, a host's charge grows exponentially with its level, by a factor of e for
    each `softness`. Every host then gains by shedding load, and the worst gains most."""

    def __init__(self, worst_case: bool, hosts: int) -> None:
        self.worst_case, self._hosts = worst_case, hosts
        self._top, self._softness = 0.0, 1.0
        self._penalty = self._strictness = 1.0

    def __call__(self, load: Load) -> float:
        level, charge = load.level, self._penalty * load.excess
        if level is None or not self.worst_case:
            return charge + (level or 0.0)
        over = (level - self._top) / self._softness
        steep = math.exp(min(over, tuning.STEEPEST)) * (1 + max(over - tuning.STEEPEST, 0))
        return charge + self._softness * (tuning.MEAN_CHARGE * over + steep) / self._hosts

    def steepness(self, load: Load, step: float) -> float:
        """The charge for one more unit of level, over a step of this length."""
        level = self._top if load.level is None else load.level
        rise = self(Load(level + step / 2)) - self(Load(level - step / 2))
        return rise / step if rise > 0 else 1 / self._hosts

    def fit(self, loads: Sequence[Load], cost: float, softness: float) -> None:
        """Raising all levels by one should raise the charges by about one, as it does the worst.
        Excess gets dearer for as long as there is any."""
        levels = np.array([load.level for load in loads if load.level is not None] or [0.0])
        shares = np.exp((levels - levels.max()) / softness)
        self._softness = softness
        self._top = float(levels.max()) + softness * math.log(shares.sum() / self._hosts)
        factor = tuning.STRICTER ** (1 if any(load.excess for load in loads) else -1)
        self._strictness = min(max(self._strictness * factor, 1.0), tuning.STRICTEST)
        size = float(np.abs(levels).mean()) + abs(cost) / self._hosts
        self._penalty = self._strictness * (size or 1.0)
