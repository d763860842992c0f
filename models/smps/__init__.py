"""Two-stage stochastic programs in SMPS files."""

from pathlib import Path

from sid import Problem
from sid.models.smps.instance import Instance, Settings
from sid.models.smps.problem import build
from sid.models.smps.reading import read

__all__ = ["Instance", "Settings", "build", "load", "read"]


def load(path: str | Path, settings: Settings | None = None) -> Problem:
    """The problem in a set of SMPS files. It serves every method."""
    return build(read(path, settings))
