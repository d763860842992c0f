"""Pyomo models as matrices, and one adapter for each solver."""

from sid.core.program import Effort, Program, Solution
from sid.solvers.config import Solver

__all__ = ["Effort", "Program", "Solution", "Solver"]
