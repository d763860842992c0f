"""Descend by local cuts, restart, and descend again."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.methods.default import restarts, tuning
from sid.methods.default.descent import Descent
from sid.methods.default.economies import Economies
from sid.methods.default.opening import restore
from sid.methods.default.patterns import recombine
from sid.methods.default.state import State, Steps

Restart = Callable[[State, Descent, Visit], restarts.Found]


class Cutting:
    """A turn is one round of cuts, or one restart. Restarts leave from the base, which is the best
    local optimum since the search last began afresh."""

    def __init__(self, state: State, descent: Descent, first: Visit) -> None:
        self._state, self._descent = state, descent
        self._centre: Visit | None = first
        self._base = self._record = self._leader = first
        self._restart: Restart | None = None
        """The one that began this descent."""
        self._optima: set[Hashable] = set()
        self._restarts = self._stalled = self._fruitless = 0
        self._checked: Visit | None = None
        self._odds, binary = _first_odds(state), state.structure.binary.any()
        patience = min(tuning.PATIENCE + state.structure.free.sum() / 2, tuning.MOST_PATIENCE)
        self._patience = max(patience, tuning.BINARY_PATIENCE * binary)
        descent.begin(first)

    @property
    def descending(self) -> bool:
        return self._centre is not None

    @property
    def tired(self) -> bool:
        return not self.descending and self._fruitless >= self._patience

    def resume_at(self, centre: Visit, steps: Vector) -> None:
        """After the sample has grown, which moves every optimum."""
        self._centre = self._base = self._record = self._leader = centre
        self._restart = None
        self._optima.clear()
        self._descent.begin(centre, steps)

    def turn(self) -> Steps[None]:
        state, descent, leader = self._state, self._descent, self._state.lead
        if leader is not self._leader and state.terms.improves(leader, self._base):
            # Another kind of step has found a better point.
            if self._centre is None or self._restart is not None:
                descent.begin(leader, descent.finest_steps(leader) * tuning.REFINING**2)
            self._centre, self._restart, self._fruitless = leader, None, 0
        if self._centre is None:
            yield from self._leave()
        elif self._centre.key in self._optima:
            yield from self._arrive(self._centre)
        else:
            rival = self._base if self._restart else None
            self._centre, over = yield from descent.advance(self._centre, rival)
            if over:
                yield from self._arrive(self._centre)
        self._leader = state.lead

    def _leave(self) -> Steps[None]:
        state, descent, best = self._state, self._descent, self._state.run.best
        descent.begin(self._base)
        self._restarts += 1
        odds = np.array(list(self._odds.values()))
        self._restart = restart = list(self._odds)[state.rng.choice(len(odds), p=odds / odds.sum())]
        visit = None
        if self._restarts % tuning.RECOMBINE_EVERY == 0 and best is not None:
            visit = yield from recombine(state, best)
        if visit is None and (visit := (yield from restart(state, descent, self._base))) is None:
            self._odds[restart] = max(self._odds[restart] / 2, 1e-6)
            self._fruitless += tuning.KNOWN_OPTIMUM
            return
        self._centre = yield from restore(state, visit)
        descent.begin(self._centre, held=descent.held)

    def _arrive(self, end: Visit) -> Steps[None]:
        state, descent, secants = self._state, self._descent, self._descent.secants
        if descent.release() and _within(end, self._base, tuning.WORTH_RELEASING):
            return
        known, self._centre = end.key in self._optima, None
        is_best = end is state.leader and not known
        if secants.offered and is_best and end is not self._checked:
            # Slopes on offer may stop short of an optimum. Secants check, and take over if so.
            secants.use_offered, self._centre, self._checked = False, end, end
            descent.begin(end)
            return
        if self._checked is not None and not secants.use_offered:
            secants.use_offered = not state.progress(end, self._checked)
        self._optima.add(end.key)
        self._fruitless += tuning.KNOWN_OPTIMUM if known else 1
        self._fruitless *= not (is_best and state.progress(end, self._base))
        if self._restart is None:
            self._base = self._record = end
            return
        self._odds[self._restart] += tuning.REWARD * state.terms.improves(end, self._base)
        self._move_base(end)
        if self._stalled > tuning.STALL + tuning.STALL_AN_ORACLE * len(end.evaluations):
            yield from self._leave_base()

    def _move_base(self, end: Visit) -> None:
        terms, worst_case = self._state.terms, self._state.run.objective.worst_case
        weight, terms.mean_weight = terms.mean_weight, tuning.TIE_BREAK
        better = terms.improves(end, self._record)
        terms.mean_weight = weight
        self._stalled, self._record = (0, end) if better else (self._stalled + 1, self._record)
        as_good = not worst_case and _within(end, self._base, tuning.AS_GOOD)
        if better or as_good or terms.improves(end, self._base):
            self._base = end

    def _leave_base(self) -> Steps[None]:
        """Start afresh, or go back to the incumbent and perhaps press on its worst term."""
        state, terms, rng = self._state, self._state.terms, self._state.rng
        best = state.run.best or state.lead
        self._stalled, terms.surcharges = 0, np.zeros(terms.size)
        terms.mean_weight = math.exp(rng.uniform(*np.log(tuning.MEAN_WEIGHTS)))
        worst_case = state.run.objective.worst_case and terms.size
        if worst_case and best.feasible and rng.random() < tuning.PRESSING:
            levels = terms.levels(best.evaluations)[: terms.size]
            terms.surcharges[np.argmax(levels)] = rng.uniform(*tuning.SURCHARGE) * abs(max(levels))
            self._base = best
        elif best.beats(self._base) and rng.random() < tuning.RETURNING:
            self._base = best
        elif (visit := (yield from restarts.afresh(state, self._descent, best))) is not None:
            self._centre, self._restart = (yield from restore(state, visit)), None
            self._descent.begin(self._centre)
        self._record = self._base


def _within(visit: Visit, base: Visit, share: float) -> bool:
    return visit.feasible and visit.cost <= base.cost + share * abs(base.cost)


def _first_odds(state: State) -> dict[Restart, float]:
    structure, economies = state.structure, Economies()
    whole, size = (structure.integer & structure.general).any(), max(structure.free.sum(), 1)
    priced_limits = state.run.objective.requirements and state.run.model.program.cost.any()
    jump = float(np.clip(tuning.SMALL_SPACE / size**2, *tuning.SHAKE_ODDS))
    return {
        restarts.rebuild_part: tuning.REBUILD_ODDS * restarts.can_rebuild(state),
        economies.do_without: tuning.ECONOMY_ODDS * bool(priced_limits),
        economies.shift_sizes: tuning.ECONOMY_ODDS * bool(structure.ordered),
        restarts.step_aside: tuning.ASIDE_ODDS
        if whole
        else tuning.BINARY_ASIDE_ODDS * structure.binary.any(),
        restarts.shake: 1.0 if structure.general.any() else jump,
    }
