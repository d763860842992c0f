"""Which solver takes a subproblem or a relaxation, and what its answers can prove."""

from __future__ import annotations

from dataclasses import replace

from sid.core.errors import InputError
from sid.core.program import Effort, Program, Solution
from sid.core.protocols import Session
from sid.solvers.careful import Careful
from sid.solvers.config import NONLINEAR, Solver
from sid.solvers.interior import installed
from sid.solvers.outer import OuterSession

GLOBAL_NODES = 5000
"""A global search that nobody asked for ends here, with the best point and bound so far."""
GLOBAL_GAP = 1e-7


class SecondStage(Careful):
    """The `solver` that the user named if it takes the program, and otherwise one that does.

    local: wanted for multipliers, which a global solver does not give.
    """

    def __init__(self, program: Program, solver: Solver, *, local: bool = False) -> None:
        self._nodes: int | None = None
        session: Session
        if program.curves is None or solver.name.lower() in NONLINEAR:
            session = solver.open()
        elif program.convex or local or not installed("pyscipopt"):
            if program.integer.any() and not (program.convex or local):
                owner = program.curves.members[0].owner
                text = f"Since {owner} is nonlinear, a model with integers and no convex=True"
                raise InputError.missing("pyscipopt", "scip", text)
            session = OuterSession(solver)
        else:
            session, self._nodes = Solver("scip").open(), GLOBAL_NODES
        super().__init__(session)

    def solve(self, program: Program, effort: Effort) -> Solution:
        if program.curves is not None and self.global_bounds:
            effort = replace(effort, gap=max(effort.gap, GLOBAL_GAP), nodes=self._nodes)
        return super().solve(program, effort)
