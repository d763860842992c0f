"""Estimates and confidence intervals from a sample in which high values are bad."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sid.core.risk import Quantile, Risk
from sid.core.shapes import Vector

TAIL = 0.025
"""The probability on each side of a 95 % interval."""


def quantiles(table: Vector, level: float) -> Vector:
    """For each column, the least value that at least `level` of it does not exceed."""
    place = min(max(math.ceil(level * len(table) - 1e-9), 1), len(table)) - 1
    return np.partition(table, place, axis=0)[place]


def quantile(sample: Vector, level: float) -> float:
    return float(quantiles(sample, level))


def statistic(sample: Vector, risk: Risk | None) -> float:
    if isinstance(risk, Quantile):
        return quantile(sample, risk.level)
    return float(influence(sample, risk).mean())


def influence(sample: Vector, risk: Risk | None) -> Vector:
    """One number a replication, whose mean and standard error are about the statistic's."""
    if risk is None:
        return sample
    threshold = quantile(sample, risk.level)
    if isinstance(risk, Quantile):
        width = min(risk.level, 1 - risk.level) / 2
        spread = quantile(sample, risk.level + width) - quantile(sample, risk.level - width)
        beyond = sample > threshold
        return threshold + (beyond - beyond.mean()) * spread / (2 * width)
    return threshold + np.maximum(sample - threshold, 0) / (1 - risk.level)  # Rockafellar, Uryasev


def standard_error(sample: Vector) -> float:
    return float(sample.std(ddof=1)) / math.sqrt(len(sample)) if len(sample) > 1 else math.inf


def interval(sample: Vector, risk: Risk | None = None, tail: float = TAIL) -> tuple[float, float]:
    """Student's t for a mean or CVaR, and order statistics for a quantile."""
    count = len(sample)
    if isinstance(risk, Quantile):
        ordered = np.sort(sample)
        below = special.bdtr(np.arange(count + 1), count, risk.level)
        low, high = np.searchsorted(below, [tail, 1 - tail])
        return float(ordered[max(low - 1, 0)]), float(ordered[min(high, count - 1)])
    values = influence(sample, risk)
    half = float(special.stdtrit(count - 1, 1 - tail)) * standard_error(values)
    return float(values.mean()) - half, float(values.mean()) + half


def share_interval(successes: int, count: int) -> tuple[float, float]:
    """Clopper and Pearson's interval for a probability."""
    failures = count - successes
    return (
        float(special.betaincinv(successes, failures + 1, TAIL)) if successes else 0.0,
        float(special.betaincinv(successes + 1, failures, 1 - TAIL)) if failures else 1.0,
    )
