"""Random stochastic server location instances."""

from __future__ import annotations

import json
import math

import numpy as np

from sid.instances.generated import DataFile, check_counts

__all__ = ["generate"]


def generate(sites: int, clients: int, scenarios: int, *, seed: int = 0) -> DataFile:
    """Equally likely scenarios, in which each client is present with probability 1/2.

    A client earns what it uses, from 1 to 25 at each site. Sites cost 40 to 80, and half of them
    hold about the most that an average scenario could use.
    """
    check_counts(seed, sites=sites, clients=clients, scenarios=scenarios)
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 25, (clients, sites), endpoint=True)
    fields = {
        "capacity": math.ceil(demand.max(axis=1).sum() / sites),
        "overflow_penalty": 1000,
        "fixed_cost": rng.integers(40, 80, sites, endpoint=True).tolist(),
        "revenue": demand.tolist(),
        "demand": demand.tolist(),
        "probability": [1 / scenarios] * scenarios,
        "client_present": rng.integers(0, 2, (scenarios, clients)).tolist(),
    }
    lines = (f'  "{key}": {json.dumps(value)}' for key, value in fields.items())
    return DataFile("{\n" + ",\n".join(lines) + "\n}\n")
