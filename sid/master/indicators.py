"""Binaries that say whether an integer has reached a level, and cuts written with them."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from sid.core.cut import Cut, no_good
from sid.core.errors import InputError
from sid.core.program import Builder
from sid.core.shapes import Indices, Vector
from sid.formulation.domain import ModelDomain

UNARY_LEVELS = 64
"""An integer with more levels gets an indicator only for each level that a cut names."""


class Indicators:
    def __init__(self, model: ModelDomain, builder: Builder) -> None:
        self._model, self._builder = model, builder
        self._indicators: dict[tuple[int, int], int] = {}

    def forbid(self, inputs: Indices, cut: Cut) -> None:
        """Add a feasibility cut on these columns."""
        columns, coefficients, constant = self.linear([(inputs, cut)])
        self._builder.row(columns, coefficients, upper=-constant)

    def exclude(self, point: Vector) -> bool:
        """Rule out one point's inputs, if they are all integers."""
        box, columns = self._model.input_box, self._model.input_columns
        if box.discrete:
            self.forbid(columns, no_good(point[columns], box))
        return box.discrete

    def expand(self) -> bool:
        """Make every integer input's indicators now, unless one has too many levels."""
        program = self._model.program
        columns = self._model.input_columns[program.integer[self._model.input_columns]]
        if ((program.upper - program.lower)[columns] > UNARY_LEVELS).any():
            return False
        for column in columns[(program.upper > program.lower)[columns]].tolist():
            self._indicator(column, int(program.upper[column]))
        return True

    def linear(self, cuts: Iterable[tuple[Indices, Cut]]) -> tuple[list[int], list[float], float]:
        """The columns, coefficients and constant of a sum of cuts, each on its own inputs."""
        program = self._model.program
        columns: list[int] = []
        coefficients: list[float] = []
        constant = 0.0
        for inputs, cut in cuts:
            constant += cut.constant
            if cut.slopes is not None:
                if np.shape(cut.slopes) != inputs.shape:
                    raise InputError(
                        f"A cut has {np.size(cut.slopes)} slopes for {len(inputs)} inputs."
                    )
                columns += inputs.tolist()
                coefficients += cut.slopes.tolist()
            for (j, level), coefficient in cut.steps.items():
                column = int(inputs[j])
                if level <= program.lower[column]:
                    constant += coefficient
                elif level <= program.upper[column]:
                    columns.append(self._indicator(column, level))
                    coefficients.append(coefficient)
        return columns, coefficients, constant

    def _indicator(self, column: int, level: int) -> int:
        """The binary that is 1 where the column is at least `level`."""
        program, builder = self._model.program, self._builder
        if not program.integer[column]:
            raise InputError(f"A cut has a step in {self._model.names[column]}, not an integer.")
        lower, upper = int(program.lower[column]), int(program.upper[column])
        if (lower, upper) == (0, 1):
            return column
        if (column, level) not in self._indicators:
            unary = upper - lower <= UNARY_LEVELS
            levels = range(lower + 1, upper + 1) if unary else [level]
            made = [builder.column(0, 1, integer=True) for _ in levels]
            self._indicators.update(((column, k), u) for k, u in zip(levels, made, strict=True))
            if unary:
                builder.row([column, *made], [1] + [-1] * len(made), lower, lower)
                for below, above in pairwise(made):
                    builder.row([below, above], [1, -1], 0)
            else:
                builder.row([column, *made], [1, lower - level], lower)
                builder.row([column, *made], [1, level - 1 - upper], upper=level - 1)
        return self._indicators[column, level]
