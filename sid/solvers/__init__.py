"""The choice of a solver, and the objects that a solver of your own reads and returns.

A solver of your own is an object whose `open()` returns one with `solve(program, effort)`. That
gets a `Program` and an `Effort`, and returns a `Solution`. See docs/how-to/extending.md.
"""

from sid.core.program import Effort, Program, Solution
from sid.solvers.config import Solver

__all__ = ["Effort", "Program", "Solution", "Solver"]
