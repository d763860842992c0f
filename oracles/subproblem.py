"""A Pyomo model as an oracle."""

from __future__ import annotations

import math
import threading
from collections.abc import Hashable
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from sid.core.blocks import check_model
from sid.core.cut import Box
from sid.core.errors import Infeasible, SidError
from sid.core.oracle import Oracle, Outcome, Relaxation
from sid.core.program import Effort, Program
from sid.core.shapes import Indices, Shape, read_variables
from sid.evaluation.budget import CURRENT
from sid.formulation.recourse import Recourse
from sid.solvers import Solver
from sid.solvers.careful import Careful, cost_unit
from sid.solvers.second_stage import SecondStage


class Subproblem(Oracle):
    """An oracle whose value is the optimum of a Pyomo model, with `copies` fixed to the inputs.

    It is its own relaxation, so the method "exact" needs no further declaration. For a two-stage
    stochastic program, make one for each scenario.

    model: an LP, a MIP or a nonlinear model. It is read at once, so you can change a mutable Param
        and make the next scenario from the same model. It may be a deactivated block of the master,
        and may then use the inputs themselves as its copies.
    copies: the model's variables that stand for the inputs. The two are paired by key if they have
        the same keys, and otherwise by position. A copy follows its input even if you left it
        fixed. Its own bounds and domain hold, so the master keeps to them too.
    inputs: the master's variables, as in `Oracle`.
    weight: a positive factor on the optimum, such as the scenario's probability.
    bound, monotone: as in `Oracle`.
    solver: for the model's own solves, by name or as a `Solver`. If the model is nonlinear and this
        solver is not, an interior-point solver steps in for a convex model, and SCIP for any other.
    name: for messages and the history. By default it is the model's name.
    convex: as in `Relaxation`.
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
        convex: bool = False,
    ) -> None:
        check_model(model, "the first argument of a subproblem")
        name = name or (model.name if model.name != "unknown" else "subproblem")
        relaxation = Relaxation(model, copies, weight=weight, convex=convex)
        shape, variables = read_variables(inputs, f'The inputs of subproblem "{name}"')
        role = f'subproblem "{name}"'
        self.recourse = own = Recourse(model, copies, shape, variables, weight, role, convex)
        self.program = own.written
        settings = Solver(solver) if isinstance(solver, str) else solver
        if own.program.curves is not None:
            SecondStage(own.program, settings)  # says now if a solver is missing
        # The solver sees the user's own costs, since it is quicker with whole ones.
        unweighted = own.weighted(1 / weight).program
        factor = weight * (own.sign or 1)
        function = _Optimum(unweighted, own.copies, own.box, shape, factor, settings)
        super().__init__(
            function, inputs, bound=bound, monotone=monotone, relaxation=relaxation, name=name
        )


_shared: WeakValueDictionary[Hashable, Careful] = WeakValueDictionary()
"""Thousands of scenarios take turns on one solver, since each would hold a megabyte."""


class _Optimum:
    """`factor` times the program's optimum. It holds matrices only, so it can go to a worker,
    where it stays for the rest of the run."""

    def __init__(
        self,
        program: Program,
        copies: Indices,
        box: Box,
        shape: Shape,
        factor: float,
        solver: Solver,
    ) -> None:
        self._parts = program, copies, box, shape, factor, solver
        self._sessions: dict[int, Careful] = {}
        self._provable: bool | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Optimum, self._parts

    @property
    def _session(self) -> Careful:
        program, solver, thread = self._parts[0], self._parts[-1], threading.get_ident()
        if thread not in self._sessions:
            key = thread, repr(solver.model_dump()), program.curves and id(program)
            session = _shared.get(key) or SecondStage(program, solver)
            self._sessions[thread] = _shared[key] = session
        return self._sessions[thread]

    def __call__(self, inputs: Any) -> float | Outcome:
        program, copies, box, shape, factor, _ = self._parts
        values = shape.flatten(inputs)
        outside = (values < box.lower) | (values > box.upper) | (box.integer & (values % 1 != 0))
        if outside.any():
            raise Infeasible("an input is outside the bounds or the domain of its copy")
        budget, fixed = CURRENT.get(), program.fixed(copies, values)
        # A warm basis would make the last digits depend on which worker solved what before.
        effort = Effort(budget.solver_seconds, gap=1e-9, cold=True)
        solution = self._session.solve(fixed, effort)
        if solution.status == "interrupted":
            raise KeyboardInterrupt
        if solution.status == "infeasible":
            raise Infeasible("the subproblem has no feasible point")
        if solution.status == "unbounded":
            raise SidError("the subproblem is unbounded. Add the missing bound or constraint")
        if solution.status == "stopped":
            budget.check_solve(solution.point is not None)
        if solution.point is None:
            raise _no_point(program, self._session)
        point = np.clip(solution.point, fixed.lower, fixed.upper)  # a penalty magnifies any excess
        value = program.value(np.where(program.integer, point.round(), point))
        if program.curves and math.isfinite(exact := program.value(program.defined(point))):
            value = exact
        if self._provable is None:
            self._provable = not program.integer.any() or self._session.can_prove(program)
        if not self._provable:
            return Outcome(factor * value, bound=-factor * math.inf)
        if value - solution.bound <= 1e-8 * max(abs(value), cost_unit(fixed)):
            return factor * value
        return Outcome(factor * value, bound=factor * solution.bound)


def _no_point(program: Program, session: Careful) -> SidError:
    if not (program.convex or session.global_bounds):
        return Infeasible("a local solver found no feasible point of the subproblem")
    cure = "Raise its time limit"
    if program.curves is not None:
        cure = "Bound its variables to where its functions are defined, and give them first values"
    return SidError(f"the subproblem's solver found no point. {cure}")
