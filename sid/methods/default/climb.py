"""The feasible points that the surrogate finds most promising."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.state import State
from sid.methods.default.surrogate import Surrogate
from sid.surrogates.threads import one_thread


class Climb:
    def __init__(self, state: State, surrogate: Surrogate) -> None:
        self._state, self._surrogate = state, surrogate

    def spares(self, count: int) -> list[Vector]:
        """To fill up another step's batch."""
        leader = self._state.leader
        return [] if leader is None else self.promising(leader, tuning.FIRST_REACH, count)

    def promising(self, centre: Visit, reach: float, count: int) -> list[Vector]:
        """Up to so many new points, best first. One that is much like an earlier one would tell
        little more, and so falls back."""
        state, model, chosen = self._state, self._state.run.model, list[Vector]()
        with one_thread():
            points, scores = self._climbed(centre, reach, count)
        offsets = state.structure.features(points - centre.point) / state.structure.feature_units
        lengths, novelty = (offsets**2).sum(axis=1) + 1e-300, np.ones(len(points))
        left = list(range(len(points)))
        while left and len(chosen) < count:
            row = left.pop(int(np.argmax(scores[left] + np.log(novelty[left] + 1e-300))))
            if model.key(points[row]) not in state.visited and model.satisfies(points[row]):
                chosen.append(points[row])
                novelty = np.minimum(novelty, ((offsets - offsets[row]) ** 2).sum(axis=1) / lengths)
        return chosen

    def _climbed(self, centre: Visit, reach: float, wanted: int) -> tuple[Vector, Vector]:
        """A short climb of the surrogate: moves, then moves from the best, and the best joined."""
        state = self._state
        grain = tuning.GRAIN * reach * state.structure.general.any()
        score = self._surrogate.promise(centre, grain)
        points, scores, moved = np.zeros((0, len(centre.point))), np.zeros(0), centre.point[None]
        for round_, least in enumerate(tuning.CANDIDATES, 1):
            count = max(least, 2 * wanted)
            if len(points):
                parents = np.resize(points[: tuning.PARENTS], (count // 2, points.shape[1]))
                joined = self._joined(points[: tuning.JOINED], centre.point, count // 2)
                moved = np.vstack([state.moves(parents, reach / round_), joined])
            else:  # from the centre or, if all of that is known, further out
                origins = moved if len(moved) else centre.point[None]
                moved = state.moves(origins[np.arange(count) % len(origins)], reach)
            points, scores = np.vstack([points, moved]), np.append(scores, score(moved))
            kept = self._best_new(points, scores, max(tuning.JOINED, 2 * wanted))
            points, scores = points[kept], scores[kept]
        return points, scores

    def _joined(self, points: Vector, centre: Vector, count: int) -> Vector:
        """Several good moves at once."""
        structure, rng = self._state.structure, self._state.rng
        taken = rng.random((count, len(points))) < rng.uniform(*tuning.JOINING, (count, 1))
        times = taken @ (points != centre).astype(float)
        mean = taken @ (points - centre) / np.maximum(times, 1)
        stretched = mean * rng.uniform(*tuning.STRETCH, (count, 1))
        joined = centre + np.where(structure.integer, np.round(mean), stretched)
        return self._state.moves.mended(np.clip(joined, structure.lower, structure.upper), centre)

    def _best_new(self, points: Vector, scores: Vector, count: int) -> list[int]:
        features, found = self._state.structure.features(points), dict[bytes, int]()
        for row in np.argsort(-scores, kind="stable").tolist():
            if features[row] not in self._state.archive:
                found.setdefault(features[row].tobytes(), row)
            if len(found) == count:
                break
        return list(found.values())
