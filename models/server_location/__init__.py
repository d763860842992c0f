"""Stochastic server location: open servers before knowing which clients will come."""

from pathlib import Path

from sid import Problem
from sid.models.server_location.instance import Instance, Settings, read
from sid.models.server_location.problem import build

__all__ = ["Instance", "Settings", "build", "load", "read"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings))
