"""Exponential draws that can be looked up by item and replication.

Each has a place of its own in one SplitMix64 stream (Steele, Lea and Flood). So an item's draw is
the same in every packing, and the items left out cost nothing. A NumPy generator would have to
draw them all, which is slower.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit

from sid.models.common.arrays import Vector

_STEP = np.uint64(0x9E3779B97F4A7C15)
_LAYERS = 256
_TAIL = 7.69711747013105  # where the tail starts, if that many layers are to close at the top


def _ziggurat() -> Vector:
    """The widths of layers of equal area that cover exp(−x). The lowest includes the tail."""
    area, widths = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTH = _ziggurat()
_HEIGHT = np.exp(-_WIDTH)


@njit(cache=True, nogil=True)
def total_returns(means: Vector, seed: np.uint64, count: int) -> Vector:
    """For each of `count` replications, the sum of exponentials with these means."""
    totals = np.zeros(count)
    for item in range(len(means)):
        if means[item]:
            for replication in range(count):
                place = np.uint64(replication * len(means) + item)
                totals[replication] += means[item] * _exponential(_mixed(seed + place * _STEP))
    return totals


@njit(cache=True, inline="always")
def _exponential(bits: np.uint64) -> float:
    """Marsaglia and Tsang's ziggurat method. The few draws that need more bits hash these."""
    beyond = 0.0
    while True:
        layer = np.int64(bits) & (_LAYERS - 1)
        x = _uniform(bits) * _WIDTH[layer]
        if x < _WIDTH[layer + 1]:
            return beyond + x
        bits = _mixed(bits + _STEP)
        if layer == 0:
            beyond += _TAIL  # the tail of an exponential is another
        elif _uniform(bits) * (_HEIGHT[layer + 1] - _HEIGHT[layer]) < math.exp(-x) - _HEIGHT[layer]:
            return beyond + x
        bits = _mixed(bits + _STEP)


@njit(cache=True, inline="always")
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@njit(cache=True, inline="always")
def _uniform(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53
