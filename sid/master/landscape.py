"""Starts, moves and children of a problem's points, whether its master is a model or a space."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any

from numpy.random import Generator

from sid.core.errors import InputError
from sid.core.space import Move, Space, frozen


class Landscape(ABC):
    """All points are feasible, except for neighbours that have a `breach`."""

    size: int
    """About the number of decisions."""

    def __init__(self, rng: Generator, key: Callable[[Any], Hashable]) -> None:
        self.rng, self._key = rng, key
        self.progress = 0.0
        """Of the search, from 0 to 1. Continuous steps get finer as it grows."""
        self.single = False
        """Whether it has turned out to hold just one point."""

    @abstractmethod
    def start(self) -> Any: ...

    @abstractmethod
    def neighbour(self, point: Any) -> Move | None: ...

    @abstractmethod
    def perturb(self, point: Any) -> Any: ...

    @abstractmethod
    def cross(self, mother: Any, father: Any) -> Any: ...

    def breach(self, point: Any) -> float:
        """How far a neighbour is outside the master's constraints."""
        return 0.0

    def neighbours(self, point: Any, count: int | None) -> list[Move]:
        """Up to `count` distinct ones; with None, as many as turn up."""
        key, repeats = self._key, 0
        found: dict[Hashable, Move] = {}
        while len(found) != count and repeats < 10 + len(found) * (1 if count else 5):
            move = self.neighbour(point)
            known = len(found)
            if move is not None:
                found.setdefault(key(move.point), move)
            repeats = repeats + 1 if len(found) == known else 0
        found.pop(key(point), None)
        return list(found.values())

    def mutated(self, point: Any) -> Any:
        move = self.neighbour(point)
        return point if move is None else move.point


class SpaceLandscape(Landscape):
    size = 30

    def __init__(self, space: Space, rng: Generator) -> None:
        super().__init__(rng, lambda point: point)
        self._space = space
        self._start: Any = None

    def start(self) -> Any:
        for _ in range(10_000 if self._start is None else 100):
            if self._space.allows(point := frozen(self._space.start(self.rng))):
                self._start = point
                return point
        if self._start is None:
            raise InputError("The search space allows none of its own starts. Correct its start().")
        return self.perturb(self._start)

    def neighbour(self, point: Any) -> Move | None:
        for _ in range(10):
            given = self._space.neighbour(point, self.rng)
            moved = frozen(given.point if isinstance(given, Move) else given)
            if moved != point and self._space.allows(moved):
                if isinstance(given, Move):
                    return Move(moved, given.adds, given.drops)
                return Move(moved, (moved,), (point,))
        return None

    def perturb(self, point: Any) -> Any:
        return self._allowed(self._space.perturb(point, self.rng), point)

    def cross(self, mother: Any, father: Any) -> Any:
        return self._allowed(self._space.cross(mother, father, self.rng), mother)

    def _allowed(self, point: Any, fallback: Any) -> Any:
        return point if self._space.allows(point := frozen(point)) else fallback
