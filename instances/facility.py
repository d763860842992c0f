"""Random capacitated facility location instances."""

from __future__ import annotations

import numpy as np

from sid.core.errors import InputError
from sid.instances.generated import DataFile, check_counts

__all__ = ["generate"]


def generate(sites: int, customers: int, *, seed: int = 0, spare: float = 3.0) -> DataFile:
    """Points uniform in a square, and sites that hold `spare` times the demand in all.

    A unit costs its distance to serve. A site's fixed cost grows with the root of its capacity.
    """
    check_counts(seed, sites=sites, customers=customers)
    if not 1 <= spare <= 1000:
        raise InputError(f"spare must be from 1 to 1,000, not {spare!r}.")
    rng = np.random.default_rng(seed)
    offsets = rng.uniform(0, 10, (customers, 1, 2)) - rng.uniform(0, 10, (sites, 2))
    demand = rng.integers(5, 35, customers, endpoint=True)
    cost = demand[:, None] * np.linalg.norm(offsets, axis=2)
    size = rng.uniform(10, 160, sites)
    capacity = np.ceil(size * spare * demand.sum() / size.sum())
    fixed_cost = rng.uniform(0, 90, sites) + rng.uniform(25, 30, sites) * np.sqrt(capacity)
    lines = [f"{sites} {customers}"]
    lines += [f"{held:.0f} {paid:.0f}" for held, paid in zip(capacity, fixed_cost, strict=True)]
    lines += [
        " ".join([str(amount), *(f"{each:.2f}" for each in row)])
        for amount, row in zip(demand, cost, strict=True)
    ]
    return DataFile("\n".join(lines) + "\n")
