"""Raising the bound until it meets the incumbent."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from sid.core.program import Program, Rows, Solution
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.engine.loop import Proposal, decompose
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.master.relaxed import TOLERANCE
from sid.methods.exact.boxes import Boxes
from sid.methods.exact.corners import boxes_pay, corners_of
from sid.methods.exact.ledger import Ledger
from sid.methods.exact.separator import Separator
from sid.methods.exact.tables import Tables, tables_fit
from sid.methods.exact.tree import Tree

LP_ROUNDS = 200
STALLED = 1e-4
"""A round of the LP master that raises its bound by less than this share gains nothing."""
FEW_BITS = 16
"""With fewer points than 2 to this power, a tree needs fewer rounds than the LP master would."""


class Proof:
    def __init__(self, run: Run, separator: Separator, gap: float) -> None:
        self._run, self._separator, self._master = run, separator, separator.master
        self.ledger = Ledger(run, separator, gap)
        self._exhausted = self._last_resort = self._lazily = False

    def first_bound(self) -> None:
        """What the declared bounds give, before anything is simulated."""
        self.ledger.fit()
        self.ledger.claim(self._run.optimise(self._master.program.relaxed()).bound)

    def lp_phase(self, *, branching: bool) -> None:
        """Benders cuts for the LP master, by in-out: they are taken between its optimum, which
        jumps about, and a core point that trails it (Ben-Ameur and Neto; Fischetti et al.)."""
        run, master, box = self._run, self._master, self._run.model.program
        levels = run.model.input_box.levels(run.model.input_box.upper)
        few = branching and run.model.input_box.discrete and np.log2(levels + 1).sum() <= FEW_BITS
        core: Vector | None = None
        weight, previous, stalled = 0.5, -math.inf, 0
        for _ in range(LP_ROUNDS):
            self.ledger.fit()
            solution = run.optimise(master.program.relaxed())
            if solution.point is None or (few and master.bounded):
                return
            self.ledger.claim(solution.bound)
            outer = solution.point[: box.width]
            if core is None:
                core, inputs = outer.copy(), run.model.input_columns
                core[inputs] = (box.lower[inputs] + box.upper[inputs]) / 2
            core = weight * outer + (1 - weight) * core
            cuts = self.ledger.separate(solution.point, whole=False, at=core)
            self.ledger.hurry()
            gain = solution.bound - previous if master.bounded else math.inf
            stalled = stalled + 1 if not cuts or gain <= STALLED * abs(solution.bound) else 0
            previous = solution.bound
            if self.ledger.closed or (weight == 1 and (not cuts or stalled >= 3)):
                return
            if stalled >= 2 and run.model.input_box.discrete:
                return  # the rest is better spent at whole points
            if stalled >= 2:
                weight, stalled = 1.0, 0  # finish at the optimum itself

    def tree(self, rounds: float = math.inf) -> None:
        """Branch on the master's LP, for as long as that pays."""
        decompose(self._run, partial(next, self._tree.proposals(rounds), None), self._refine)

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.ledger)

    def by_evaluations(self) -> None:
        """Branch on boxes of the inputs for as long as that pays, and then tabulate the oracles."""
        run, wide, small = self._run, boxes_pay(self._run), tables_fit(self._run)
        corners = corners_of(run, self._separator.families) if wide or small else []
        searches = [Boxes(self.ledger, corners).proposals(last=not small)] if wide else []
        searches += [Tables(self.ledger, corners).proposals()] if small else []
        decompose(run, partial(next, chain(*searches), None), self._refine)

    def rounds(self) -> Status:
        """Solve the master, cut its points off, and solve it again."""
        decompose(self._run, partial(next, self._proposals(), None), self._refine)
        return self._status()

    def _proposals(self) -> Iterator[Proposal]:
        """Each solve gives a few points: its optimum, and those that it met on the way."""
        run, ledger, loose = self._run, self.ledger, True
        while not ledger.closed and not run.bound.overshot:
            ledger.fit()
            # While the gap is wide, any point that is well inside it will do.
            slack = min(run.bound.gap or 1, 0.1) / 4 if loose else 0
            solution = self._solve(self._master.program, max(slack, ledger.gap / 4))
            if ledger.closed or solution.status in ("infeasible", "unbounded"):
                return
            before = ledger.cuts
            candidates = [] if solution.point is None else [solution.point, *solution.pool[:4]]
            for place, each in enumerate(candidates):
                self._last_resort = not place and not loose
                yield from self._screened(each)
            if self._separator.cut_off and not run.model.input_box.discrete:
                yield from self._inside(solution)
            if ledger.cuts == before and not loose:
                run.budget.check()
                return
            loose = ledger.cuts > before

    def _inside(self, solution: Solution) -> Iterator[Proposal]:
        """The master's optima approach a curved edge from outside, so none of them is feasible.
        A point that keeps the cuts by more than the last one missed them may well be."""
        run, master, found = self._run, self._master, solution.point
        margin = 3 * max(self._separator.cut_off, 2 * TOLERANCE)
        self._separator.cut_off, self._last_resort = 0.0, False
        if found is not None:
            whole = np.flatnonzero(run.model.program.integer)
            found = run.optimise(master.within(margin).fixed(whole, found[whole].round())).point
        if found is not None and not self.ledger.closed:
            yield self.ledger.proposal(found)

    def single_tree(self) -> Status:
        """One solve, in which each integer point is cut off as the solver meets it."""
        master, self._last_resort, self._lazily = self._master, True, True
        self.ledger.fit()
        master.expand()

        def lazy(point: Vector, bound: float) -> Rows | None:
            self.ledger.claim(bound)
            loaded = len(master.program.blocks)
            decompose(self._run, partial(next, self._screened(point), None), self._refine)
            program = master.program
            return replace(program, blocks=program.blocks[loaded:]).rows or None

        self._solve(master.program, self.ledger.gap / 4, lazy=lazy)
        self._lazily = False
        return self.rounds()

    def _solve(self, program: Program, gap: float, **effort: Any) -> Solution:
        cutoff = self.ledger.cutoff
        known = self._master.bounded and math.isfinite(cutoff)
        solution = self._run.optimise(program, gap=gap, cutoff=cutoff if known else None, **effort)
        self._exhausted = solution.status == "infeasible"
        self.ledger.claim(solution.bound)
        return solution

    def _screened(self, solution: Vector) -> Iterator[Proposal]:
        """Cheap cuts first: the oracles are called only at a point that passes those, or while θ
        has no bound, since every cut then looks violated and none moves the master."""
        if not (self.ledger.separate(solution, whole=True) and self._master.bounded):
            yield from self.ledger.simulated(solution)

    def _refine(self, proposal: Proposal, visit: Visit) -> None:
        run, ledger, estimate, solution = (
            self._run,
            self.ledger,
            proposal.estimate,
            proposal.solution,
        )
        if estimate is None or solution is None:  # it was wanted as an incumbent alone
            return
        cuts = self._separator.exact(visit, solution) if visit.evaluations else 0
        stuck = not self._master.bounded or (not cuts and self._last_resort)
        if stuck and run.model.input_box.discrete:
            # No cut lifts θ here, so set the point aside with what is proven of its cost.
            known = visit.evaluations and all(
                e.proven == e.value for e in visit.evaluations if e.feasible
            )
            # A solver's heuristic may leave θ too high, so only an optimum's estimate is a bound.
            estimate = min(estimate, run.bound.value) if self._lazily else estimate
            if not known:
                ledger.floor = min(ledger.floor, estimate)
            elif visit.feasible:
                ledger.floor = min(ledger.floor, max(visit.cost - self._spare(visit), estimate))
            if known or run.budget.limited or not self._master.bounded:
                cuts += self._master.exclude(visit.point)
        ledger.count(cuts)

    def _spare(self, visit: Visit) -> float:
        """What the master's other variables could still save at a visit's inputs."""
        model = self._run.model
        others = np.delete(model.program.cost, model.input_columns)
        if not others.any():
            return 0.0
        pinned = model.program.fixed(model.input_columns, visit.point[model.input_columns])
        return model.cost(visit.point) - self._run.optimise(pinned, aside=True).bound

    def _status(self) -> Status:
        run, best = self._run, self._run.best
        self._separator.audit()
        if best is None or not best.feasible:
            cut_off = self._exhausted and math.isinf(self.ledger.floor) and self.ledger.trusted
            if cut_off or self.ledger.infeasible:
                run.note("Every point of the master is proven infeasible.")
                return "infeasible"
            return "converged"
        if self.ledger.closed:
            return "optimal"
        run.note(
            "The cuts can raise the bound no further: an oracle only searches for its value, "
            "its relaxation is not tight, or the solver's own limits or precision stop it."
        )
        return "converged"
