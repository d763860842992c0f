"""A quadratic model about a centre, with the least change in its Hessian (after Powell).

Powell interpolates a few chosen points. Here every nearby point counts, but is trusted less the
further off it is, since what a quadratic leaves out grows with the cube of the distance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sid.core.shapes import Vector

SLOPE = 30.0
"""How much larger than the change in curvature the slopes are expected to be, at distance 1."""
SEPARABLE = 1.0
"""The prior's further weight on the Hessian's diagonal."""
CUBIC = (1e-7, 3e-3, 3e-2, 0.3)
"""The sizes of the third-order term that are tried, beside the second-order one."""


@dataclass(frozen=True)
class Quadratic:
    """Output k changes by slopes[k] · s + s · hessians[k] · s / 2 over a step s.

    doubt: the covariance of the first output's slopes.
    """

    slopes: Vector
    hessians: Vector
    doubt: Vector

    def __call__(self, step: Vector) -> Vector:
        return (self.slopes + 0.5 * self.hessians @ step) @ step

    def gradients(self, step: Vector) -> Vector:
        return self.slopes + self.hessians @ step


def fitted(steps: Vector, changes: Vector, before: Vector, errors: Vector) -> Quadratic:
    """steps, changes: the other points and their outputs, less the centre's.

    before: the earlier Hessians. errors: the standard error of each point's first output.
    """
    inner, squares = steps @ steps.T, steps**2
    prior = SLOPE**2 * inner + (inner**2 + SEPARABLE * squares @ squares.T) / 4
    sizes, lengths = np.sqrt(np.diag(prior)), np.sqrt(np.diag(inner))
    bent = 0.5 * np.einsum("ikj,ij->ik", np.tensordot(steps, before, (1, 1)), steps)
    options = [(changes - kept * bent) / sizes[:, None] for kept in (1, 0)]
    usual = float(np.median(np.abs(options[1][:, 0]))) or 1.0
    noise = 1e-14 + (errors / sizes / usual) ** 2
    best = None
    for cubic in CUBIC:
        covariance = prior / np.outer(sizes, sizes) + np.diag(
            noise + (cubic * lengths**3 / sizes) ** 2
        )
        lower, failed = linalg.lapack.dpotrf(covariance, lower=1, clean=1)
        for kept, residuals in zip((1, 0), [] if failed else options, strict=False):
            white = linalg.solve_triangular(lower, residuals[:, 0], lower=True, check_finite=False)
            variance = float(white @ white) / len(white) + 1e-300
            misfit = 0.5 * len(white) * np.log(variance) + np.log(np.diag(lower)).sum()
            if best is None or misfit < best[0]:
                best = misfit, lower, kept, residuals, variance
    if best is None:
        size = steps.shape[1]
        return Quadratic(np.zeros((changes.shape[1], size)), 0 * before, np.eye(size))
    _, lower, kept, residuals, variance = best
    weights = linalg.cho_solve((lower, True), residuals, check_finite=False) / sizes[:, None]
    hessians = kept * before + 0.5 * (steps.T * weights.T[:, None, :]) @ steps
    diagonal = np.arange(steps.shape[1])
    hessians[:, diagonal, diagonal] += 0.5 * SEPARABLE * weights.T @ squares
    seen = SLOPE * linalg.solve_triangular(lower, steps / sizes[:, None], lower=True)
    doubt = variance * SLOPE**2 * (np.eye(steps.shape[1]) - seen.T @ seen)
    return Quadratic(SLOPE**2 * weights.T @ steps, hessians, doubt)
