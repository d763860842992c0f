"""Multi-depot vehicle routing: assign customers to hubs so that the last truck is back soonest."""

from pathlib import Path

from sid import Problem
from sid.models.mdvrp.instance import Customer, Hub, Instance
from sid.models.mdvrp.problem import build
from sid.models.mdvrp.reading import read
from sid.models.mdvrp.settings import Settings
from sid.models.mdvrp.simulation import simulate

__all__ = ["Customer", "Hub", "Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings, method)
