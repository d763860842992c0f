"""Inventory routing over one period: choose each retailer's refill, and route the deliveries."""

from pathlib import Path

from sid import Problem
from sid.models.inventory_routing.instance import Instance, read
from sid.models.inventory_routing.problem import build
from sid.models.inventory_routing.settings import POLICIES, Settings
from sid.models.inventory_routing.simulation import simulate

__all__ = ["POLICIES", "Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings)
