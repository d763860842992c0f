"""The master and refinement of Bachelet and Yon's method, and our checks before it stops."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from sid.core.errors import SidError
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.core.text import number, outline, plain, shortened
from sid.engine.loop import Proposal, simulate
from sid.engine.run import Run
from sid.evaluation.budget import Stop
from sid.evaluation.visit import Visit
from sid.formulation.formulation import Formulation
from sid.master.theory import Theory
from sid.methods.enhance.tuning import Tuning, TuningOptions

AGREEMENT = 1e-3
"""The default ε, as a share of the objective: the paper's 0.01 in 10."""
SETTLED = 1e-4
LAST_TRIES = 10
_TUNED_ONLY = "The point keeps the constraints with tuned Params, but not with their first values."


class Enhancement:
    """optimum: solves the theoretical model at its present parameters."""

    def __init__(
        self, options: TuningOptions, run: Run, theory: Theory, optimum: Callable[[], Any]
    ) -> None:
        self._options, self._run, self._theory, self._optimum = options, run, theory, optimum
        self._tuning = Tuning(theory.parameters, options)
        self._visits: dict[Hashable, Visit] = {}
        self._iteration, self._agreed = 0, False
        run.report(**self._tuning.details, agreed=False)

    def solve(self) -> Proposal:
        if (point := self._solve([each.tuned for each in self._tuning.parameters])) is None:
            raise self._infeasible()
        return self._proposal(point)

    def refine(self, proposal: Proposal, visit: Visit) -> Status | None:
        self._observe(proposal, visit)
        if math.isinf(visit.cost):
            self._run.note(
                f"An oracle refused the theoretical optimum of iteration {self._iteration}, so "
                "there is nothing to tune from. Have it return a high cost and its measures."
            )
            return "converged"
        if (self._agreed or self._tuning.at_rest) and self._confirmed(visit):
            self._remark()
            return "converged"
        self._tuning.step(self._iteration)
        return "iteration_limit" if self._iteration >= self._options.max_iterations else None

    def _solve(self, values: list[Vector]) -> Any:
        for parameter, own in zip(self._theory.parameters, values, strict=True):
            parameter.values = own
        self._theory.refresh()
        return self._optimum()

    def _proposal(self, point: Any) -> Proposal:
        theory = self._theory
        return Proposal(point, theory.theta(point), theory.cost(point), urgent=not self._iteration)

    def _observe(self, proposal: Proposal, visit: Visit) -> None:
        run, theory, estimate = self._run, self._theory, proposal.estimate or 0.0
        self._iteration += 1
        self._visits[visit.key] = visit
        if math.isfinite(visit.cost):
            self._tuning.observe(visit, estimate, self._iteration)
            self._judge(visit, estimate)
        if theory.space is None and visit is run.best:
            run.notes.retract(_TUNED_ONLY)
            if not Formulation.satisfies(run.model, visit.point):
                run.note(_TUNED_ONLY)

    def _judge(self, visit: Visit, estimate: float) -> None:
        tolerance = self._options.tolerance
        self._epsilon = AGREEMENT * abs(visit.cost) if tolerance is None else tolerance
        self._agreed = visit.feasible and abs(estimate - visit.cost) <= self._epsilon
        self._run.report(agreed=self._agreed)
        self._last = visit, estimate

    def _confirmed(self, visit: Visit) -> bool:
        """Objectives can agree by accident. Is this also the optimum at the measured values?"""
        tuning = self._tuning
        settled = tuning.at_rest or tuning.pull <= SETTLED
        if not self._options.confirm or not isinstance(self._options.update, str):
            return settled or not self._options.confirm
        point = self._solve(self._at_measures())
        if not settled and (point is None or self._run.domain.key(point) != visit.key):
            return False
        self._last_tries(point)
        return True

    def _at_measures(self, hopeful: bool = False) -> list[Vector]:
        return [each.at_measures(hopeful) for each in self._tuning.parameters]

    def _last_tries(self, point: Any) -> None:
        """What small steps never reach: the optimum at the measures; a margin for requirements
        that are still missed; and options that only look bad for want of a measurement."""
        run, theory, measures = self._run, self._theory, self._at_measures()
        visit = self._tried(point)
        if visit is not None and all(map(np.allclose, measures, self._at_measures())):
            self._tuning.adopt(measures)  # they are a fixed point
            self._judge(visit, theory.cost(point))
        for _ in range(LAST_TRIES):
            if visit is None or not visit.violation:
                break
            theory.tighten(visit)
            visit = self._tried(self._solve(self._at_measures()))
        for _ in range(LAST_TRIES):
            unmeasured = [np.isnan(each.measured) for each in self._tuning.parameters]
            if not np.concatenate(unmeasured).any():
                break
            point, last = self._solve(self._at_measures(hopeful=True)), self._last
            if point is None or run.domain.key(point) in self._visits or not self._tried(point):
                break
            pairs = zip(self._tuning.parameters, unmeasured, strict=True)
            self._tuning.adopt([np.where(new, c.at_measures(False), c.tuned) for c, new in pairs])
            theory.refresh()
            now = self._last[0]
            self._judge(*((now, theory.cost(point)) if now is run.best else last))

    def _tried(self, point: Any) -> Visit | None:
        """Its visit, if it has a value and there is an iteration to spare."""
        if point is None:
            return None
        visit = self._visits.get(self._run.domain.key(point))
        if visit is None and self._iteration < self._options.max_iterations:
            visit = simulate(self._run, proposal := self._proposal(point))
            self._observe(proposal, visit)
        return visit if visit is not None and math.isfinite(visit.cost) else None

    def _remark(self) -> None:
        run, theory, (visit, estimate) = self._run, self._theory, self._last
        if not self._agreed:
            run.note(
                "The parameters came to rest with theory at "
                f"{number(run.objective.shown(estimate))} and "
                f"simulation at {number(run.objective.shown(visit.cost))}."
            )
        if theory.space is not None or (best := run.best) is None:
            return
        self._tuning.adopt([each.tuned for each in self._tuning.parameters])
        theory.refresh()
        unpriced = abs(theory.model.program.value(visit.point) - run.model.cost(visit.point))
        if unpriced > self._epsilon and not self._agreed:
            run.notes.warn(
                "Tuned Params stand in the master's own objective, which judges points at their "
                "first values. Move those terms to the estimate, and have the oracle return them."
            )
        inputs = run.model.input_columns
        if (
            best is visit
            or theory.optimum(theory.model.program.fixed(inputs, best.point[inputs])) is not None
        ):
            return
        if visit.feasible and visit.cost <= best.cost + self._epsilon:
            run.promote(visit)
        else:
            run.note(
                "The best simulated point breaks the constraints at the last parameter values. "
                "If it cannot be carried out, the oracle should charge for that."
            )

    def _infeasible(self) -> BaseException:
        self._run.budget.check()
        if not self._iteration:
            self._run.note("The theoretical model has no feasible point, even before tuning.")
            return Stop("infeasible")
        tuned = shortened(outline(plain(self._tuning.details["parameters"]), ""), 8)
        return SidError(
            f"The parameters of iteration {self._iteration + 1} make the model infeasible "
            f"({tuned}). Give the constraints that they stand in a slack with a cost, or lower "
            "method.step."
        )
