"""Nonlinear functions as a list of elementary steps, with their first and second derivatives.

A tape holds numbers only, so it can go to a worker. Steps of one kind and depth are worked out
together, and a sum of a thousand like terms costs little more than one of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from sid.core.shapes import Indices, Vector


class Sum(NamedTuple):
    """constant + Σ coefficient · slot. Slot j ≥ 0 is column j, and slot ~k is step k."""

    terms: tuple[tuple[int, float], ...] = ()
    constant: float = 0.0


class Step(NamedTuple):
    """One of `RULES`, applied to u = `first` and v = `second`. A power's v is a constant."""

    kind: str
    first: Sum
    second: Sum = Sum()


def _times(u: Vector, v: Vector) -> Vector:
    """With 0 · ∞ = 0, which is the limit of y log y and of y² / x where these are used."""
    product = u * v
    if np.isfinite(product).all():
        return product
    return np.where(((u == 0) & np.isinf(v)) | ((v == 0) & np.isinf(u)), 0.0, product)


RULES: Mapping[str, Callable[[Vector, Vector], tuple[Any, ...]]] = {
    "sum": lambda u, v: (u, 1, 0, 0),
    "product": lambda u, v: (_times(u, v), v, u, 0),
    "power": lambda u, v: (u**v, v * u ** (v - 1), 0, v * (v - 1) * u ** (v - 2)),
    "exp": lambda u, v: (np.exp(u), np.exp(u), 0, np.exp(u)),
    "log": lambda u, v: (np.log(u), 1 / u, 0, -1 / u**2),
    "sin": lambda u, v: (np.sin(u), np.cos(u), 0, -np.sin(u)),
    "cos": lambda u, v: (np.cos(u), -np.sin(u), 0, -np.cos(u)),
    "abs": lambda u, v: (np.abs(u), np.sign(u), 0, 0),
}
"""The value, and its derivatives by u, by v and twice by u. Only a product has one by u and v."""


class _Layer(NamedTuple):
    """Steps that need none of each other. An entry is one step's derivative by one column."""

    kind: str
    slots: Indices
    sums: sparse.csr_array
    backwards: sparse.csc_array
    constants: Vector
    entries: slice
    owners: Indices
    inner: sparse.csr_array
    """From all entries to those of u, and then those of v."""
    pairs: tuple[Indices, Indices]


class Tape:
    """The last `count` steps are the functions. `columns` are what they read."""

    def __init__(self, steps: Sequence[Step], count: int) -> None:
        read = {slot for step in steps for slot, _ in _terms(step) if slot >= 0}
        self.columns = np.array(sorted(read), dtype=np.intp)
        self._count, self._size = count, len(read) + len(steps)
        self._place = {j: k for k, j in enumerate(self.columns.tolist())}
        self._place |= {~k: len(read) + k for k in range(len(steps))}
        self._support = {j: {j: k} for k, j in enumerate(self.columns.tolist())}
        self._entry_columns: list[int] = self.columns.tolist()
        depths: list[int] = []
        for step in steps:
            depths.append(1 + max((depths[~s] for s, _ in _terms(step) if s < 0), default=0))
        depths[-count:] = [max(depths) + 1] * count

        def rank(k: int) -> tuple[int, str]:
            return depths[k], steps[k].kind

        ranked = groupby(sorted(range(len(steps)), key=rank), rank)
        self._layers = [self._layer(steps, list(group)) for _, group in ranked]
        at, last = np.array(self._entry_columns), self._layers[-1]
        self.jacobian_places = last.owners, at[last.entries]
        """The function and the column of each first derivative."""
        self.hessian_places = tuple(
            np.concatenate([at[each.entries][each.pairs[side]] for each in self._layers])
            for side in (0, 1)
        )
        """The two columns of each second derivative, the larger first. Repeated ones add up."""

    def _layer(self, steps: Sequence[Step], members: list[int]) -> _Layer:
        start, kind = len(self._entry_columns), steps[members[0]].kind
        owners: list[int] = []
        below: list[int] = []
        above: list[int] = []
        for owner, k in enumerate(members):
            own = sorted({j for slot, _ in _terms(steps[k]) for j in self._support[slot]})
            first = len(owners)
            self._support[~k] = {j: start + first + i for i, j in enumerate(own)}
            self._entry_columns += own
            owners += [owner] * len(own)
            for i in range(first, len(owners)) if kind not in ("sum", "abs") else ():
                below += [i] * (i - first + 1)
                above += range(first, i + 1)
        sides = [(0, k, steps[k].first) for k in members]
        sides += [(1, k, steps[k].second) for k in members]
        sums = (
            (row, self._place[slot], weight)
            for row, (*_, each) in enumerate(sides)
            for slot, weight in each.terms
        )
        inner = (
            (side * len(owners) + self._support[~k][j] - start, entry, weight)
            for side, k, each in sides
            for slot, weight in each.terms
            for j, entry in self._support[slot].items()
        )
        return _Layer(
            kind,
            np.array([self._place[~k] for k in members]),
            forwards := _matrix(sums, len(sides), self._size),
            forwards.T,
            np.array([each.constant for *_, each in sides]),
            slice(start, start + len(owners)),
            np.array(owners, dtype=np.intp),
            _matrix(inner, 2 * len(owners), start),
            (np.array(below, dtype=np.intp), np.array(above, dtype=np.intp)),
        )

    def at(self, point: Vector) -> Pass:
        return Pass(self._layers, self._size, self._count, point[self.columns])


