"""What the ways of searching for a proof share: the bound, and how a point is cut off."""

from __future__ import annotations

import math
from collections.abc import Iterator

from sid.core.shapes import Vector
from sid.engine.bound import FINEST_GAP
from sid.engine.loop import Proposal
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.exact.separator import Separator


class Ledger:
    """cuts: how many have been added. floor: the least that a point may cost among those that
    were ruled out with their cost unproven."""

    def __init__(self, run: Run, separator: Separator, gap: float) -> None:
        self.run, self.separator, self.gap, self._master = run, separator, gap, separator.master
        self.cuts, self.floor = 0, math.inf
        self._provable = run.master.session.can_prove(run.model.program)
        self._fitted: Visit | None = None

    def fit(self) -> None:
        """Suit θ's unit to the incumbent."""
        run, best = self.run, self.run.best
        if best is not None and best is self._fitted:
            return
        if (
            best is not None
            and math.isfinite(best.cost)
            and (terms := run.assessor.magnitude(best))
        ):
            self._fitted = best
            self._master.fit(best.cost, terms)
        else:
            self._master.fit(*[self.separator.typical_cost] * 2)

    @property
    def closed(self) -> bool:
        return self.run.bound.value >= self._below_incumbent(1.0)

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

    def prove(self, bound: float) -> None:
        """A bound that owes nothing to the master's cuts."""
        if self.trusted and math.isfinite(bound):
            self.run.bound.prove(bound, 1e-13 * abs(bound))

    def count(self, cuts: int) -> None:
        self.cuts += cuts
        self.run.recorder.count_cuts(cuts)

    def separate(self, solution: Vector, *, whole: bool, at: Vector | None = None) -> int:
        """Add the relaxations' cuts that a solution breaks, taken there or `at` another point.
        It is an iterate that needs no simulation."""
        run, own = self.run, solution[: self.run.model.program.width]
        point = run.model.clean(solution) if whole else own
        cuts = self.separator.relaxed(point if at is None else at, solution)
        if cuts or not whole:
            run.record(Visit(point, None, run.sample, []), theta=self._master.theta_total(solution))
            self.count(cuts)
        return cuts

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
