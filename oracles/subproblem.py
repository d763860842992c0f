"""A Pyomo LP or MIP as an oracle."""

from __future__ import annotations

import threading
from dataclasses import replace
from typing import Any

from sid.core.errors import Infeasible, InputError, SidError
from sid.core.oracle import Oracle, Outcome, Relaxation
from sid.core.problem import objective_of
from sid.core.program import Effort, Program
from sid.core.protocols import Session
from sid.core.shapes import Indices, Shape, read_variables
from sid.solvers import Solver
from sid.solvers.formulation import Formulation


class Subproblem(Oracle):
    """The optimum of `model`, times `weight`, with its variables `copies` fixed to `inputs`.

    It is its own relaxation, so it needs no declaration for a proof. For a two-stage
    stochastic program, make one for each scenario, weighted by its probability.

    solver: for the model's own solves. Duals always come from HiGHS.
    """

    def __init__(
        self,
        model: Any,
        copies: Any,
        inputs: Any,
        *,
        weight: float = 1.0,
        bound: float | None = None,
        monotone: Any = None,
        solver: str | Solver = "highs",
        name: str | None = None,
    ) -> None:
        name = name or (
            model.name if getattr(model, "name", "unknown") != "unknown" else "subproblem"
        )
        if not hasattr(model, "component_data_objects"):
            raise InputError(f'Subproblem "{name}" needs a Pyomo model as its first argument.')
        relaxation = Relaxation(model, copies, weight=weight)
        objective = objective_of(model)
        self.sign = None if objective is None else 1 if objective.is_minimizing() else -1
        formulation = Formulation(model, self.sign or 1, f'subproblem "{name}"')
        self.copies = formulation.columns(relaxation.build()[1], "The list of copies")
        shape = read_variables(inputs, f'The inputs of subproblem "{name}"')[0]
        if shape.size != len(self.copies):
            raise InputError(
                f'Subproblem "{name}" has {len(self.copies)} copies for {shape.size} inputs. '
                "List one copy for each input, in the same order."
            )
        program = formulation.program
        integer = program.integer.copy()
        integer[self.copies] = False
        self.program = replace(
            program, cost=weight * program.cost, offset=weight * program.offset, integer=integer
        )
        """Minimises, and is weighted."""
        settings = Solver(solver) if isinstance(solver, str) else solver
        function = _Optimum(self.program, self.copies, shape, self.sign or 1, settings)
        super().__init__(
            function, inputs, bound=bound, monotone=monotone, relaxation=relaxation, name=name
        )


class _Optimum:
    """Holds matrices only, so it can go to a worker."""

    def __init__(
        self, program: Program, copies: Indices, shape: Shape, sign: int, solver: Solver
    ) -> None:
        self._parts = program, copies, shape, sign, solver
        self._sessions: dict[int, Session] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Optimum, self._parts

    def __call__(self, inputs: Any) -> float | Outcome:
        program, copies, shape, sign, solver = self._parts
        if (thread := threading.get_ident()) not in self._sessions:
            self._sessions[thread] = solver.open()
        # A warm basis would make the last digits depend on which worker solved what before.
        effort = Effort(gap=1e-9, cold=True)
        solution = self._sessions[thread].solve(
            program.fixed(copies, shape.flatten(inputs)), effort
        )
        if solution.status == "interrupted":
            raise KeyboardInterrupt
        if solution.status == "infeasible":
            raise Infeasible("the subproblem has no feasible point")
        if solution.status == "unbounded":
            raise SidError("the subproblem is unbounded. Add the missing bound or constraint")
        if solution.point is None:
            raise SidError("the subproblem's solver found no point. Raise its time limit")
        value = program.value(solution.point)
        if value - solution.bound <= 1e-8 * max(abs(value), 1):
            return sign * value
        return Outcome(sign * value, bound=sign * solution.bound)
