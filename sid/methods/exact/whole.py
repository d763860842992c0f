"""When the extensive form is the quicker proof, or the only one."""

from __future__ import annotations

import math

from sid.core.result import Status
from sid.engine.run import Run
from sid.formulation.scenarios import subproblems
from sid.methods.monolithic import solve_whole
from sid.solvers import Solver
from sid.solvers.careful import Careful
from sid.solvers.interior import installed

SMALL, LARGEST = 100_000, 1_000_000
"""The most coefficients of an extensive form that is tried beside cuts, and in place of them."""
COEFFICIENTS_A_SOLVE, LEAST_SOLVES = 10, 600
"""It is tried once the relaxations have had about the time that it would take, judged by counts."""
FEWEST_ROUNDS = 4
"""With less than this, as for thousands of tiny scenarios, it comes first."""
NODES = 2000
"""Where its solve ends, unless it is the last word and a time limit says so."""


class Whole:
    """rounds: of cuts, after which it is solved; infinite for never.
    last_word: no cut is tight, since a subproblem with continuous inputs is not convex."""

    def __init__(self, run: Run, gap: float, *, allowed: bool) -> None:
        self._run, self._gap, problem, own = run, gap, run.problem, subproblems(run.problem)
        self.rounds, self.last_word, self._session = math.inf, False, None
        if not allowed or len(own) < len(problem.all_oracles) or problem.requirements:
            return
        programs, curved = (
            [r.program for r in own.values()],
            any(r.program.curves for r in own.values()),
        )
        size = sum(program.rows.matrix.nnz for program in programs)
        if problem.monolithic or size > LARGEST or (curved and not installed("pyscipopt")):
            return
        if any(r.declared_convex and run.master.relaxation(o).flaw for o, r in own.items()):
            return
        if any(
            (r.program.integer.any() or not r.program.convex) and not run.model.box(o).discrete
            for o, r in own.items()
        ):
            self.rounds, self.last_word = 0, True
            self._session = Careful(Solver("scip").open()) if curved else None
        elif size <= SMALL and not curved:
            rounds = max(size / COEFFICIENTS_A_SOLVE, LEAST_SOLVES) // len(own)
            self.rounds = rounds if rounds >= FEWEST_ROUNDS else 0

    def solve(self) -> Status:
        run = self._run
        why = (
            "No cut is tight at continuous inputs here"
            if self.last_word
            else "The subproblems are small"
        )
        run.note(f"{why}, so the solver was given the extensive form.")
        timed = self.last_word and math.isfinite(run.budget.time_limit)
        return solve_whole(run, self._gap, None if timed else NODES, self._session)
