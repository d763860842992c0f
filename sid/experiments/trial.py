"""One run of a comparison, with its final point and its progress judged afresh."""

from __future__ import annotations

from typing import Any, NamedTuple

from sid.core.history import Iterate
from sid.core.problem import Problem
from sid.core.result import Result
from sid.experiments.judge import Judge
from sid.experiments.spread import solve_whole

CHECKPOINTS = (0.1, 0.25, 0.5, 0.75, 1.0)
"""Shares of the budget."""
ACCOUNTS = {
    "max_replications": "replications",
    "max_evaluations": "evaluations",
    "time_limit": "seconds",
}


class Trial(NamedTuple):
    """One run of a `Comparison`.

    outcomes: the final point's objective in each replication of the judging. It is None if there is
        no such point, or if it is infeasible.
    progress: the objective of the best point at each share of the budget, on a fifth of those
        replications.
    values, status, evaluations, replications, seconds: as in the run's `Result`.
    """

    outcomes: list[float] | None
    progress: list[float | None]
    values: dict[str, Any]
    status: str
    evaluations: int
    replications: int
    seconds: float


def trial(problem: Problem, method: Any, judge: Judge, **settings: Any) -> Trial:
    result = solve_whole(problem, method, **settings)
    final = None if result.objective is None else judge.outcomes(result.values)
    limit, account = next((settings[k], a) for k, a in ACCOUNTS.items() if settings.get(k))
    incumbents = [_incumbent(problem, result, account, share * limit) for share in CHECKPOINTS[:-1]]
    progress = []
    for values in (*incumbents, None if result.objective is None else result.values):
        outcomes = None if values is None else judge.outcomes(values, -(-judge.replications // 5))
        progress.append(None if outcomes is None else float(outcomes.mean()))
    return Trial(
        None if final is None else final.tolist(),
        progress,
        result.values,
        result.status,
        result.evaluations,
        result.replications,
        result.seconds,
    )


def _incumbent(problem: Problem, result: Result, account: str, spent: float) -> Any:
    """The values of the best point when so much had been spent."""
    leader: Iterate | None = None
    for iterate in result.history:
        if getattr(iterate, account) > spent:
            break
        if iterate.objective is not None and iterate.objective == iterate.best:
            leader = iterate
    if leader is None:
        return None
    return leader.point if problem.space is None else {"point": leader.point}
