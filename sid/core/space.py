"""Search spaces: masters that are not MILPs, such as orders and routes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from sid.core.errors import InputError


class Move(NamedTuple):
    """A step to a neighbour, which `Space.neighbour` may return in place of the bare point.

    Tabu search then forbids a move that adds what a recent one dropped. With bare points, it
    forbids the recent points themselves.

    point: the neighbour.
    adds: the features that the move brings in, such as `("job 3", 5)` for a job in a position.
    drops: the features that it takes out.
    """

    point: Any
    adds: tuple[Hashable, ...] = ()
    drops: tuple[Hashable, ...] = ()


class Space(ABC):
    """A master that is not a MILP, such as a set of orders or routes.

    Subclass it, and write `start` and `neighbour`. The other methods have defaults. A point is a
    tuple, which may nest, of numbers and text. Take random numbers only from the NumPy generator
    `rng`, and keep nothing from one run to the next.

    maximise: a class attribute. Set it to True if higher values are better.
    """

    maximise: bool = False

    @abstractmethod
    def start(self, rng: Generator) -> Any:
        """Return a random feasible point, drawn with `rng`."""

    @abstractmethod
    def neighbour(self, point: Any, rng: Generator) -> Any:
        """Return a point one small change from `point`, drawn with `rng`, or a `Move` to it."""

    def cost(self, point: Any) -> float:
        """Return the part of the objective at `point` that needs no oracle. By default it is 0."""
        return 0.0

    def allows(self, point: Any) -> bool:
        """Say whether `point` is feasible. Others are never simulated. By default all are."""
        return True

    def perturb(self, point: Any, rng: Generator) -> Any:
        """Return a point far enough from `point` to leave a local optimum, drawn with `rng`.

        By default it is two to four steps to a neighbour.
        """
        for _ in range(rng.integers(2, 5)):
            if self.allows(moved := self._moved(point, rng)):
                point = moved
        return point

    def improve(self, point: Any, loss: Callable[[Any], float], rng: Generator) -> Any:
        """Return the result of a local search from `point`, for the method "simheuristic".

        `loss(point)` judges a point without simulation, and lower is better. By default, neighbours
        are drawn with `rng`, and each is taken if it is no worse.
        """
        least, failures = loss(point), 0
        while failures < 20 + 4 * (len(point) if isinstance(point, tuple) else 1):
            moved, failures = self._moved(point, rng), failures + 1
            if (value := loss(moved)) <= least:
                point, least, failures = moved, value, failures * (value == least)
        return point

    def cross(self, mother: Any, father: Any, rng: Generator) -> Any:
        """Return a child of `mother` and `father`, drawn with `rng`, for the method "genetic".

        By default it is the mother, so that only mutation is left.
        """
        return mother

    def _moved(self, point: Any, rng: Generator) -> Any:
        moved = self.neighbour(point, rng)
        return frozen(moved.point if isinstance(moved, Move) else moved)


class Permutations(Space):
    """The search space of all orders of some items. A point is a tuple of the items.

    items: the items, or a number n for the items 0 to n − 1.
    greedy: the items are listed in a promising order, which starts then stay close to. Each pick is
        the k-th item left, where k is geometric (biased randomisation).
    maximise: whether higher values are better.
    """

    def __init__(
        self, items: int | Iterable[Any], *, greedy: bool = False, maximise: bool = False
    ) -> None:
        self.items = frozen(list(items) if isinstance(items, Iterable) else range(items))
        self.greedy, self.maximise = greedy, maximise
        if len(self.items) < 2 or len(set(self.items)) < len(self.items):
            raise InputError("Permutations need two or more items, each listed once.")

    def start(self, rng: Generator) -> tuple[Any, ...]:
        if self.greedy:
            return biased_order(self.items, rng)
        return tuple(self.items[i] for i in rng.permutation(len(self.items)))

    def neighbour(self, point: Any, rng: Generator) -> Move:
        """Move one item of `point` elsewhere, swap two, or reverse a stretch, as `rng` decides."""
        size, (first, second, kind) = len(point), rng.random(3).tolist()
        i = int(first * size)
        j = (i + 1 + int(second * (size - 1))) % size
        order = list(point)
        if kind < 0.5:
            order.insert(j, order.pop(i))
        elif kind < 0.75:
            order[i], order[j] = order[j], order[i]
        else:
            low, high = sorted((i, j))
            order[low : high + 1] = reversed(order[low : high + 1])
        return Move(tuple(order), adds=((point[i], j),), drops=((point[i], i),))

    def cross(self, mother: Any, father: Any, rng: Generator) -> tuple[Any, ...]:
        """Keep a stretch of `mother`, drawn with `rng`, and put the rest in `father`'s order."""
        low, high = sorted(rng.choice(len(mother) + 1, 2, replace=False))
        kept = set(mother[low:high])
        rest = [item for item in father if item not in kept]
        return (*rest[:low], *mother[low:high], *rest[low:])


def biased_order(ranked: Sequence[Any], rng: Generator, bias: float = 0.3) -> tuple[Any, ...]:
    """Biased randomisation (Juan et al.): each pick is the k-th best left, k being geometric."""
    left = list(ranked)
    return tuple(left.pop((k - 1) % len(left)) for k in rng.geometric(bias, len(left)).tolist())


_ATOMS = frozenset((int, float, str, bool, type(None)))


def frozen(point: Any) -> Any:
    """A point as nested tuples of Python's own numbers and text."""
    if isinstance(point, tuple | list | range):
        if _ATOMS.issuperset(map(type, point)):
            return tuple(point)
        return tuple(map(frozen, point))
    if isinstance(point, np.ndarray | np.generic):
        return frozen(point.tolist())
    if type(point) not in _ATOMS:
        raise InputError(
            f"A point of a search space holds a {type(point).__name__}. Build points from tuples, "
            "numbers and text, so that they can be stored."
        )
    return point
