"""Pipe sizing: the cheapest diameters that keep the pressure at every junction."""

from pathlib import Path

from sid import Problem
from sid.models.water.hydraulics import Hydraulics
from sid.models.water.instance import Instance, read
from sid.models.water.problem import build
from sid.models.water.settings import Settings

__all__ = ["Hydraulics", "Instance", "Settings", "build", "load", "read"]


def load(path: str | Path, settings: Settings | None = None) -> Problem:
    """The problem of an EPANET input file. It serves every method."""
    return build(read(path, settings), settings)
