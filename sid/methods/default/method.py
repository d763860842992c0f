"""The default method: the loop, with a master that takes turns among three kinds of step.

cutting.py: local cuts for each output, which the master turns into a long feasible step.
ranking.py: feasible moves, ranked by a surrogate of the history.
curvature.py: the minimum of a quadratic model, for smooth inputs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import count
from typing import Any, ClassVar, Protocol

from sid.core.options import Options
from sid.core.result import Status
from sid.engine.loop import Proposal, decompose
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.curvature import Curvature
from sid.methods.default.cutting import Cutting
from sid.methods.default.descent import Descent
from sid.methods.default.foresight import recall
from sid.methods.default.opening import opening
from sid.methods.default.patterns import sweep
from sid.methods.default.portfolio import Portfolio
from sid.methods.default.ranking import Ranking
from sid.methods.default.restarts import untried
from sid.methods.default.sampling import Sampling
from sid.methods.default.secants import Secants
from sid.methods.default.state import State, Steps
from sid.methods.default.surrogate import Surrogate
from sid.methods.default.weights import weights_of


class TrustRegion(Options):
    """The default: local cuts and surrogates in a trust region. No options, and no proof."""

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "sid"
    unbounded: ClassVar[bool] = True
    """Given a start, it needs no bounds."""

    def search(self, run: Run) -> Status:
        try:
            return _in_the_loop(run, Search.whole)
        finally:
            sweep(run)


def first_descent(run: Run) -> None:
    """A good incumbent for a proof to begin with."""
    _in_the_loop(run, Search.first_descent)


def _in_the_loop(run: Run, part: Callable[[Search], Steps[None]]) -> Status:
    """Each solve of the master resumes the search, and each refinement teaches it a visit."""
    search = Search(run)
    steps, latest = part(search), list[Any]([None])

    def solve() -> Proposal | None:
        try:
            return steps.send(latest.pop())
        except StopIteration:
            return None

    def refine(_: Proposal, visit: Visit) -> None:
        search.state.learn(visit)
        latest.append(visit)

    return decompose(run, solve, refine)


class Step(Protocol):
    @property
    def tired(self) -> bool:
        """Whether it would stop here, if no limit said how much to spend."""

    def turn(self) -> Steps[None]: ...


class Search:
    def __init__(self, run: Run) -> None:
        self._run, self.state = run, State(run)
        self._surrogate = Surrogate(self.state)
        self._secants = Secants(self.state, self._surrogate)
        self._descent = Descent(self.state, self._secants)
        self._idle = 0
        """Turns since the last new simulation."""
        recall(self.state)

    def first_descent(self) -> Steps[None]:
        first = yield from opening(self.state, self._descent, by_cuts=True)
        cutting = Cutting(self.state, self._descent, first)
        while cutting.descending:
            yield from cutting.turn()

    def whole(self) -> Steps[None]:
        state, budget, descent = self.state, self._run.budget, self._descent
        shares = weights_of(state, self._secants)
        first = yield from opening(state, descent, by_cuts=shares.cuts == max(shares))
        cutting, curvature = Cutting(state, descent, first), Curvature(state)
        kinds: list[Step] = [cutting, Ranking(state, self._surrogate), curvature]
        weights = {k: w for k, w in zip(kinds, weights_of(state, self._secants), strict=True) if w}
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
        if not self._run.model.input_box.discrete or len(state.visited) > tuning.MOST_EXCLUDED:
            return self._idle >= tuning.HOPELESS_TURNS
        return (yield from untried(state)) is None
