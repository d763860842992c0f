"""The permutation flow shop: order jobs with random times so that the last ends soonest."""

from pathlib import Path

from sid import Problem
from sid.models.flow_shop.instance import Instance, read
from sid.models.flow_shop.problem import build
from sid.models.flow_shop.settings import Settings
from sid.models.flow_shop.simulation import simulate

__all__ = ["Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings)
