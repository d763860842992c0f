"""Random days of requests for care."""

from __future__ import annotations

import numpy as np

from sid.instances.generated import DataFile, check_counts

__all__ = ["generate"]

# Sixteen hours, with peaks at getting up, at lunch and at bedtime.
_BUSYNESS = np.array([5, 8, 7, 4, 3, 5, 5, 3, 2, 3, 4, 4, 5, 6, 3, 2])
_MEAN_MINUTES = 9.0


def generate(scenarios: int = 1, requests: int = 280, *, seed: int = 0) -> DataFile:
    """Days with Poisson arrivals, `requests` of them on average, and exponential durations."""
    check_counts(seed, scenarios=scenarios, requests=requests)
    rng = np.random.default_rng(seed)
    lines = ["scenario,arrival,duration"]
    for scenario in range(1, scenarios + 1):
        counts = rng.poisson(requests * _BUSYNESS / _BUSYNESS.sum())
        hours = np.repeat(np.arange(len(counts)), counts)
        for arrival in 60 * np.sort(hours + rng.random(len(hours))):
            lines.append(f"{scenario},{arrival:.2f},{rng.exponential(_MEAN_MINUTES):.2f}")
    return DataFile("\n".join(lines) + "\n")
