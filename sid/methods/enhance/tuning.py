"""Tuning the parameters: what was measured, the update, and whether they have come to rest."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveInt

from sid.core.errors import InputError
from sid.core.options import Options
from sid.core.shapes import Vector
from sid.core.text import plain
from sid.evaluation.visit import Visit
from sid.master.parameters import Parameter
from sid.methods.enhance.updates import Damper, Feedback


class TuningOptions(Options):
    """Those of `Enhance` that steer the parameters."""

    section: ClassVar[str] = "method"

    update: Literal["smoothing", "falling", "quantile"] | Callable[[Feedback], Any] = "smoothing"
    step: float = Field(default=0.1, gt=0, le=1)
    level: float = Field(default=0.9, ge=0, le=1)
    unobserved: Literal["mean", "kept"] = "mean"
    tolerance: float | None = Field(default=None, ge=0)
    max_iterations: PositiveInt = 100
    confirm: bool = True
    damping: bool = True


class Tuned:
    """One parameter's state. measured: each entry's latest measure, or NaN if it has none."""

    def __init__(self, parameter: Parameter, options: TuningOptions) -> None:
        self.parameter, self._options = parameter, options
        self.first, self.tuned = parameter.values, parameter.values
        self.measured = np.full(len(self.first), math.nan)
        self.scale = 1e-12
        self._sightings = np.zeros(len(self.first))
        self._total = 0.0

    def observe(self, visit: Visit, iteration: int) -> None:
        options, parameter = self._options, self.parameter
        samples = parameter.samples(visit.evaluations[parameter.oracle], required=iteration == 1)
        feedback = Feedback(parameter.name, self.tuned.copy(), samples, math.nan, iteration)
        self._observed = feedback.observed(options.level if options.update == "quantile" else None)
        seen = ~np.isnan(self._observed)
        self._sightings += seen
        self._total += self._observed[seen].sum()
        count = self._sightings.sum()
        self._feedback = replace(feedback, running_mean=self._total / count if count else math.nan)
        self.measured = np.where(seen, self._observed, self.measured)
        self.scale = float(np.abs([self.scale, *self._observed[seen], *self.tuned]).max())

    def at_measures(self, hopeful: bool) -> Vector:
        """A full step. hopeful: entries that were never measured go back to their first values."""
        return np.where(
            np.isnan(self.measured), self.first if hopeful else self.tuned, self.measured
        )

    def move(self) -> Vector:
        """What the update h would add."""
        options, feedback, observed = self._options, self._feedback, self._observed
        if isinstance(options.update, str):
            falling = 1 / np.where(np.isnan(observed), feedback.iteration, self._sightings)
            step = falling if options.update == "falling" else options.step
            others = feedback.running_mean if options.unobserved == "mean" else math.nan
            return feedback.towards(observed, step, others) - self.tuned
        returned = options.update(feedback)
        try:
            values = np.array(returned, dtype=float).reshape(self.tuned.shape)
        except (TypeError, ValueError):
            values = np.array(math.nan)
        if not np.isfinite(values).all():
            raise InputError(
                f'The update of "{feedback.name}" returned {returned!r:.80}. '
                f"It must return {len(self.tuned)} finite numbers."
            )
        return values - self.tuned


class Tuning:
    """All parameters together. `details` is kept up to date for the result."""

    def __init__(self, parameters: list[Parameter], options: TuningOptions) -> None:
        self.parameters = [Tuned(each, options) for each in parameters]
        self._damping, self._damper = options.damping, Damper()
        self._gaps: deque[float] = deque(maxlen=6)
        self.pull = math.inf
        """The largest move that the update asks for, as a share of its parameter's size."""
        trajectory: dict[str, list[Any]] = {each.name: [] for each in parameters}
        self.details: dict[str, Any] = {"parameters": {}, "trajectory": trajectory, "damped_at": []}
        self.adopt([each.values for each in parameters])

    def observe(self, visit: Visit, estimate: float, iteration: int) -> None:
        for each in self.parameters:
            self.details["trajectory"][each.parameter.name].append(_shown(each.parameter))
            each.observe(visit, iteration)
        self._gaps.append(estimate - visit.cost)
        self._size = abs(visit.cost)
        self._moves = [each.move() for each in self.parameters]
        self._scales = np.concatenate([np.full(len(c.tuned), c.scale) for c in self.parameters])
        self.pull = float(np.abs(np.concatenate(self._moves) / self._scales).max())

    @property
    def at_rest(self) -> bool:
        """Sooner if the gap has stopped closing: what is left of it is beyond these parameters."""
        gaps, damped = self._gaps, self._damper.factor
        stuck = (
            len(gaps) == gaps.maxlen and np.ptp(gaps) <= 0.02 * abs(gaps[-1]) + 1e-9 * self._size
        )
        return self.pull * damped <= (2e-3 if stuck else 1e-6) or damped < 0.01

    def step(self, iteration: int) -> None:
        moved = zip(self.parameters, self._moves, strict=True)
        self.adopt([each.tuned + self._damper.factor * move for each, move in moved])
        if self._damping and self._damper.notices(np.concatenate(self._moves), self._scales):
            self.details["damped_at"].append(iteration)

    def adopt(self, values: list[Vector]) -> None:
        for each, own in zip(self.parameters, values, strict=True):
            each.tuned = each.parameter.values = own
            self.details["parameters"][each.parameter.name] = _shown(each.parameter)


def _shown(parameter: Parameter) -> Any:
    shaped = parameter.shaped()
    return shaped if isinstance(shaped, dict) else plain(shaped)
