"""Logic-based cuts for a monotone oracle of integers (Forbes, Harris, Jansen et al.)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sid.core.cut import Cut, CutPoint
from sid.core.shapes import Vector
from sid.cuts.oriented import TABLE_LEVELS, Oriented


@dataclass(frozen=True)
class MonotoneCut:
    """The logic-based cut of Forbes et al., for a monotone oracle of integer inputs.

    With larger inputs being better, it is θ ≥ Q − (Q − G) · Σ [x_j > x̄_j] − F(x_p), where j runs
    over W. The window W holds the inputs that matter, so that the value is still Q with all others
    at their best. G is the value with every input at its best but the chief one, p. F(x_p) is how
    far G falls as x_p climbs. The cut is valid. Where a milder value than Q already loses to the
    best point, the cut claims only that, since its window is then smaller.

    by_part: make one cut for each part of a vector, which takes each part to be monotone.
    """

    by_part: bool = True

    def __call__(self, at: CutPoint) -> Iterator[Cut]:
        probing = at.probing
        oracle = Oriented(at, self.by_part and probing)
        costs = oracle.costs([oracle.levels])[0]
        floors = oracle.costs([oracle.top])[0] if probing else np.full(1, -np.inf)
        if oracle.parts == 1 and at.bound is not None:
            floors = np.maximum(floors, at.sign * at.bound)
        expected = at.sign * at.theta if len(at.theta) == oracle.parts else costs - np.inf
        enough = at.sign * at.losing if oracle.parts == 1 else np.inf
        for part, (cost, floor) in enumerate(zip(costs.tolist(), floors.tolist(), strict=True)):
            tolerance = 1e-9 * max(abs(cost), abs(floor))
            if np.isfinite(floor) and cost > expected[part] + tolerance:
                yield _cut(oracle, part, cost, floor, probing, enough)


def _cut(
    oracle: Oriented, part: int, cost: float, floor: float, probing: bool, enough: float
) -> Cut:
    point = oracle.levels
    if probing:
        least = min(cost - 1e-11 * abs(cost), enough)
        point = oracle.window(lambda trial: bool(oracle.costs([trial])[0, part] >= least))
        cost = min(cost, float(oracle.costs([point])[0, part]))
    window = np.flatnonzero(point < oracle.top).tolist()
    tabled = [j for j in window if probing and oracle.top[j] <= TABLE_LEVELS]
    slides: list[tuple[int, float, float]] = []
    if tabled:
        alone = oracle.costs([oracle.with_top({j: point[j]}) for j in tabled])[:, part]
        chief = tabled[int(np.argmax(alone))]
        curve = np.clip(oracle.column(chief, int(point[chief]))[:, part], min(floor, cost), cost)
        floor, slides = curve[0], _slides(chief, int(point[chief]), -np.diff(curve))
    return oracle.cut(cost, [*((j, point[j] + 1, cost - floor) for j in window), *slides], part)


def _slides(j: int, start: int, drops: Vector) -> list[tuple[int, float, float]]:
    return [(j, start + 1 + place, drop) for place, drop in enumerate(drops.tolist())]


@dataclass(frozen=True)
class StartingCuts:
    """Valid cuts from tables of a monotone oracle, with all but one or two inputs at their best.

    They follow Forbes et al. They cost simulation calls, and spare the master most of its
    iterations. Each part of a vector is tabulated over the input that moves it most, and the one
    that adds most to that.

    by_part: make cuts for each part of a vector, which takes each part to be monotone.
    """

    by_part: bool = True

    def __call__(self, at: CutPoint) -> Iterator[Cut]:
        if not at.probing:
            return
        oracle = Oriented(at, self.by_part)
        floors = oracle.costs([oracle.top])[0]
        if not np.isfinite(floors).all():
            return
        inputs = np.flatnonzero((oracle.top > 0) & (oracle.top <= TABLE_LEVELS)).tolist()
        columns = {j: oracle.column(j) for j in inputs}
        for part, floor in enumerate(floors.tolist()):
            yield oracle.cut(floor, [], part)
            for j, column in columns.items():
                if column[0, part] > floor:
                    yield oracle.cut(
                        column[0, part], _slides(j, 0, -np.diff(column[:, part])), part
                    )
            if oracle.parts > 1 and len(inputs) > 1:
                chief = max(inputs, key=lambda j: columns[j][:, part].sum())
                yield from _pair_cuts(oracle, part, chief, [j for j in inputs if j != chief])


def _pair_cuts(oracle: Oriented, part: int, chief: int, others: list[int]) -> Iterator[Cut]:
    """For each entry T(a, b), the cut that is exact along a and safe along b."""
    level = oracle.levels[chief]
    together = oracle.costs([oracle.with_top({chief: level, j: 0}) for j in others])[:, part]
    second = others[int(np.argmax(together))]
    alone = oracle.column(chief)[:, part]
    table = np.tile(alone, (int(oracle.top[second]) + 1, 1))
    for b in range(len(table) - 1):
        table[b] = oracle.column(chief, 0, {second: b})[:, part]
        if (table[b] == alone).all():
            break
    table = np.maximum.accumulate(table[::-1])[::-1]
    for b, a in np.argwhere(table[:-1] > table[1:]).tolist():
        across = _slides(chief, a, -np.diff(table[b, a:]))
        down = _slides(second, b, -np.diff(table[b:, a:], axis=0).min(axis=1))
        yield oracle.cut(table[b, a], across + down, part)
