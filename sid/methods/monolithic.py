"""The whole problem as one MIP: the baseline that needs no simulation."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from sid.core.curves import Curves
from sid.core.errors import InputError
from sid.core.options import Options
from sid.core.program import Builder, Program
from sid.core.result import Status
from sid.core.shapes import Indices
from sid.engine.run import Run
from sid.formulation.formulation import Formulation, Strain
from sid.formulation.recourse import Recourse
from sid.formulation.scaling import balanced
from sid.formulation.scenarios import subproblems
from sid.solvers.careful import Careful, cost_unit


class Monolithic(Options):
    """Solve the problem's full MIP once, as a baseline. The oracles then judge its point.

    Its name is "monolithic". The MIP is `Problem(monolithic=...)`, or the extensive form if every
    oracle is a `Subproblem`. It takes neither noise nor requirements. The MIP's own value is the
    iterate's `estimate`. If the solver stops before it has a point, the answer is the master's own
    optimum, with a note.

    gap: the relative gap at which the solve counts as optimal.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "monolithic"
    needs: ClassVar[str] = "monolithic"

    gap: float = Field(default=1e-6, ge=0, le=1)

    def search(self, run: Run) -> Status:
        if run.problem.noisy or run.problem.requirements:
            raise InputError(
                'The method "monolithic" knows nothing of noise or requirements. Use "sid".'
            )
        return solve_whole(run, self.gap)


def solve_whole(
    run: Run, gap: float, nodes: int | None = None, session: Careful | None = None
) -> Status:
    program, columns, strain = _full_program(run)
    fallback = run.first_point()
    solution = run.optimise(program, gap=gap / 2, nodes=nodes, session=session)
    provable = (session or run.master.session).can_prove(program)
    if solution.status == "infeasible" and provable:
        run.note("The full MIP is proven infeasible.")
        return "infeasible"
    if solution.status == "unbounded":
        raise InputError("The full MIP is unbounded. Add the missing bound or constraint.")
    if provable:
        run.bound.prove(solution.bound, 1e-7 * cost_unit(program))
    with run.budget.overtime():
        found = solution.point
        if found is not None and (point := run.master.extended(found[columns])) is not None:
            visit = run.visit(point, estimate=program.value(found))
            if run.bound.overshot and run.problem.monolithic is not None:
                given, bound = map(run.objective.shown, (visit.cost, solution.bound))
                run.withdraw(
                    f"The oracles give {given:g}, which beats the full MIP's bound of "
                    f"{bound:g}: the two model different things."
                )
        if run.best is None and solution.status != "optimal":
            run.note("The solver gave no point of the MIP. This one is the master's own.")
            run.visit(fallback)
    unproven = run.bound.wider_than(gap)
    max(strain, run.master.strain()).remark(run.notes, unproven and run.budget.spent < 1)
    if not unproven:
        return "optimal"
    if solution.status == "stopped" and ((provable and not nodes) or run.budget.seconds_left <= 0):
        return "time_limit"
    return "interrupted" if solution.status == "interrupted" else "converged"


def _full_program(run: Run) -> tuple[Program, Indices, Strain]:
    """The MIP, where the master's variables stand in it, and its own strain."""
    own = subproblems(run.problem)
    if run.problem.monolithic is None and len(own) == len(run.problem.oracles):
        columns = np.arange(len(run.model.variables))
        return _extensive_form(run, list(own.values())), columns, Strain()
    if run.problem.monolithic is None:
        raise InputError(
            'The method "monolithic" needs the full MIP. Give the problem monolithic=, '
            'a function that builds it, or use the method "sid".'
        )
    full = Formulation(run.problem.monolithic(), run.objective.sign, "the full MIP")
    by_name, names = {v.name: v for v in full.variables}, [v.name for v in run.model.variables]
    for name in names:
        if name not in by_name:
            raise InputError(f"The full MIP has no variable {name}. Name it as in the master.")
    columns = full.columns([by_name[name] for name in names], "master")
    return full.program, columns, full.strain(full.program)


def _extensive_form(run: Run, recourses: list[Recourse]) -> Program:
    """The master with every subproblem beside it, its copies replaced by the inputs."""
    builder = Builder(run.model.program)
    curves = [(run.model.program.curves, np.arange(builder.width))]
    costs: list[tuple[Indices, Program]] = []
    worst = builder.column(cost=1.0) if run.objective.worst_case else None
    for recourse, inputs in zip(recourses, run.model.maps, strict=True):
        own, whole = recourse.written, recourse.written.integer.copy()
        columns, whole[recourse.copies] = np.full(own.width, -1), recourse.box.integer
        if inputs.matrix is None:
            columns[recourse.copies] = inputs.columns
        for j in np.flatnonzero(columns < 0):
            columns[j] = builder.column(own.lower[j], own.upper[j], integer=whole[j])
        for k, copy in enumerate(recourse.copies if inputs.matrix is not None else ()):
            read, weights, constant = inputs.term(k)
            builder.row([columns[copy], *read], [1, *-weights], constant, constant)
        for indices, values, lower, upper in own.rows:
            builder.row(columns[indices], values, lower, upper)
        curves.append((own.curves, columns))
        if worst is None:
            costs.append((columns, own))
        else:
            builder.row([worst, *columns], [1, *-own.cost], own.offset)
    program = builder.build()
    cost, offset = program.cost.copy(), program.offset
    for columns, own in costs:
        cost[columns] += own.cost
        offset += own.offset
    curved = [(own, columns) for own, columns in curves if own is not None]
    joined = Curves.joined(curved) if curved else None
    return balanced(replace(program, cost=cost, offset=offset, curves=joined))
