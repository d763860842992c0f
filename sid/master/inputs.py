"""Where the oracles' inputs can go: their kinds, and projections onto the master."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sid.core.program import Builder
from sid.core.shapes import Vector
from sid.master.indicators import Indicators
from sid.master.master import Master


class Inputs:
    """Masks and lengths here run over all of the master's columns."""

    def __init__(self, master: Master, rng: np.random.Generator) -> None:
        self._master, self._rng = master, rng
        program, inputs = master.model.program, master.model.input_columns
        self.lower, self.upper, self.integer = program.lower, program.upper, program.integer
        self.span = np.zeros(program.width)
        self.span[inputs] = program.upper[inputs] - program.lower[inputs]
        self.size = self.span.copy()
        self.free = self.span > 0
        self.binary = self.integer & (self.span == 1)
        self.general = self.free & ~self.binary

    def random_point(self, near: Vector) -> Vector:
        """Anywhere in the box or, for an input that is smaller than its range, around `near`."""
        lower = np.where(
            self.size < self.span, np.maximum(self.lower, near - self.size / 2), self.lower
        )
        drawn = np.minimum(lower + self._rng.random(len(lower)) * self.size, self.upper)
        return np.where(self.free, drawn, near)

    def closest(
        self, target: Vector, weights: Vector | None = None, avoid: Iterable[Vector] = ()
    ) -> Vector | None:
        """A feasible point whose inputs are near `target`, with the master's cost as tie-break.

        Distance grows faster than linearly, so that a shortfall is shared among the inputs.
        """
        master, base = self._master, self._master.model.program
        inputs = master.model.clean(target)
        if (
            not avoid
            and (np.abs(inputs - target) < 0.5)[self.binary].all()
            and master.model.satisfies(inputs)
        ):
            return self.completed(inputs)
        weights = np.ones(base.width) if weights is None else weights
        cost = 1e-3 * base.cost / (np.abs(base.cost * np.maximum(self.size, 1)).max() or 1.0)
        share = (target - np.where(self.free, self.lower, 0))[self.binary]
        cost[self.binary] += weights[self.binary] * (1 - 2 * np.clip(share, 0, 1))
        builder = Builder(replace(base, cost=cost, offset=0.0))
        for j in np.flatnonzero(self.general).tolist():
            distance = builder.column(0, cost=weights[j])
            for at in (0.02, 0.06, 0.12, 0.2, 0.3, 0.42, 0.6):  # tangents of the square
                for slope in (2 * at / self.size[j], -2 * at / self.size[j]):
                    builder.row([distance, j], [1, -slope], -slope * target[j] - at**2)
            for slope in (0.02 / self.size[j], -0.02 / self.size[j]):
                builder.row([distance, j], [1, -slope], -slope * target[j])
        indicators = Indicators(master.model, builder)
        for point in avoid:
            indicators.exclude(point)
        program = builder.build()
        found = master.optimise(program, nodes=30, gap=0.01, quick=True)
        if found.point is None and found.status == "stopped":
            found = master.optimise(program, nodes=1000, gap=0.5)
        settled = master.settle(found.point)
        return None if settled is None else self.completed(settled)

    def completed(self, point: Vector) -> Vector:
        """The same inputs, with the master's other variables at their best."""
        master, model = self._master, self._master.model
        if not model.priced_beyond_inputs:
            return point
        pinned = model.program.fixed(model.input_columns, point[model.input_columns])
        better = master.settle(master.optimise(pinned, nodes=200, gap=1e-6).point)
        return better if better is not None and model.cost(better) < model.cost(point) else point
