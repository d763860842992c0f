"""The best step of a quadratic model within the unit ball and further limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from sid.core.shapes import Vector
from sid.surrogates.quadratic import Quadratic


class Polytope(NamedTuple):
    """lower ≤ matrix · s ≤ upper."""

    matrix: Vector
    lower: Vector
    upper: Vector

    def within_reach(self, radius: float) -> Polytope:
        """The rows that a step of this length could break, each of unit length."""
        lengths = np.linalg.norm(self.matrix, axis=1)
        kept = (lengths > 0) & (np.minimum(self.upper, -self.lower) < radius * lengths)
        lengths = lengths[kept]
        return Polytope(
            self.matrix[kept] / lengths[:, None],
            self.lower[kept] / lengths,
            self.upper[kept] / lengths,
        )


def ball_minimum(slopes: Vector, hessian: Vector, radius: float) -> Vector:
    """The step of at most this length that lowers the model most (Moré and Sorensen's problem)."""
    values, vectors = np.linalg.eigh(hessian)
    pulls, scale = vectors.T @ slopes, np.abs(values).max() + np.linalg.norm(slopes) / radius
    if not scale:
        return np.zeros(len(slopes))
    shift = max(-values[0], 0) + 1e-14 * scale
    step = -pulls / (values + shift)
    if values[0] < -1e-10 * scale and (length := np.linalg.norm(step)) < radius:
        step[0] += np.copysign(np.sqrt(radius**2 - length**2), step[0])
    for _ in range(50):  # Newton's method on the reciprocal of the length
        if (length := np.linalg.norm(step)) <= radius * (1 + 1e-6):
            break
        shift += (length / radius - 1) * length**2 / (step**2 / (values + shift)).sum()
        step = -pulls / (values + shift)
    return np.asarray(vectors @ step)


def constrained_minimum(
    model: Quadratic, polytope: Polytope, excess: Vector, margin: float
) -> Vector:
    """Lower the first output, and keep `excess` plus each other one below 0. Where some excess is
    above 0 already, lower that instead. Equations may lead out of the ball, at no cost to it.

    margin: the share of a limit's largest change by which a step stays inside it, if it can.
    """
    matrix, lower, upper = polytope = polytope.within_reach(3.0)
    equal = upper - lower < 1e-6
    origin: Vector = np.zeros(matrix.shape[1])
    basis = np.eye(matrix.shape[1])
    if equal.any():
        origin, basis = (
            linalg.lstsq(matrix[equal], lower[equal])[0],
            linalg.null_space(matrix[equal]),
        )
    if not basis.size:
        return origin
    free = ball_minimum(
        basis.T @ model.gradients(origin)[0], basis.T @ model.hessians[0] @ basis, 1.0
    )
    step = origin + basis @ free
    inside = ((matrix @ step >= lower) & (matrix @ step <= upper)) | equal
    if inside.all() and (excess + model(step)[1:] <= 0).all() and (excess <= 0).all():
        return step
    return origin + basis @ _by_sqp(
        model, Polytope(*(each[~equal] for each in polytope)), excess, margin, origin, basis
    )


def _by_sqp(
    model: Quadratic,
    polytope: Polytope,
    excess: Vector,
    margin: float,
    origin: Vector,
    basis: Vector,
) -> Vector:
    scales = np.abs(model.slopes).max(axis=1) + np.abs(model.hessians).max(axis=(1, 2)) + 1e-300
    weights = np.append(not (excess > 0).any(), excess > 0) * 1.0
    weights /= weights @ scales
    kept = 1 + np.flatnonzero(excess <= 0)
    ceilings = np.maximum(-excess[kept - 1] / scales[kept] - margin, 0)
    sides = np.vstack([polytope.matrix, -polytope.matrix])
    ends = np.concatenate([polytope.lower, -polytope.upper]) - sides @ origin
    sides, ends = sides[ends > -1] @ basis, ends[ends > -1]

    def slacks(free: Vector) -> Vector:
        limits = ceilings - model(origin + basis @ free)[kept] / scales[kept]
        return np.concatenate([[1 - free @ free], sides @ free - ends, limits])

    def slopes(free: Vector) -> Vector:
        limits = model.gradients(origin + basis @ free)[kept] / scales[kept, None]
        return np.vstack([-2 * free, sides, -limits @ basis])

    def aim(free: Vector) -> tuple[float, Vector]:
        step = origin + basis @ free
        return float(weights @ model(step)), weights @ model.gradients(step) @ basis

    start, options = np.zeros(basis.shape[1]), {"maxiter": 40, "ftol": 1e-12}
    limits = {"type": "ineq", "fun": slacks, "jac": slopes}
    found = optimize.minimize(
        aim, start, jac=True, method="SLSQP", constraints=limits, options=options
    ).x
    return np.asarray(found / max(np.linalg.norm(found), 1) if np.isfinite(found).all() else start)
