"""A network of warehouses: the actions that keep cost, stock and service in their corridors."""

from pathlib import Path

from sid import Problem
from sid.models.logistics.instance import Instance
from sid.models.logistics.problem import build
from sid.models.logistics.reading import read
from sid.models.logistics.settings import Settings

__all__ = ["Instance", "Settings", "build", "load", "read"]


def load(path: str | Path, settings: Settings | None = None) -> Problem:
    """The problem in a folder of tables. It starts from today's network."""
    return build(read(path, settings), settings)
