"""The one door to the solver: every solve is timed, logged and kept within the limits."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from sid.core.errors import InputError
from sid.core.notes import Notes
from sid.core.problem import Problem
from sid.core.program import Effort, Program, Solution
from sid.core.protocols import Session, SessionSource
from sid.core.shapes import Vector
from sid.evaluation.budget import Budget, Stop
from sid.formulation.domain import ModelDomain
from sid.formulation.formulation import Formulation, Strain
from sid.formulation.scenarios import check_subproblems, relaxation_of, subproblems
from sid.solvers.careful import Careful
from sid.solvers.duals import CompiledRelaxation
from sid.solvers.parametric import Solvers

log = logging.getLogger("sid.master")


class Master:
    """The user's Pyomo model on a solver. Methods extend `model.program`, and solve that here."""

    def __init__(
        self,
        problem: Problem,
        model: ModelDomain,
        solver: SessionSource,
        budget: Budget,
        notes: Notes,
    ) -> None:
        self.problem, self.model, self.budget = problem, model, budget
        self._solver, self._notes, self.session = solver, notes, Careful(solver.open())
        self._relaxations: dict[int, CompiledRelaxation] = {}
        self._shared = Solvers(self._relax)
        self.session.check_takes(model.program)
        check_subproblems(problem, notes)

    def optimise(
        self,
        program: Program,
        *,
        aside: bool = False,
        session: Careful | None = None,
        **effort: Any,
    ) -> Solution:
        """Solve within the time left. The other keywords are those of `Effort`.

        aside: on a solver of its own, for when ours is in the middle of a solve.
        session: on this one.
        """
        session = session or (Careful(self._solver.open()) if aside else self.session)
        return self._solve(session, program, "master", **effort)

    def settle(self, point: Vector | None, model: Formulation | None = None) -> Vector | None:
        """A solver's point, rounded and checked by us; None if it does not hold up.

        model: the master with other parameters.
        """
        if point is None:
            return None
        model = model or self.model
        point = model.clean(point)
        if model.satisfies(point):
            return point
        whole = np.flatnonzero(model.program.integer)
        for kept in (np.union1d(whole, self.model.input_columns), whole):
            mended = self.optimise(model.program.fixed(kept, point[kept]).relaxed()).point
            if mended is not None and model.satisfies(mended := model.clean(mended)):
                return mended
        return None

    def extended(self, values: Vector) -> Vector | None:
        """The point at which the user's own variables have these values, checked by us."""
        model, program = self.model, self.model.program
        point = model.clean(np.append(values, np.zeros(program.width))[: program.width])
        own = np.arange(len(values))
        if len(values) < program.width and not model.satisfies(point):
            for kept in (own, own[program.integer[own]]):
                if (found := self.optimise(program.fixed(kept, point[kept])).point) is not None:
                    return self.settle(found)
        return self.settle(point)

    def first_point(self) -> Vector:
        """A good point of the master alone. Ends the run if the master has none."""
        program = self.model.program
        solution = self.optimise(program, nodes=200, gap=1e-4)
        if solution.point is None and solution.status == "stopped":
            solution = self.optimise(program, gap=1.0)
        if solution.status == "unbounded":
            raise InputError(
                "The master is unbounded: its objective can improve without end. "
                "Add the missing bound or constraint."
            )
        if solution.status == "infeasible" and not self.session.can_prove(program):
            self._notes.add(f"The solver finds no point, but {self.strain().text} may mislead it.")
            raise Stop("converged")
        if solution.status == "infeasible":
            self._notes.add("The master's own constraints cannot all hold.")
            raise Stop("infeasible")
        if solution.point is None:
            self.budget.check()
            raise Stop("time_limit")
        if (point := self.settle(solution.point)) is None:
            raise InputError(
                "The solver's answer breaks the master's constraints once it is rounded. "
                f"Make {self.strain().text or 'its largest coefficients'} smaller."
            )
        return point

    def relaxation(self, oracle: int) -> CompiledRelaxation:
        """Built when it is first asked for."""
        if oracle not in self._relaxations:
            with self.budget.timed("relaxation"):
                recourse = relaxation_of(self.problem, oracle, self._notes)
                sign = recourse.sign or self.problem.sign
                compiled = CompiledRelaxation(
                    recourse, self.model.box(oracle), sign, self._relax, self._shared
                )
            self._relaxations[oracle] = compiled
        return self._relaxations[oracle]

    def strain(self) -> Strain:
        """The worst of the master, the subproblems and the relaxations in use."""
        compiled = (each.recourse for each in self._relaxations.values())
        models = (*subproblems(self.problem).values(), *compiled)
        return max([self.model.strain(self.model.program), *(each.strain for each in models)])

    def _relax(self, session: Session, program: Program) -> Solution:
        solution = self._solve(session, program, "relaxation", gap=1e-7)
        if solution.status in ("stopped", "interrupted"):
            self.budget.check()
            if program.curves is None:  # a nonlinear solve may also end for lack of progress
                raise Stop("time_limit")
        return solution

    def _solve(self, session: Session, program: Program, account: str, **effort: Any) -> Solution:
        budget = self.budget
        budget.check()
        with budget.timed(account):
            solution = session.solve(program, Effort(budget.solver_seconds, **effort))
        budget.interrupted |= solution.status == "interrupted"
        if log.isEnabledFor(logging.DEBUG):
            size = program.width, sum(map(len, program.blocks))
            text = "solved a %s of %d columns and %d rows: %s, bound %.9g"
            log.debug(text, account, *size, solution.status, solution.bound)
        return solution
