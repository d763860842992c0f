"""Feasible moves ranked by the surrogate: only the most promising are simulated."""

from __future__ import annotations

import math
from collections import deque

from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.climb import Climb
from sid.methods.default.state import State, Steps


class Ranking:
    """A walk that takes equal points, and so crosses plateaus, and now and then a worse one."""

    def __init__(self, state: State, climb: Climb) -> None:
        self._state, self._climb = state, climb
        self._centre = self._leader = state.lead
        self._reach, self._failures = tuning.FIRST_REACH, 0
        self._worsenings: deque[float] = deque(maxlen=tuning.WORSENINGS)
        self._patience = tuning.WALK + tuning.WALK_A_DECISION * state.moves.decisions

    @property
    def tired(self) -> bool:
        return self._failures > self._patience and self._leader is self._state.leader

    def turn(self) -> Steps[None]:
        state = self._state
        if state.lead is not self._leader:
            self._failures *= not state.progress(state.lead, self._leader)
            self._centre = self._leader = state.lead
        centre, self._failures = self._centre, self._failures + 1
        size = state.batches.size
        points = self._climb.promising(centre, self._reach, 2 * size - 1)
        if not points:  # everything near here has been tried
            self._centre = list(state.visited.values())[state.rng.integers(len(state.visited))]
            return
        visit = yield from state.challenge(points[0], centre, beside=points[1:])
        others = (state.visited.get(state.run.model.key(point)) for point in points[1:])
        batch = [visit, *filter(None, others)]
        visit, self._failures = min(batch, key=state.terms.merit), self._failures + len(batch) - 1
        if visit.sample >= state.sample and self._accepts(visit, centre):
            self._centre = yield from state.completed(visit)
        self._adapt(state.terms.improves(self._centre, centre))
        if self._failures % self._patience < len(batch):
            self._centre = state.lead

    def _adapt(self, gained: bool) -> None:
        """The reach shrinks while moves fail, and then begins again from far."""
        general = max(int(self._state.structure.general.sum()), tuning.PARENTS)
        self._reach *= tuning.REACH_GROWTH if gained else 0.5 ** (tuning.REACH_HALVINGS / general)
        if not tuning.LEAST_REACH <= self._reach <= 2 * tuning.FIRST_REACH:
            self._reach = 2 * tuning.FIRST_REACH

    def _accepts(self, visit: Visit, centre: Visit) -> bool:
        new, old = self._state.terms.merit(visit), self._state.terms.merit(centre)
        if new <= old or new[:2] != old[:2] or math.isinf(new[2]):
            return new <= old
        if not (visit.point != centre.point)[self._state.structure.integer].any():
            return False
        self._worsenings.append(new[2] - old[2])
        temperature = tuning.HEAT * sorted(self._worsenings)[len(self._worsenings) // 4]
        return self._state.rng.random() < math.exp((old[2] - new[2]) / temperature)
