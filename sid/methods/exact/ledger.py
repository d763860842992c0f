"""What the ways of searching for a proof share: the bound, and how a point is cut off."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sid.core.shapes import Vector
from sid.engine.bound import FINEST_GAP
from sid.engine.loop import Proposal
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.exact.separator import Separator

HURRY, HURRY_DEAR = (16, 8), (64, 2.5)
"""A point is simulated early after so many rounds, and each time that their number doubles; and so
many times within a limit. The second pair is for oracles that cost far more than a round."""


class Ledger:
    """cuts, rounds: how many so far. floor: the least that a point may cost among those that
    were ruled out with their cost unproven."""

    def __init__(self, run: Run, separator: Separator, gap: float) -> None:
        self.run, self.separator, self.gap, self._master = run, separator, gap, separator.master
        self.cuts, self.rounds, self.floor = 0, 0, math.inf
        self._promising: tuple[float, Vector | None] = math.inf, None
        self._stage = 0
        self.infeasible = False
        """Whether every point has been ruled out, without the master's cuts."""
        self._provable = run.master.session.can_prove(run.model.program)

    def fit(self) -> None:
        """Suit θ's unit to the incumbent."""
        run, best = self.run, self.run.best
        if (
            best is not None
            and math.isfinite(best.cost)
            and (terms := run.assessor.magnitude(best))
        ):
            self._master.fit(best.cost, terms)
        else:
            self._master.fit(*[self.separator.typical_cost] * 2)

    @property
    def closed(self) -> bool:
        return self.infeasible or self.run.bound.value >= self._below_incumbent(1.0)

    @property
    def cutoff(self) -> float:
        """A point that costs this much is of no interest."""
        return self._below_incumbent(0.1)

    def _below_incumbent(self, share: float) -> float:
        if (best := self.run.best) is None or not best.feasible:
            return math.inf
        return best.cost - share * max(self.gap, FINEST_GAP) * abs(best.cost)

    @property
    def trusted(self) -> bool:
        return self._provable and not self.run.bound.overshot

    def claim(self, bound: float) -> None:
        """That of the master as it is now."""
        self.separator.audit()
        master = self._master
        proven = min(bound - master.resolution, self.floor)
        if self.trusted and (master.counted or bound == math.inf) and proven < math.inf:
            self.run.bound.prove(proven, master.resolution)

    def prove(self, bound: float, resolution: float = 0.0) -> None:
        """A bound that owes nothing to the master's cuts."""
        self.infeasible |= self.trusted and bound == self.cutoff == math.inf
        if self.trusted and math.isfinite(bound):
            self.run.bound.prove(bound, max(resolution, 1e-13 * abs(bound)))

    def count(self, cuts: int) -> None:
        self.cuts += cuts
        self.run.recorder.count_cuts(cuts)

    def separate(self, solution: Vector, *, whole: bool, at: Vector | None = None) -> int:
        """Add the relaxations' cuts that a solution breaks, taken there or `at` another point.
        It is an iterate that needs no simulation."""
        run, own = self.run, solution[: self.run.model.program.width]
        point = run.model.clean(solution) if whole else own
        estimate = run.model.cost(point) + self._master.theta_total(solution)
        room = min(self._promising[0], self.cutoff) - estimate
        batched = whole and math.isfinite(room) and not run.objective.worst_case
        cuts = self.separator.relaxed(
            point if at is None else at, solution, room if batched else math.inf
        )
        self.rounds += 1
        self._note(point if at is None else at, own)
        if cuts or not whole:
            run.record(Visit(point, None, run.sample, []), theta=self._master.theta_total(solution))
            self.count(cuts)
        return cuts

    def _note(self, point: Vector, spare: Vector) -> None:
        """Keep the feasible point whose relaxations cost least or, with none, a `spare` one."""
        model, levels = self.run.model, self.separator.levels
        total = levels.max(initial=-math.inf) if self.run.objective.worst_case else levels.sum()
        for cost, each in ((model.cost(point) + total, point), (math.inf, spare)):
            clean = model.clean(each)
            wanted = cost < self._promising[0] or cost == self._promising[0] == math.inf
            if wanted and np.allclose(clean, each) and model.satisfies(clean):
                self._promising = cost, clean

    def hurry(self) -> None:
        """Now and then, simulate the most promising point so far. A proof needs only the best
        one, but a limit must not find the run without a good one."""
        run, (cost, point) = self.run, self._promising
        patience, shares = HURRY_DEAR if self.separator.dear else HURRY
        stage = int(shares * run.budget.spent) + (self.rounds // patience).bit_length()
        if stage > self._stage and point is not None and cost <= self.cutoff:
            self._stage, self._promising = stage, (cost, None)
            run.visit(point)

    def proposal(self, solution: Vector) -> Proposal:
        point, theta = self.run.model.clean(solution), self._master.theta_total(solution)
        return Proposal(point, theta, self.run.model.cost(point) + theta, solution)

    def simulated(self, solution: Vector) -> Iterator[Proposal]:
        """The point as a proposal, unless some of the oracles are enough to show that it loses."""
        proposal = self.proposal(solution)
        assert proposal.estimate is not None
        if cuts := self.separator.early(proposal.point, solution, self.cutoff - proposal.estimate):
            self.run.record(Visit(proposal.point, None, self.run.sample, []), theta=proposal.theta)
            self.count(cuts)
        else:
            yield proposal
