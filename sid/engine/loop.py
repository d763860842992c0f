"""Liu's Algorithm 1: the one loop of `sid-classic`, `lbbd`, `exact`, `enhance` and `sid`.

A method supplies the two parts in which they differ: a master, which proposes points, and a
refinement, which learns from each. The cuts (19) and (20) are in cuts/benders.py, and (21) is in
cuts/integer.py.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import count
from typing import Any

from sid.core.result import Status
from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.evaluation.visit import Visit


@dataclass(frozen=True)
class Proposal:
    """A point x̄ of the master, and what the master expects of it.

    theta: θ̄, the oracles' share of `estimate`, which is the whole cost.
    solution: the solver's own vector, with the θs in it.
    sample: the replications to spend on it, if not the run's usual number.
    urgent: simulate it even if time has run out, since the run would have no answer otherwise.
    """

    point: Any
    theta: float | None = None
    estimate: float | None = None
    solution: Vector | None = None
    sample: int | None = None
    urgent: bool = False


Solve = Callable[[], Proposal | None]
"""Solves the master. None says that it has no point left to offer."""
Refine = Callable[[Proposal, Visit], Status | None]
"""Says why the search is over, or improves the master and returns None."""


def decompose(run: Run, solve: Solve, refine: Refine, iterations: int | None = None) -> Status:
    """Algorithm 1, with its line numbers. A limit ends it from within any step.

    The method builds its master first (1, 2). However the loop ends, the answer (14) is the best
    point simulated, which incumbent.py keeps.
    """
    for _ in range(iterations) if iterations else count():  # 3, 12
        proposal = solve()  # 4: solve the master for x̄ and θ̄
        if proposal is None:
            return "converged"
        visit = simulate(run, proposal)  # 5, 6: run the oracles at x̄, and add that to the history
        status = refine(proposal, visit)  # 7 to 11: stop, or take duals and add a cut
        if status is not None:
            return status
    return "iteration_limit"


def simulate(run: Run, proposal: Proposal) -> Visit:
    with run.budget.overtime() if proposal.urgent else nullcontext():
        return run.visit(
            proposal.point, proposal.sample, theta=proposal.theta, estimate=proposal.estimate
        )
