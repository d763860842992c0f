"""Ready-made kinds of `Oracle`, and travel times on roads for oracles of your own."""

from sid.oracles.command import Command
from sid.oracles.simpy_model import SimPy
from sid.oracles.subproblem import Subproblem
from sid.oracles.worksheet import Worksheet

__all__ = ["Command", "SimPy", "Subproblem", "Worksheet"]