class Pass:
    """The functions at one point. They are NaN or infinite where they are not defined."""

    def __init__(self, layers: list[_Layer], size: int, count: int, arguments: Vector) -> None:
        slots, self._layers, self._rules = np.zeros(size), layers, []
        slots[: len(arguments)] = arguments
        with np.errstate(all="ignore"):
            for layer in layers:
                u, v = (layer.sums @ slots + layer.constants).reshape(2, -1)
                self._rules.append(RULES[layer.kind](u, v))
                slots[layer.slots] = self._rules[-1][0]
        self._size, self.values = size, slots[-count:]

    @property
    def jacobian(self) -> Vector:
        return self._gradients[0][self._layers[-1].entries]

    def hessian(self, weights: Vector) -> Vector:
        """Of the weighted sum of the functions."""
        adjoints, parts = np.append(np.zeros(self._size - len(weights)), weights), []
        forwards = list(zip(self._layers, self._rules, self._gradients[1], strict=True))
        with np.errstate(all="ignore"):
            for layer, (_, by_u, by_v, twice), (u, v) in reversed(forwards):
                own, (i, j) = adjoints[layer.slots], layer.pairs
                if layer.kind == "product":
                    parts.append(own[layer.owners[i]] * (u[i] * v[j] + v[i] * u[j]))
                else:
                    parts.append(_times(_times(own, twice)[layer.owners[i]], u[i] * u[j]))
                adjoints += layer.backwards @ np.append(own * by_u, own * by_v)
        return np.concatenate(parts[::-1])

    @cached_property
    def _gradients(self) -> tuple[Vector, list[Vector]]:
        """All entries, and for each layer those of its u and v."""
        entries, inner = np.ones(self._layers[-1].entries.stop), []
        with np.errstate(all="ignore"):
            for layer, (_, *outer, _) in zip(self._layers, self._rules, strict=True):
                inner.append((layer.inner @ entries[: layer.entries.start]).reshape(2, -1))
                entries[layer.entries] = sum(
                    by * own if isinstance(by, int) else _times(by[layer.owners], own)
                    for by, own in zip(outer, inner[-1], strict=True)
                )
        return entries, inner


def _terms(step: Step) -> tuple[tuple[int, float], ...]:
    return step.first.terms + step.second.terms


def _matrix(entries: Iterable[tuple[int, int, float]], *shape: int) -> sparse.csr_array:
    rows, columns, values = np.array(list(entries), dtype=float).reshape(-1, 3).T
    return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
