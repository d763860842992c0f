"""Choosing among the optimal duals of a degenerate LP, where a solver's vertex says little."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sid.core.cut import Tangent
from sid.core.errors import SolverError
from sid.core.program import Program, Solution
from sid.core.protocols import Session
from sid.core.shapes import Vector
from sid.solvers.careful import Careful
from sid.solvers.config import Solver

STEPS = (1e-2, 1e-3, 1e-4, 1e-5)
"""Shares of the way to the core point. A shorter step would be lost in a solver's tolerance."""
TIGHT = 1e-7
"""By what share of its terms a plane may miss the LP's value, and still count as touching it."""

Solve = Callable[[Session, Program], Solution]


def interior(solve: Solve, program: Program) -> Solution:
    """An LP's optimum inside its optimal faces, primal and dual. It has no point if that fails.

    The barrier method ends there, unless presolve or crossover takes it to a vertex.
    """
    barrier = Solver(options={"solver": "ipm", "run_crossover": "off", "presolve": "off"})
    try:
        return solve(Careful(barrier.open()), program)
    except SolverError:
        return Solution("stopped")


def core_point(solve: Solve, master: Program) -> Vector | None:
    """A point well inside the master's linear relaxation."""
    return interior(solve, replace(master.relaxed(), cost=0 * master.cost, curves=None)).point


def pareto(
    tangent_at: Callable[[Vector], Tangent | None], point: Vector, core: Vector
) -> Tangent | None:
    """Of the planes that touch an LP's value at `point`, the tightest at `core` (Magnanti and
    Wong). It is the vertex's if the LP is infeasible on the way there.

    The value is piecewise linear, so this is the piece that a short step towards `core` enters.
    """
    if (vertex := tangent_at(point)) is None:
        return None
    for share in STEPS:
        step = share * (core - point)
        if (near := tangent_at(point + step)) is not None:
            miss = near.value - near.slopes @ step - vertex.value
            if abs(miss) <= TIGHT * (abs(vertex.value) + np.abs(near.slopes) @ np.abs(step)):
                return Tangent(vertex.value, near.slopes)
    return vertex
