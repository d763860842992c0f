"""The stochastic knapsack: pack items so that their total return most likely reaches a target."""

from pathlib import Path

from sid import Problem
from sid.models.knapsack.instance import Instance, read
from sid.models.knapsack.problem import build
from sid.models.knapsack.reference import best_known, probability
from sid.models.knapsack.settings import Settings
from sid.models.knapsack.simulation import simulate

__all__ = [
    "Instance",
    "Settings",
    "best_known",
    "build",
    "load",
    "probability",
    "read",
    "simulate",
]


def load(path: str | Path, settings: Settings | None = None, method: str = "sid") -> Problem:
    """The problem in a data file. It serves every method."""
    return build(read(path, settings), settings)
