"""Feasible moves ranked by the surrogate: only the most promising is simulated."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.state import State, Steps
from sid.methods.default.surrogate import Surrogate
from sid.surrogates.threads import one_thread


class Ranking:
    """A walk that takes equal points, and so crosses plateaus, and now and then a worse one."""

    def __init__(self, state: State, surrogate: Surrogate) -> None:
        self._state, self._surrogate = state, surrogate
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
        with one_thread():
            point = self._most_promising(centre)
        if point is None:  # everything near here has been tried
            self._centre = list(state.visited.values())[state.rng.integers(len(state.visited))]
            return
        visit = yield from state.challenge(point, centre)
        if visit.sample >= state.sample and self._accepts(visit, centre):
            self._centre = yield from state.completed(visit)
        self._adapt(state.terms.improves(self._centre, centre))
        if self._failures % self._patience == 0:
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

    def _most_promising(self, centre: Visit) -> Vector | None:
        """A short climb of the surrogate: moves, then moves from the best, and the best joined."""
        state, model = self._state, self._state.run.model
        grain = tuning.GRAIN * self._reach * state.structure.general.any()
        score = self._surrogate.promise(centre, grain)
        points, scores, moved = np.zeros((0, len(centre.point))), np.zeros(0), centre.point[None]
        for round_, count in enumerate(tuning.CANDIDATES, 1):
            if len(points):
                parents = np.resize(points[: tuning.PARENTS], (count // 2, points.shape[1]))
                joined = self._joined(points, centre.point, count // 2)
                moved = np.vstack([state.moves(parents, self._reach / round_), joined])
            else:  # from the centre or, if all of that is known, further out
                origins = moved if len(moved) else centre.point[None]
                moved = state.moves(origins[np.arange(count) % len(origins)], self._reach)
            points, scores = np.vstack([points, moved]), np.append(scores, score(moved))
            kept = self._best_new(points, scores)
            points, scores = points[kept], scores[kept]
        new = (point for point in points if model.key(point) not in state.visited)
        return next(filter(model.satisfies, new), None)

    def _joined(self, points: Vector, centre: Vector, count: int) -> Vector:
        """Several good moves at once."""
        structure, rng = self._state.structure, self._state.rng
        taken = rng.random((count, len(points))) < rng.uniform(*tuning.JOINING, (count, 1))
        times = taken @ (points != centre).astype(float)
        mean = taken @ (points - centre) / np.maximum(times, 1)
        stretched = mean * rng.uniform(*tuning.STRETCH, (count, 1))
        joined = centre + np.where(structure.integer, np.round(mean), stretched)
        return self._state.moves.mended(np.clip(joined, structure.lower, structure.upper), centre)

    def _best_new(self, points: Vector, scores: Vector) -> list[int]:
        features, found = self._state.structure.features(points), dict[bytes, int]()
        for row in np.argsort(-scores, kind="stable").tolist():
            if features[row] not in self._state.archive:
                found.setdefault(features[row].tobytes(), row)
            if len(found) == tuning.JOINED:
                break
        return list(found.values())
