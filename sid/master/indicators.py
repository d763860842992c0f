"""Binaries that say whether an input has reached a level, and cuts written with them."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from sid.core.cut import Box, Cut, no_good
from sid.core.errors import InputError
from sid.core.program import Builder
from sid.core.shapes import Vector
from sid.formulation.domain import ModelDomain
from sid.formulation.inputs import InputMap

UNARY_LEVELS = 64
"""An input with more levels gets an indicator only for each level that a cut names."""


class Indicators:
    def __init__(self, model: ModelDomain, builder: Builder) -> None:
        self._model, self._builder = model, builder
        self._indicators: dict[tuple[bytes, int], int] = {}

    def forbid(self, oracle: int, cut: Cut, margin: int) -> None:
        """Add a feasibility cut on an oracle's inputs. If it bounds a continuous variable, it
        must hold by as much as the column `margin`."""
        columns, coefficients, constant = self.linear([(oracle, cut)])
        whole = self._model.program.integer
        if any(
            a and j < len(whole) and not whole[j]
            for j, a in zip(columns, coefficients, strict=True)
        ):
            columns, coefficients = [*columns, margin], [*coefficients, 1.0]
        self._builder.row(columns, coefficients, upper=-constant)

    def exclude(self, point: Vector) -> bool:
        """Rule out one point's inputs, if they are all bounded integers."""
        box, inputs = self._model.input_box, InputMap(self._model.input_columns)
        if self._model.countable:
            columns, coefficients, constant = self._terms(inputs, box, no_good(inputs(point), box))
            self._builder.row(columns, coefficients, upper=-constant)
        return self._model.countable

    def expand(self) -> bool:
        """Make every discrete input's indicators now, unless one has too many levels."""
        model = self._model
        every = [(InputMap(model.input_columns), model.input_box)]
        every += [
            (m, box) for m, box in zip(model.maps, model.boxes, strict=True) if m.matrix is not None
        ]
        stepped = [
            (inputs, box, j, int(top))
            for inputs, box in every
            for j, top in enumerate(box.levels(box.upper).tolist())
            if top > 0 and (box.integer[j] or j in box.grids)
        ]
        if any(top > UNARY_LEVELS for *_, top in stepped):
            return False
        for each in stepped:
            self._indicator(*each)
        return True

    def linear(self, cuts: Iterable[tuple[int, Cut]]) -> tuple[list[int], list[float], float]:
        """The columns, coefficients and constant of a sum of cuts, each with its oracle."""
        model = self._model
        every = [self._terms(model.maps[o], model.boxes[o], cut) for o, cut in cuts]
        columns, coefficients, constants = zip(*every, strict=True)
        return (
            [j for own in columns for j in own],
            [a for own in coefficients for a in own],
            sum(constants),
        )

    def _terms(self, inputs: InputMap, box: Box, cut: Cut) -> tuple[list[int], list[float], float]:
        columns: list[int] = []
        coefficients: list[float] = []
        constant = cut.constant
        if cut.slopes is not None:
            if np.shape(cut.slopes) != (len(inputs),):
                raise InputError(
                    f"A cut has {np.size(cut.slopes)} slopes for {len(inputs)} inputs."
                )
            slopes, shift = inputs.linear(cut.slopes)
            columns, coefficients, constant = (
                inputs.columns.tolist(),
                slopes.tolist(),
                constant + shift,
            )
        for (j, value), coefficient in cut.steps.items():
            least = value - 1e-12 * abs(value)
            if least <= box.lower[j]:
                constant += coefficient
            elif least <= box.upper[j]:
                grid = box.grids.get(j)
                level = np.ceil(least - box.lower[j]) if grid is None else grid.searchsorted(least)
                columns.append(self._indicator(inputs, box, j, int(level)))
                coefficients.append(coefficient)
        return columns, coefficients, constant

    def _indicator(self, inputs: InputMap, box: Box, j: int, level: int) -> int:
        """The binary that is 1 where input j has reached `level`."""
        (columns, weights, shift), builder = inputs.term(j), self._builder
        grid, lower, upper = box.grids.get(j), box.lower[j], box.upper[j]
        if grid is None and not box.integer[j]:
            raise InputError(
                f"A cut has a step in {self._model.names[columns[0]]}, not an integer."
            )
        if inputs.matrix is None and (lower, upper) == (0, 1):
            return int(columns[0])
        name = columns.tobytes() + weights.tobytes()
        if (name, level) not in self._indicators:
            top = int(upper - lower) if grid is None else len(grid) - 1
            levels = range(1, top + 1) if top <= UNARY_LEVELS else [level]
            made = [builder.column(0, 1, integer=True) for _ in levels]
            self._indicators.update(((name, k), u) for k, u in zip(levels, made, strict=True))
            unit = 1.0 if grid is None else float(np.diff(grid).min())

            def row(steps: list[float], low: float = -np.inf, high: float = np.inf) -> None:
                coefficients = np.append(weights, np.negative(steps)) / unit
                builder.row(
                    [*columns, *made], coefficients, (low - shift) / unit, (high - shift) / unit
                )

            if top <= UNARY_LEVELS:
                row([box.value(j, k) - box.value(j, k - 1) for k in levels], lower, lower)
                for below, above in pairwise(made):
                    builder.row([below, above], [1, -1], 0)
            else:
                row([box.value(j, level) - lower], low=lower)
                row([upper - box.value(j, level - 1)], high=box.value(j, level - 1))
        return self._indicators[name, level]
