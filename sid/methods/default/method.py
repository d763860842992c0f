"""The default method: the loop, with a master that takes turns among four kinds of step.

cutting.py: local cuts for each output, which the master turns into a long feasible step.
ranking.py: feasible moves, ranked by a surrogate of the history.
curvature.py: the minimum of a quadratic model, for smooth inputs.
reassigning.py: a few neighbouring oracles at a time, for large assignments.
"""

from __future__ import annotations

import math
from itertools import count
from typing import Any, ClassVar, Protocol

from pydantic import Field

from sid.core.options import Options
from sid.core.result import Status
from sid.engine.loop import Proposal, decompose
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.master.assignment import Assignment
from sid.methods.default import tuning
from sid.methods.default.climb import Climb
from sid.methods.default.curvature import Curvature
from sid.methods.default.cutting import Cutting
from sid.methods.default.descent import Descent
from sid.methods.default.foresight import recall
from sid.methods.default.opening import opening, opening_by_items
from sid.methods.default.patterns import sweep
from sid.methods.default.portfolio import Portfolio
from sid.methods.default.ranking import Ranking
from sid.methods.default.reassigning import Reassigning
from sid.methods.default.relaxations import heed_relaxations
from sid.methods.default.restarts import untried
from sid.methods.default.sampling import Sampling
from sid.methods.default.secants import Secants
from sid.methods.default.state import State, Steps
from sid.methods.default.surrogate import Surrogate
from sid.methods.default.weights import weights_of


class TrustRegion(Options):
    """The default: local cuts and surrogates in a trust region. It proves nothing.

    Its name is "sid". It aims at the best decision in few simulation calls, and needs no
    declarations. See docs/theory/default-method.md.

    batch: without noise, fill every batch of calls to a multiple of this number, so that as many
        workers stay busy. The run then needs more evaluations for the same quality. By default, a
        batch has one point while the search is gaining, and grows to 32 while it is not. `batch=1`
        turns that off.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "sid"
    unbounded: ClassVar[bool] = True
    """Given a start, it needs no bounds."""

    batch: int | None = Field(default=None, ge=1, le=1024)

    def search(self, run: Run) -> Status:
        search = Search(run, self.batch)
        try:
            return _in_the_loop(run, search.state, search.whole())
        finally:
            search.lose_nothing()


def first_descent(run: Run) -> None:
    """A good incumbent for a proof to begin with."""
    search = Search(run, batch=1)
    _in_the_loop(run, search.state, search.first_descent())


def _in_the_loop(run: Run, state: State, steps: Steps[None]) -> Status:
    """Each solve of the master resumes the search, and each refinement teaches it a visit."""
    latest = list[Any]([None])

    def solve() -> Proposal | None:
        try:
            return steps.send(latest.pop())
        except StopIteration:
            return None

    def refine(_: Proposal, visit: Visit) -> None:
        state.learn(visit)
        latest.append(visit)

    return decompose(run, solve, refine)


class Step(Protocol):
    @property
    def tired(self) -> bool:
        """Whether it would stop here, if no limit said how much to spend."""

    def turn(self) -> Steps[None]: ...


class Search:
    def __init__(self, run: Run, batch: int | None) -> None:
        self._run, self.state = run, State(run, batch)
        surrogate = Surrogate(self.state)
        self._secants, self._climb = Secants(self.state, surrogate), Climb(self.state, surrogate)
        self.state.batches.spares = self._climb.spares
        self._descent = Descent(self.state, self._secants)
        self._assignment = Assignment(run.master)
        self._walk = Reassigning(self.state, self._assignment)
        self._idle = 0
        """Turns since the last new simulation."""
        self._free = 0
        """Untried points in a row that needed no simulation."""
        recall(self.state)

    def first_descent(self) -> Steps[None]:
        first = yield from opening(self.state, self._descent, by_cuts=True)
        cutting = Cutting(self.state, self._descent, first)
        while cutting.descending:
            yield from cutting.turn()

    def whole(self) -> Steps[None]:
        state, budget, descent = self.state, self._run.budget, self._descent
        first = yield from self._opening()
        cutting, curvature = Cutting(state, descent, first), Curvature(state)
        kinds: list[Step] = [cutting, Ranking(state, self._climb), curvature, self._walk]
        weights = {k: w for k, w in zip(kinds, self._weights(), strict=True) if w}
        lead, decisions = max(weights, key=weights.__getitem__), state.moves.decisions
        head_start = (
            tuning.SMOOTH_HEAD_START * decisions if lead is curvature else tuning.HEAD_START
        )
        portfolio = Portfolio(weights, tuning.HORIZON * decisions + tuning.LEAST_HORIZON)
        sampling = Sampling(state, self._secants)
        for turn in count():
            tired = all(kind.tired or weight < tuning.MINOR for kind, weight in weights.items())
            over = (tired and not budget.limited) or (yield from self._exhausted())
            if over and not sampling.worthwhile:
                return
            if over or sampling.due:
                leader, self._idle = (yield from sampling.double()), 0
                cutting.resume_at(leader, descent.finest_steps(leader))
            ready = [k for k in weights if not (k.tired and (k is curvature or not budget.limited))]
            kind = lead if turn < head_start and lead in ready else portfolio.pick(ready or weights)
            portfolio.credit(kind, *(yield from self._turn(kind)))
            yield from heed_relaxations(state)

    def _weights(self) -> tuning.Weights:
        return weights_of(self.state, self._secants, self._assignment)

    def _opening(self) -> Steps[Visit]:
        state, shares = self.state, self._weights()
        state.batches.grows = shares.moves >= tuning.MINOR
        if shares.walks > shares.cuts:
            return (yield from opening_by_items(state, self._assignment, self._walk))
        return (yield from opening(state, self._descent, by_cuts=shares.cuts == max(shares)))

    def lose_nothing(self) -> None:
        self._walk.hand_in()
        if self._weights().cuts:  # a walk alone leaves too many patterns, and keeps its own record
            sweep(self._run)

    def _turn(self, kind: Step) -> Steps[tuple[float, float]]:
        """The points that a turn cost, and what it gained."""
        run, state = self._run, self.state
        before, spent = state.lead, run.budget.replications
        run.budget.check()
        yield from kind.turn()
        calls = run.objective.calls(state.sample) + sum(
            not o.noisy for o in run.problem.simulations
        )
        points, now = (run.budget.replications - spent) / calls, state.lead
        self._idle = 0 if points else self._idle + 1
        if now is before or math.isinf(now.cost):
            return points, 0.0
        if before.violation:
            return points, (abs(now.cost) or 1.0) * (1 - now.violation / before.violation)
        return points, max(state.terms.merit(before)[2] - state.terms.merit(now)[2], 0.0)

    def _exhausted(self) -> Steps[bool]:
        """Whether nothing is left to try. If only the steps have run dry, the solver finds more."""
        state = self.state
        if not state.moves.decisions:
            return True
        if self._idle < tuning.IDLE_TURNS:
            return False
        if not self._run.model.countable or len(state.visited) > tuning.MOST_EXCLUDED:
            return self._idle >= tuning.HOPELESS_TURNS
        spent = self._run.budget.replications
        found = yield from untried(state)
        # With several oracles, an untried point may only combine inputs that are all known.
        self._free = self._free + 1 if self._run.budget.replications == spent else 0
        return found is None or self._free >= tuning.FREE_POINTS
