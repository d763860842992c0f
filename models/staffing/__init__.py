"""Shift scheduling: spend a day's staff hours so that requests wait least."""

from pathlib import Path

from sid import Problem
from sid.models.staffing.instance import Instance, read
from sid.models.staffing.problem import build
from sid.models.staffing.settings import Settings
from sid.models.staffing.simulation import simulate

__all__ = ["Instance", "Settings", "build", "load", "read", "simulate"]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings)
