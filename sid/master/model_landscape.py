"""Moves on a Pyomo master, from its bounds and linear constraints alone."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Vector
from sid.core.space import Move
from sid.master.inputs import Inputs
from sid.master.landscape import Landscape
from sid.master.master import Master
from sid.master.repair import Repair

Changes = list[tuple[int, float]]


class ModelLandscape(Landscape):
    """lenient: neighbours may break inequalities among the inputs, if the oracles allow it."""

    def __init__(self, master: Master, rng: np.random.Generator, lenient: bool = False) -> None:
        super().__init__(rng, master.model.key)
        self._model = master.model
        self._known = master.first_point()
        self.inputs = inputs = Inputs(master, rng)
        self.free = np.flatnonzero(inputs.free)
        self.size, self.single, self._dead_ends = len(self.free), not len(self.free), 0
        program, rows = master.model.program, master.model.program.rows
        others = (program.upper > program.lower) & ~inputs.free
        soft = (rows.lower < rows.upper) & (abs(rows.matrix) @ others.astype(float) == 0)
        soft &= lenient and not any(oracle.feasible_only for oracle in master.problem.all_oracles)
        for oracle in range(len(master.model.maps) if soft.any() else 0):
            soft &= ~master.model.binding_probes(oracle)
        self._strict = Repair(master, rng)
        self._repair = Repair(master, rng, ~soft) if soft.any() else self._strict
        self._soft = rows.matrix[np.flatnonzero(soft)]
        self._soft_limits = list(
            zip(*(each[soft].tolist() for each in master.model.widened), strict=True)
        )
        self._priced = master.model.priced_beyond_inputs
        self._moved_once = False
        self._completed: dict[bytes, Vector] = {}
        self._ranges = list(
            zip(inputs.lower.tolist(), inputs.upper.tolist(), inputs.integer.tolist(), strict=True)
        )

    def start(self) -> Vector:
        target = self._known.copy()
        target[self.free] = self.box(self.rng.random(self.size))
        return self.nearest(target, self._known)

    def box(self, shares: Vector) -> Vector:
        """The free inputs at these shares of their ranges, each integer level getting as much."""
        inputs, free = self.inputs, self.free
        whole = inputs.integer[free]
        return inputs.lower[free] - 0.5 * whole + shares * (inputs.span[free] + whole)

    def nearest(self, wish: Vector, fallback: Vector) -> Vector:
        """A feasible point near any vector."""
        model = self._model
        for _ in range(2):
            point = model.clean(wish)
            if self._strict(point[None], wishes=wish[None])[0] and model.satisfies(point):
                return self._complete(point)
        found = self.inputs.closest(wish)
        return fallback if found is None else found

    def neighbour(self, point: Vector) -> Move | None:
        """One input flipped or stepped, or one up and another down; then the repair."""
        if self.single:
            return None
        for _ in range(8):
            changes = self._changes(point)
            if (move := self._move(point, changes)) is not None:
                return move
        wish, weights = point.copy(), np.ones(len(point))
        for column, value in changes:
            wish[column], weights[column] = value, 20 + self.size
        found = self.inputs.closest(wish, weights, avoid=[point])
        if found is None or np.allclose(found[self.free], point[self.free], rtol=1e-9):
            self._dead_ends += 1
            self.single = self._dead_ends > 20 and not self._moved_once
            return None
        return self._as_move(point, found)

    def neighbours(self, point: Vector, count: int | None) -> list[Move]:
        if count is not None or not self.inputs.integer[self.free].all():
            return super().neighbours(point, count or 20 * self.size)
        rises = [(j, point[j] + 1) for j in self.free.tolist() if point[j] < self._ranges[j][1]]
        falls = [(j, point[j] - 1) for j in self.free.tolist() if point[j] > self._ranges[j][0]]
        swaps = [[up, down] for up in rises for down in falls if up[0] != down[0]]
        every = [*([change] for change in rises + falls), *swaps]
        moves = (self._move(point, every[k]) for k in self.rng.permutation(len(every)))
        return list({self._model.key(m.point): m for m in moves if m is not None}.values())

    def perturb(self, point: Vector) -> Vector:
        wish = point.copy()
        chosen = self.rng.permutation(self.size)[: 2 + self.size // 8]
        wish[self.free[chosen]] = self.box(self.rng.random(self.size))[chosen]
        return self.nearest(wish, point)

    def cross(self, mother: Vector, father: Vector) -> Vector:
        """Each variable from either parent; or wide ones from the line through the two."""
        shares = 0.25 + 0.5 * (self.rng.random(len(mother)) < 0.5)
        shares[~self.inputs.binary] = np.round(shares[~self.inputs.binary])
        if self.rng.random() < 0.5:
            shares[~self.inputs.binary] = self.rng.uniform(-0.25, 1.25)
        return self.nearest(mother + shares * (father - mother), mother)

    def breach(self, point: Vector) -> float:
        """Each row's excess as a share of its activity: max(w − W, 0) / w for a knapsack."""
        total = 0.0
        activities = (self._soft @ point).tolist() if self._soft_limits else []
        for activity, (low, high) in zip(activities, self._soft_limits, strict=True):
            if (excess := max(low - activity, activity - high)) > 0:
                total += excess / max(abs(activity), excess)
        return total

    def _changes(self, point: Vector) -> Changes:
        pick, pair, rise, *draws = self.rng.random(9).tolist()
        first = int(self.free[int(pick * self.size)])
        value = self._stepped(first, point[first], rise < 0.5)
        changes = [(first, value)]
        for draw in draws if pair < 0.5 else ():
            other, rising = int(self.free[int(draw * self.size)]), bool(value < point[first])
            if other != first and point[other] != self._ranges[other][rising]:
                return [*changes, (other, self._stepped(other, point[other], rising))]
        return changes

    def _stepped(self, column: int, value: float, rising: bool) -> float:
        low, high, whole = self._ranges[column]
        if high - low == 1 and whole:
            return low + high - value
        step = 0.4 * (high - low) * 10 ** (-self.rng.random() * (1.2 + 2 * self.progress))
        step = max(round(step), 1) if whole else step
        upwards = value <= low or (rising and value < high)
        return min(value + step, high) if upwards else max(value - step, low)

    def _move(self, point: Vector, changes: Changes) -> Move | None:
        moved, held = point.copy(), np.zeros(len(point), dtype=bool)
        for column, value in changes:
            moved[column], held[column] = value, True
        if not self._repair(moved[None], held[None])[0]:
            return None
        return self._as_move(point, self._complete(moved))

    def _as_move(self, point: Vector, moved: Vector) -> Move:
        """Tabu is the way back: the same inputs, each in the other direction."""
        self._moved_once = self._moved_once or not self.breach(moved)
        changed = [j for j in (point != moved).nonzero()[0].tolist() if self.inputs.free[j]]
        there = tuple(j + 1 if moved[j] > point[j] else -j - 1 for j in changed)
        return Move(moved, adds=(there,), drops=(tuple(-step for step in there),))

    def _complete(self, point: Vector) -> Vector:
        if not self._priced or self.breach(point):
            return point
        if (key := self._model.key(point)) not in self._completed:
            self._completed[key] = self.inputs.completed(point)
        return self._completed[key]
