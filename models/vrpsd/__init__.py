"""Vehicle routing with stochastic demands: plan the routes before the demands are known."""

from pathlib import Path

from sid import Problem
from sid.models.vrpsd.instance import Instance, read
from sid.models.vrpsd.problem import build
from sid.models.vrpsd.settings import Settings
from sid.models.vrpsd.simulation import simulate

__all__ = ["Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings)
