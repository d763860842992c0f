"""The Gaussian process of the history near a point, and what it expects of other points."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from sid.core.shapes import Indices, Vector
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.state import State
from sid.surrogates.gaussian_process import GaussianProcess, Posterior, log_expected_improvement
from sid.surrogates.threads import one_thread
from sid.surrogates.warp import Warp

Score = Callable[[Vector], Vector]
"""Of rows of points. Higher is more promising."""
FEWEST = 4
"""Points, from which anything can be learnt."""


class Surrogate:
    def __init__(self, state: State) -> None:
        self._state = state
        self._process = GaussianProcess(len(state.structure.feature_units))
        self._tuned_at, self._softness = 0, 1.0

    def _features(self, points: Vector) -> Vector:
        structure = self._state.structure
        return structure.features(points) / structure.feature_units

    def _near(self, point: Vector, grain: float = 0.0) -> tuple[Indices, Vector]:
        """The window's rows, and their levels with refusals taken as the worst."""
        archive = self._state.archive
        rows = archive.nearest(point, tuning.WINDOW, np.minimum(self._process.relevance, 1), grain)
        levels = archive.levels[rows]
        return rows, np.where(np.isnan(levels), np.nan_to_num(np.fmax.reduce(levels)), levels)

    def _posterior(self, rows: Indices, outputs: Vector) -> Posterior:
        """outputs: those to which the length scales are tuned."""
        archive, sample = self._state.archive, self._state.sample
        features = archive.features[rows] / self._state.structure.feature_units
        if archive.added - self._tuned_at > tuning.RETUNING * len(rows) and len(rows) >= FEWEST:
            self._tuned_at = archive.added
            self._process.tune(features, outputs, tuning.TUNING_STEPS)
        noise = tuning.SMALLER_SAMPLE_NOISE * np.maximum(sample / archive.samples[rows] - 1, 0)
        return self._process.given(features, noise)

    def changes(self, anchor: Vector, points: Vector) -> Vector:
        """A draw of every term's change from the anchor to each point."""
        with one_thread():
            rows, levels = self._near(anchor)
            levels = np.broadcast_to(levels, (len(rows), len(self._state.terms.owners)))
            predict = self._posterior(rows, levels[:, :FEWEST]).of(levels)
            means, spreads = predict(self._features(np.vstack([anchor, points])))
        if len(rows) < FEWEST:  # any direction will do
            spreads = np.ones_like(spreads) * np.abs(levels[0]) / max(len(points), 1)
        draws = self._state.rng.standard_normal((len(points), 1))
        return means[1:] - means[0] + tuning.SURROGATE_DOUBT * spreads[1:] * draws

    def promise(self, centre: Visit, grain: float) -> Score:
        """The log of the expected gain on the centre, times the chance of being feasible. While the
        centre misses a requirement, the gain is in how far it does."""
        state, program = self._state, self._state.run.model.program
        rows, levels = self._near(centre.point, grain)
        values, limits = self._aims(rows, levels, seeking=centre.violation > 0)
        tightest = limits.max(axis=1, initial=-np.inf if limits.size else 0)
        posterior = self._posterior(
            rows, np.column_stack([Warp.of(values, self._softness)(values), tightest])
        )
        warp = Warp.likeliest(values, posterior)
        self._softness = warp.softness
        predict = posterior.of(np.column_stack([warp(values), limits]))
        goal = (
            min(centre.violation, values.max())
            if centre.violation
            else state.terms.merit(centre)[2]
        )

        def score(points: Vector) -> Vector:
            means, spreads = predict(self._features(points))
            room = goal - (points @ program.cost + program.offset) * (not centre.violation)
            spread = spreads[:, 0] + 1e-9 * state.rng.random(len(points))  # which breaks ties
            gain = log_expected_improvement(warp(room) - means[:, 0], spread) + np.log(
                warp.unit(room)
            )
            chances = special.log_ndtr(-means[:, 1:] / np.maximum(spreads[:, 1:], 1e-12))
            return np.asarray(gain + chances.min(axis=1, initial=0.0))

        return score

    def _aims(self, rows: Indices, levels: Vector, seeking: bool) -> tuple[Vector, Vector]:
        """What to lower at each point, and a column for each thing to keep below 0."""
        terms, refused = self._state.terms, np.isnan(self._state.archive.levels[rows, 0])
        excess = levels[:, terms.size :]
        if seeking:
            values, limits = np.maximum(excess, 0).sum(axis=1) + refused, excess[:, :0]
        else:
            excess = excess[:, excess.max(axis=0) > -np.ptp(excess, axis=0)]  # those within reach
            # This keeps the sign, and tames the far misses.
            values, limits = (
                terms.share(levels),
                np.arcsinh(excess / (np.median(np.abs(excess), axis=0) + 1e-12)),
            )
        return values, np.column_stack([limits, refused - 0.5]) if refused.any() else limits
