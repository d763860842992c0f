"""Raising the bound until it meets the incumbent."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sid.core.program import Program, Rows, Solution
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.engine.bound import FINEST_GAP
from sid.engine.loop import Proposal, decompose
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.master.relaxed import TOLERANCE
from sid.methods.exact.separator import Separator

LP_ROUNDS = 200


class Proof:
    def __init__(self, run: Run, separator: Separator, gap: float) -> None:
        self._run, self._separator, self._master, self._gap = run, separator, separator.master, gap
        self._exhausted, self._provable = False, run.master.session.can_prove(run.model.program)
        self._cuts, self._last_resort = 0, False
        self._floor = math.inf
        """The least that a point may cost among those ruled out with their cost unproven."""

    def first_bound(self) -> None:
        """What the declared bounds give, before anything is simulated."""
        self._fit()
        self._claim(self._run.optimise(self._master.program.relaxed()).bound)

    def _fit(self) -> None:
        run, best = self._run, self._run.best
        if (
            best is not None
            and math.isfinite(best.cost)
            and (terms := run.assessor.magnitude(best))
        ):
            self._master.fit(best.cost, terms)
        else:
            self._master.fit(*[self._separator.typical_cost] * 2)

    def lp_phase(self) -> None:
        """Benders cuts for the LP master, by in-out: they are taken between its optimum, which
        jumps about, and a core point that trails it (Ben-Ameur and Neto; Fischetti et al.)."""
        run, master, width = self._run, self._master, self._run.model.program.width
        core: Vector | None = None
        weight, previous, stalled = 0.5, -math.inf, 0
        for _ in range(LP_ROUNDS):
            self._fit()
            solution = run.optimise(master.program.relaxed())
            if solution.point is None:
                return
            self._claim(solution.bound)
            outer = solution.point[:width]
            if core is None:
                box = run.model.program
                inputs = run.model.input_columns
                core = outer.copy()
                core[inputs] = (box.lower[inputs] + box.upper[inputs]) / 2
            core = weight * outer + (1 - weight) * core
            cuts = self._separator.relaxed(core, solution.point)
            self._report(outer, solution.point, cuts)
            gain = solution.bound - previous if master.bounded else math.inf
            stalled = stalled + 1 if not cuts or gain <= 1e-4 * abs(solution.bound) else 0
            previous = solution.bound
            if self.closed or (weight == 1 and (not cuts or stalled >= 3)):
                return
            if stalled >= 2:
                weight, stalled = 1.0, 0  # finish at the optimum itself

    def rounds(self) -> Status:
        """Solve the master, cut its points off, and solve it again."""
        decompose(self._run, partial(next, self._proposals(), None), self._refine)
        return self._status()

    def _proposals(self) -> Iterator[Proposal]:
        """Each solve gives a few points: its optimum, and those that it met on the way."""
        run, loose = self._run, True
        while not self.closed and not run.bound.overshot:
            self._fit()
            # While the gap is wide, any point that is well inside it will do.
            slack = min(run.bound.gap or 1, 0.1) / 4 if loose else 0
            solution = self._solve(self._master.program, max(slack, self._gap / 4))
            if self.closed or solution.status in ("infeasible", "unbounded"):
                return
            self._cuts = 0
            candidates = [] if solution.point is None else [solution.point, *solution.pool[:4]]
            for place, each in enumerate(candidates):
                self._last_resort = not place and not loose
                yield from self._screened(each)
            if self._separator.cut_off and not run.model.input_box.discrete:
                yield from self._inside(solution)
            if not self._cuts and not loose:
                run.budget.check()
                return
            loose = bool(self._cuts)

    def _inside(self, solution: Solution) -> Iterator[Proposal]:
        """The master's optima approach a curved edge from outside, so none of them is feasible.
        A point that keeps the cuts by more than the last one missed them may well be."""
        run, master, found = self._run, self._master, solution.point
        margin = 3 * max(self._separator.cut_off, 2 * TOLERANCE)
        self._separator.cut_off, self._last_resort = 0.0, False
        if found is not None:
            whole = np.flatnonzero(run.model.program.integer)
            found = run.optimise(master.within(margin).fixed(whole, found[whole].round())).point
        if found is not None and not self.closed:
            point, theta = run.model.clean(found), master.theta_total(found)
            yield Proposal(point, theta, run.model.cost(point) + theta, found)

    def single_tree(self) -> Status:
        """One solve, in which each integer point is cut off as the solver meets it."""
        master, self._last_resort = self._master, True
        self._fit()
        master.expand()

        def lazy(point: Vector, bound: float) -> Rows | None:
            self._claim(bound)
            loaded = len(master.program.blocks)
            decompose(self._run, partial(next, self._screened(point), None), self._refine)
            program = master.program
            return replace(program, blocks=program.blocks[loaded:]).rows or None

        self._solve(master.program, self._gap / 4, lazy=lazy)
        return self.rounds()

    @property
    def closed(self) -> bool:
        best = self._run.best
        return best is not None and best.feasible and self._run.bound.value >= self._cutoff(best, 1)

    def _cutoff(self, best: Visit, share: float) -> float:
        return best.cost - share * max(self._gap, FINEST_GAP) * abs(best.cost)

    def _solve(self, program: Program, gap: float, **effort: Any) -> Solution:
        best, cutoff = self._run.best, None
        if best is not None and best.feasible and self._master.bounded:
            cutoff = self._cutoff(best, 0.1)
        solution = self._run.optimise(program, gap=gap, cutoff=cutoff, **effort)
        self._exhausted = solution.status == "infeasible"
        self._claim(solution.bound)
        return solution

    def _claim(self, bound: float) -> None:
        self._separator.audit()
        master = self._master
        proven = min(bound - master.resolution, self._floor)
        if self._trusted and (master.counted or bound == math.inf) and proven < math.inf:
            self._run.bound.prove(proven, master.resolution)

    @property
    def _trusted(self) -> bool:
        return self._provable and not self._run.bound.overshot

    def _screened(self, solution: Vector) -> Iterator[Proposal]:
        """Cheap cuts first: the oracles are called only at a point that passes those, or while θ
        has no bound, since every cut then looks violated and none moves the master."""
        model, theta = self._run.model, self._master.theta_total(solution)
        point = model.clean(solution)
        if (cuts := self._separator.relaxed(point, solution)) and self._master.bounded:
            self._report(point, solution, cuts)
        else:
            yield Proposal(point, theta, model.cost(point) + theta, solution)

    def _refine(self, proposal: Proposal, visit: Visit) -> None:
        run, estimate, solution = self._run, proposal.estimate, proposal.solution
        assert estimate is not None and solution is not None
        cuts = self._separator.exact(visit, solution) if visit.evaluations else 0
        if not cuts and self._last_resort and run.model.input_box.discrete:
            # No cut lifts θ here, so set the point aside with what is proven of its cost.
            known = visit.evaluations and all(
                e.proven == e.value for e in visit.evaluations if e.feasible
            )
            if not known:
                self._floor = min(self._floor, estimate)
            elif visit.feasible:
                self._floor = min(self._floor, max(visit.cost - self._spare(visit), estimate))
            if known or run.budget.limited:
                cuts = int(self._master.exclude(visit.point))
        self._count(cuts)

    def _count(self, cuts: int) -> None:
        self._cuts += cuts
        self._run.recorder.count_cuts(cuts)

    def _spare(self, visit: Visit) -> float:
        """What the master's other variables could still save at a visit's inputs."""
        model = self._run.model
        others = np.delete(model.program.cost, model.input_columns)
        if not others.any():
            return 0.0
        pinned = model.program.fixed(model.input_columns, visit.point[model.input_columns])
        return model.cost(visit.point) - self._run.optimise(pinned, aside=True).bound

    def _report(self, point: Vector, solution: Vector, cuts: int) -> None:
        """An iterate that needed no simulation."""
        run, master = self._run, self._master
        run.record(Visit(point, None, run.sample, []), theta=master.theta_total(solution))
        self._count(cuts)

    def _status(self) -> Status:
        run, best = self._run, self._run.best
        self._separator.audit()
        if best is None or not best.feasible:
            if self._exhausted and math.isinf(self._floor) and self._trusted:
                run.note("Every point of the master is proven infeasible.")
                return "infeasible"
            return "converged"
        if self.closed:
            return "optimal"
        run.note(
            "The cuts can raise the bound no further: an oracle only searches for its value, "
            "its relaxation is not tight, or the solver's own limits or precision stop it."
        )
        return "converged"
