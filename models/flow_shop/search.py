"""The deterministic search: NEH and iterated greedy, on Taillard's acceleration."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numpy.random import Generator

from sid import Permutations
from sid.models.common.arrays import Indices, Vector

Order = tuple[int, ...]


class Orders(Permutations):
    """Orders of the rows of `times[job, machine]`, whose own moves shorten the makespan."""

    def __init__(self, times: Vector, removed: int) -> None:
        super().__init__(np.argsort(-times.sum(axis=1), kind="stable").tolist(), greedy=True)
        self._times = np.array(times, dtype=float, order="C")
        self._removed = min(removed, len(times))

    def start(self, rng: Generator) -> Order:
        """NEH (Nawaz, Enscore and Ham), taking the longest jobs first only roughly."""
        return self.completed([], list(super().start(rng)))

    def perturb(self, point: Any, rng: Generator) -> Order:
        """Destruction and construction (Ruiz and Stützle)."""
        removed = rng.permutation(len(point))[: self._removed].tolist()
        return self.completed([job for job in point if job not in removed], removed)

    def improve(self, point: Any, loss: Callable[[Any], float], rng: Generator) -> Order:
        """Move each job to its best place, until a whole round leaves the makespan as it was."""
        order = np.array(point)
        _descend(self._times, order, rng.permutation(len(order)))
        return tuple(order.tolist())

    def completed(self, placed: list[int], waiting: list[int]) -> Order:
        """Each waiting job in turn is put where it leaves the least makespan."""
        order = np.array(placed + waiting)
        _construct(self._times, order, len(placed))
        return tuple(order.tolist())


@njit(cache=True, nogil=True)
def _construct(times: Vector, order: Indices, placed: int) -> None:
    work = np.zeros((2, len(order), times.shape[1]))
    for count in range(placed, len(order)):
        _insert(times, order, count, work)


@njit(cache=True, nogil=True)
def _descend(times: Vector, order: Indices, turns: Indices) -> None:
    work = np.zeros((2, len(order), times.shape[1]))
    last, least, turn, failures = len(order) - 1, np.inf, 0, 0
    while failures < len(order):
        job, found = turns[turn % len(order)], False
        for place in range(last):
            found = found or order[place] == job
            if found:
                order[place] = order[place + 1]
        order[last] = job
        makespan = _insert(times, order, last, work)
        failures = 0 if makespan < least * (1 - 1e-12) else failures + 1
        least, turn = makespan, turn + 1


@njit(cache=True, nogil=True)
def _insert(times: Vector, order: Indices, count: int, work: Vector) -> float:
    """Move `order[count]` to its best place among those before it, and give that makespan.

    All places together cost O(count × machines) (Taillard 1990). heads[i] is when each machine
    is done with the first i jobs, and tails[i] how long it is from the last i jobs to the end.
    """
    heads, tails, job, machines = work[0], work[1], order[count], times.shape[1]
    for i in range(count):
        early, late, head, tail = order[i], order[count - 1 - i], 0.0, 0.0
        for machine in range(machines):
            mirror = machines - 1 - machine
            head = max(head, heads[i, machine]) + times[early, machine]
            tail = max(tail, tails[i, mirror]) + times[late, mirror]
            heads[i + 1, machine], tails[i + 1, mirror] = head, tail
    best, least = 0, np.inf
    for place in range(count + 1):
        clock, makespan = 0.0, 0.0
        for machine in range(machines):
            clock = max(clock, heads[place, machine]) + times[job, machine]
            makespan = max(makespan, clock + tails[count - place, machine])
            if makespan >= least:
                break
        if makespan < least:
            best, least = place, makespan
    for place in range(count, best, -1):
        order[place] = order[place - 1]
    order[best] = job
    return least
