"""The master of row generation: the user's model, θ, and every cut so far."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from sid.core.cut import Cut
from sid.core.errors import InputError
from sid.core.program import Builder, Program
from sid.core.shapes import Indices, Vector
from sid.methods.indicators import Indicators
from sid.methods.run import Run


class Master:
    """θ enters the objective once cuts or declared bounds keep it from running away."""

    def __init__(self, run: Run) -> None:
        self._model, self._sign = run.model, run.sign
        self._worst_case = run.objective.worst_case
        self._builder = builder = Builder(run.model.program)
        self.total = builder.column()
        self.thetas = [builder.column() for _ in run.problem.oracles]
        self._parts: dict[int, list[int]] = {}
        self._limited: set[int] = set()
        self.counted = False
        """Whether θ was in the objective of the latest program."""
        self.indicators = Indicators(run.model, builder)
        if self._worst_case and self.thetas:
            for theta in self.thetas:
                builder.row([self.total, theta], [1, -1], 0)
        else:
            builder.row([self.total, *self.thetas], [1] + [-1] * len(self.thetas), 0)

    @property
    def bounded(self) -> bool:
        """Whether θ counts, so that the optimum bounds the whole problem's."""
        limited = [
            theta in self._limited or self._limited.issuperset(self._parts.get(place, [theta]))
            for place, theta in enumerate(self.thetas)
        ]
        return any(limited) if self._worst_case and limited else all(limited)

    @property
    def program(self) -> Program:
        program = self._builder.build()
        cost = program.cost.copy()
        cost[self.total] = self.counted = self.bounded
        return replace(program, cost=cost)

    def theta_total(self, solution: Vector) -> float:
        return float(solution[self.total]) if self.counted else -math.inf

    def theta(self, solution: Vector, oracle: int, part: int | None = None) -> float:
        """As a cost; −∞ if nothing held it when `solution` was found."""
        parts = self._parts.get(oracle, [])
        column = self.thetas[oracle] if part is None or not parts else parts[part]
        return float(solution[column]) if column < len(solution) and self.counted else -math.inf

    def expected(self, solution: Vector, oracle: int) -> Vector:
        """θ of each of an oracle's parts, in the user's sense."""
        parts = range(len(self._parts[oracle])) if oracle in self._parts else [None]
        return self._sign * np.array([self.theta(solution, oracle, part) for part in parts])

    def split(self, oracle: int, count: int) -> None:
        """Give each of an oracle's parts a θ of its own."""
        if count > 1 and oracle not in self._parts:
            parts = self._parts[oracle] = [self._builder.column() for _ in range(count)]
            self._builder.row([self.thetas[oracle], *parts], [1] + [-1] * count, 0)

    def add(self, oracle: int, cut: Cut) -> None:
        if cut.feasibility:
            self.indicators.forbid(self._model.oracle_columns[oracle], cut)
            return
        parts = self._parts.get(oracle, [self.thetas[oracle]])
        if cut.part is not None and not 0 <= cut.part < len(parts):
            raise InputError(f"A cut names part {cut.part}, but the oracle has {len(parts)}.")
        theta = self.thetas[oracle] if cut.part is None else parts[cut.part]
        self._row([theta], [(self._model.oracle_columns[oracle], cut)])

    def add_sum(self, cuts: Mapping[int, Cut]) -> None:
        """One row for the sum of these oracles' θ, from a cut of each."""
        thetas = [self.thetas[oracle] for oracle in cuts]
        self._row(thetas, [(self._model.oracle_columns[o], cut) for o, cut in cuts.items()])

    def _row(self, thetas: list[int], cuts: Iterable[tuple[Indices, Cut]]) -> None:
        """Σ θ ≥ Σ cuts."""
        columns, coefficients, constant = self.indicators.linear(cuts)
        signed = -self._sign * np.array(coefficients)
        self._builder.row(
            [*thetas, *columns], [1] * len(thetas) + signed.tolist(), self._sign * constant
        )
        self._limited.update(thetas)
