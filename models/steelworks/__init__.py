"""Plant design: size a steelworks so that its equipment and its wasted iron cost least."""

from pathlib import Path

from sid import Problem
from sid.models.steelworks.design import Design
from sid.models.steelworks.instance import Instance, read
from sid.models.steelworks.problem import build
from sid.models.steelworks.reference import grid
from sid.models.steelworks.settings import Settings
from sid.models.steelworks.simulation import costs, simulate

__all__ = ["Design", "Instance", "Settings", "build", "costs", "grid", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings)
