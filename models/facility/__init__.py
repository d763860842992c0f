"""Capacitated facility location: open sites and split the customers' demand among them."""

from pathlib import Path

from sid import Problem
from sid.models.facility.instance import Instance, Settings, read
from sid.models.facility.problem import build

__all__ = ["Instance", "Settings", "build", "load", "read"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings))
