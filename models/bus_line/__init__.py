"""A bus line: lay out the circular route that satisfies passengers most."""

from pathlib import Path

from sid import Problem
from sid.models.bus_line.instance import Instance
from sid.models.bus_line.problem import build
from sid.models.bus_line.reading import read
from sid.models.bus_line.settings import Settings
from sid.models.bus_line.simulation import simulate

__all__ = ["Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "enhance") -> Problem:
    """The problem in a network's files. It serves every method."""
    return build(read(path, settings), settings, method)
