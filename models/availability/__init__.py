"""Service deployment: the cheapest unreliable hosts that keep a service available."""

from pathlib import Path

from sid import Problem
from sid.models.availability.instance import Instance, read
from sid.models.availability.problem import build
from sid.models.availability.settings import Settings
from sid.models.availability.simulation import simulate

__all__ = ["Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings, method)
