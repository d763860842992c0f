"""From a finished search to its result."""

from __future__ import annotations

from typing import Any

from sid.core.result import Result, Status
from sid.methods.run import Run
from sid.methods.visit import Visit


def conclude(run: Run, status: Status, method: str) -> Result:
    result = Result(
        status,
        method=method,
        sense="minimise" if run.sign > 0 else "maximise",
        bound=run.shown(run.bound),
        gap=run.gap,
        details=run.details,
        notes=run.notes,
        history=run.history,
        _model=run.problem.master,
    )
    if run.best is not None and run.best.feasible:
        result.objective = run.shown(run.best.cost)
        result.values = dict(run.domain.values(run.best.point))
        result.solution = _solution(run, run.best, result.values)
    elif status == "converged":
        result.status = "infeasible"
        run.note("The search found no feasible point, which does not prove that there is none.")
    result.evaluations, result.replications = run.budget.evaluations, run.budget.replications
    result.seconds = run.budget.seconds
    return result


def _solution(run: Run, visit: Visit, values: dict[str, Any]) -> Any:
    solutions = [evaluation.solution for evaluation in visit.evaluations]
    if run.problem.explain is not None:
        return run.problem.explain(values, solutions)
    if len(solutions) == 1:
        return solutions[0]
    named = zip(run.problem.oracle_names, solutions, strict=True)
    return {name: solution for name, solution in named if solution is not None} or None
