"""Random values around a model's means, chosen by config."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from sid.core.errors import InputError
from sid.core.options import Options
from sid.core.shapes import Vector
from sid.instances.table import Column, TableSettings, naming_unread, read_table

__all__ = ["Distribution", "Sampler"]

Sampler = Callable[[Generator, int], Vector]
"""A function `sample(rng, count)` that returns `count` draws, each in the shape of the means."""


class Distribution(Options):
    """How a random quantity varies. Every choice is scaled to the means that a model gives it.

    name: "lognormal", or any distribution of `scipy.stats` that is never negative.
    variance: for the log-normal, the factor k in Var = k × mean. 0 is no randomness.
    parameters: for a distribution of `scipy.stats`, its parameters by name, such as `{"a": 4}`.
    observations: a table of observed values to draw from, in place of a named distribution. Each is
        divided by their mean.
    column: the header of their column, or its position from 1. By default it is the first.
    """

    name: str = "lognormal"
    variance: float = Field(default=1.0, ge=0)
    parameters: dict[str, float] = Field(default_factory=dict)
    observations: Path | None = None
    column: str | int | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.observations is not None:
            kind, keys = "observations", {"observations", "column"}
        elif self.name == "lognormal":
            kind, keys = "the log-normal", {"name", "variance"}
        else:
            kind, keys = f'"{self.name}"', {"name", "parameters"}
            self._from_scipy()
        for key in sorted(self.model_fields_set - keys):
            raise ValueError(f"{key} does not apply to {kind}. Remove it.")
        return self

    @property
    def random(self) -> bool:
        """Whether it has any randomness."""
        return self.observations is not None or self.name != "lognormal" or self.variance > 0

    def sampler(self, means: ArrayLike) -> Sampler:
        """Return a `Sampler` of values around these `means`."""
        centre = np.array(means, dtype=float)
        if self.observations is not None:
            observed = _observed(self.observations, self.column)
            return partial(_resampled, observed / observed.mean(), centre)
        if self.name != "lognormal":
            law = self._from_scipy()
            return partial(_scaled, law, centre / law.mean())
        spread = np.sqrt(np.log1p(self.variance / np.where(centre > 0, centre, math.inf)))
        return partial(_lognormal, centre, spread)

    def _from_scipy(self) -> Any:
        from scipy import stats

        family = getattr(stats, self.name, None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            usual = ("lognormal", "expon", "gamma", "poisson", "triang", "uniform", "weibull_min")
            raise InputError(
                f"{InputError.unknown('distribution', self.name, usual)} Or any in scipy.stats."
            )
        try:
            law = family(**self.parameters)
        except TypeError:
            needed = family.shapes or "none but loc and scale"
            raise InputError(f'"{self.name}" takes these parameters: {needed}.') from None
        if not (0 < law.mean() < math.inf and law.support()[0] >= 0):
            raise InputError(
                f'"{self.name}" with parameters {self.parameters} must have a finite mean and no '
                'negative values. Change them, or take "gamma" or "truncnorm".'
            )
        return law


def _observed(path: Path, column: str | int | None) -> Vector:
    settings = TableSettings(columns={"observation": column or 1})
    with naming_unread():
        table = read_table(path, [Column("observation")], settings)
        values = table.numbers("observation", minimum=0)
        if column:
            table.skip(*table.unused)
    if not values.any():
        raise InputError(f"{path} has no observation above 0. Check the column.")
    return values


def _lognormal(means: Vector, spread: Vector, rng: Generator, count: int) -> Vector:
    return means * np.exp(spread * rng.standard_normal((count, *means.shape)) - spread**2 / 2)


def _scaled(law: Any, scales: Vector, rng: Generator, count: int) -> Vector:
    return scales * law.rvs((count, *scales.shape), random_state=rng)


def _resampled(ratios: Vector, means: Vector, rng: Generator, count: int) -> Vector:
    return means * rng.choice(ratios, (count, *means.shape))
