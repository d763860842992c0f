"""Slopes without probes: a local Bayesian regression on the points already evaluated."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg

from sid.core.shapes import Vector

MOST_POINTS = 400
EXPLORATION = 0.5
"""The share of the posterior's spread that a draw keeps."""


def fitted_changes(
    offsets: Vector,
    change_at: Callable[[int], float],
    rise: Vector,
    fall: Vector,
    guess: float,
    rng: np.random.Generator,
) -> tuple[Vector, Vector]:
    """A term's change for each input's rise and fall, drawn from the regression's posterior.

    Drawing, in place of taking the mean, explores the inputs of which little is known.

    offsets, change_at: other points less the anchor, and the term's change at each, by its row.
    guess: the size of a change, for when there are no points yet.
    """
    unit = np.maximum(np.maximum(rise, fall), 1e-300)
    moved = np.where(rise + fall > 0, offsets, 0) / unit
    distance = np.linalg.norm(moved, axis=1)
    nearest = np.argsort(distance, kind="stable")
    nearest = nearest[distance[nearest] > 0][: min(6 * len(unit) + 6, MOST_POINTS)]
    moved, distance = moved[nearest], distance[nearest]
    changes = np.array([change_at(row) for row in nearest.tolist()])
    size = float(np.sqrt(np.mean((changes / distance) ** 2))) if changes.any() else guess
    curved = ((rise > 0) & (fall > 0)) | (np.abs(moved) > 1).any(axis=0)
    prior = np.concatenate([np.ones(len(unit)), 0.3 * curved])
    features = np.hstack([moved, moved**2]) * prior
    # What the model leaves out, interactions above all, grows with the distance.
    error = 0.05 * distance**2 + 1e-3
    draw = rng.standard_normal(len(prior)) * EXPLORATION
    if len(changes):
        noisy = changes / size + EXPLORATION * error * rng.standard_normal(len(error))
        used = np.flatnonzero(prior)
        scaled = features[:, used] / error[:, None]
        precision = np.einsum("ij,ik->jk", scaled, scaled)  # BLAS threads stall on a busy machine
        precision += np.eye(len(used)) * (1 + 1e-12 * precision.max())
        surprise = (noisy - features @ draw) / error
        draw[used] += linalg.cho_solve(linalg.cho_factor(precision), surprise @ scaled)
    slope, curve = np.split(size * prior * draw, 2)
    ahead, behind = rise / unit, fall / unit
    return slope * ahead + curve * ahead**2, -slope * behind + curve * behind**2
