"""Deterministic engines. Each gives the next candidate, from the base that simulation steers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numpy.random import Generator

from sid.core.program import Builder
from sid.core.shapes import Vector
from sid.core.space import Space, frozen
from sid.engine.run import Run
from sid.master.indicators import Indicators
from sid.master.model_landscape import ModelLandscape
from sid.master.theory import Theory

Loss = Callable[[Any], float]
Engine = Callable[[Any, Loss, Generator], Any]
"""`engine(base, loss, rng)`: a point, or None when it has no more. At first `base` is None."""

MOST_EXCLUDED = 300
"""Beyond this many no-good cuts the solves cost more than they are worth."""


def iterated_local_search(space: Space, base: Any, loss: Loss, rng: Generator) -> Any:
    point = space.start(rng) if base is None else space.perturb(base, rng)
    return space.improve(frozen(point), loss, rng)


def multi_start(space: Space, base: Any, loss: Loss, rng: Generator) -> Any:
    return iterated_local_search(space, None, loss, rng)


class MasterEngine:
    """By turns the theoretical model's next best solution, and a few neighbours of the base."""

    def __init__(self, run: Run, theory: Theory) -> None:
        self._run, self._theory, self._landscape = run, theory, ModelLandscape(run.master, run.rng)
        self._builder = Builder(theory.program())
        self._indicators = Indicators(run.model, self._builder)
        self._turn, self._solves_left = 0, MOST_EXCLUDED

    def __call__(self, base: Vector | None, loss: Loss, rng: Generator) -> Vector | None:
        self._turn += 1
        if self._solves_left and (
            base is None or self._turn % (4 if self._run.objective.size else 2) == 0
        ):
            point = self._theory.optimum(self._builder.build())
            more = point is not None and self._indicators.exclude(point)
            self._solves_left = self._solves_left - 1 if more else 0
            best = self._run.best
            if point is not None and (best is None or best.violation or loss(point) < best.cost):
                return point
            self._solves_left = 0  # estimates are taken to be hopeful, and the rest are no better
            if not self._run.objective.size:
                return None
        return None if base is None else self._landscape.mutated(base)
