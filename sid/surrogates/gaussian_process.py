"""A Gaussian process with a Matérn 5/2 kernel and a length scale for each feature."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack

from sid.core.shapes import Vector

LEAST_NOISE, MOST_NOISE = 1e-8, 1.0
"""The variance of what the kernel cannot explain, as a share of what it can."""
SCALE_SPREAD = 0.6
"""The prior's standard deviation of a log length scale about their common value."""
COMMON_SPREAD = 1.5
"""Likewise of that common value, about the points' typical distance."""
FIRST_STRIDE = 0.3
"""Of the climb of the likelihood, in logarithms."""


def _squared_distances(a: Vector, b: Vector) -> Vector:
    squares = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b) - 2 * (a @ b.T)
    return np.maximum(squares, 0, out=squares)


def _matern(squares: Vector) -> tuple[Vector, Vector]:
    """The correlations, and their slopes in the squared distance."""
    root = np.sqrt(5 * squares)
    decay = np.exp(-root)
    linear = (1 + root) * decay
    return linear + (5 / 3) * squares * decay, (-5 / 6) * linear


def _factor(matrix: Vector, noise: Vector) -> Vector:
    """The inverse of the Cholesky factor. Rounding may call for more noise than was asked."""
    while True:
        lower, failed = lapack.dpotrf(matrix + np.diag(noise), lower=1, clean=1)
        if not failed:
            return np.asarray(lapack.dtrtri(lower, lower=1)[0])
        noise = 10 * noise + 1e-10


@dataclass(frozen=True)
class Posterior:
    """The process given some points. One factorisation serves any number of outputs."""

    points: Vector
    lengths: Vector
    whitener: Vector

    def _centred(self, outputs: Vector) -> tuple[Vector, Vector]:
        """Each output's constant mean, and its whitened residuals."""
        ones, white = self.whitener.sum(axis=1), self.whitener @ outputs
        mean = ones @ white / (ones @ ones)
        return mean, white - np.outer(ones, mean)

    def misfit(self, outputs: Vector) -> Vector:
        """Each column's negative log likelihood, less a term that they all share."""
        variance = (self._centred(outputs)[1] ** 2).mean(axis=0)
        return 0.5 * len(outputs) * np.log(variance + 1e-300)

    def of(self, outputs: Vector) -> Prediction:
        """outputs: a column for each, and a row for each point."""
        mean, white = self._centred(outputs)
        return Prediction(self, mean, white, np.sqrt((white**2).mean(axis=0)))


@dataclass(frozen=True)
class Prediction:
    posterior: Posterior
    mean: Vector
    white: Vector
    amplitude: Vector

    def __call__(self, points: Vector) -> tuple[Vector, Vector]:
        """The outputs' means and standard deviations, with a row for each point."""
        known = self.posterior
        squares = _squared_distances(points / known.lengths, known.points / known.lengths)
        reach = _matern(squares)[0] @ known.whitener.T
        spread = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", reach, reach), 1e-12))
        return self.mean + reach @ self.white, np.outer(spread, self.amplitude)


class GaussianProcess:
    """Holds the length scales and the noise, which `tune` improves a little at each call."""

    def __init__(self, features: int) -> None:
        self._logs = np.append(np.zeros(features), math.log(1e-3))
        """Each length over the points' typical distance, then the noise."""

    def given(self, points: Vector, noise: Vector | float = 0.0) -> Posterior:
        """noise: further variance of each point, as a share of the process's."""
        lengths = _typical_distance(points) * np.exp(self._logs[:-1])
        correlations = _matern(_squared_distances(points / lengths, points / lengths))[0]
        own = np.full(len(points), math.exp(self._logs[-1]))
        return Posterior(points, lengths, _factor(correlations, own + noise))

    @property
    def relevance(self) -> Vector:
        """How fast the outputs change along each feature, beside the others."""
        return np.exp(self._logs[:-1].mean() - self._logs[:-1])

    def tune(self, points: Vector, outputs: Vector, steps: int) -> None:
        """Climb the posterior of the parameters by the signs of its gradient (Rprop)."""
        strides, before = np.full(len(self._logs), FIRST_STRIDE), np.zeros(len(self._logs))
        outputs = outputs[:, np.ptp(outputs, axis=0) > 0]
        for _ in range(steps if outputs.size else 0):
            gradient = self._gradient(points, outputs)
            strides *= np.where(gradient * before < 0, 0.5, 1.2)
            strides[-1] = max(strides[-1], FIRST_STRIDE)  # the noise spans many more decades
            self._logs += np.sign(gradient) * np.minimum(strides, 1.0)
            self._logs[-1] = np.clip(self._logs[-1], math.log(LEAST_NOISE), math.log(MOST_NOISE))
            before = gradient

    def _gradient(self, points: Vector, outputs: Vector) -> Vector:
        logs, noise = self._logs[:-1], math.exp(self._logs[-1])
        lengths = _typical_distance(points) * np.exp(logs)
        scaled = (points - points.mean(axis=0)) / lengths
        correlations, slopes = _matern(_squared_distances(scaled, scaled))
        whitener = _factor(correlations, np.full(len(points), noise))
        white = Posterior(points, lengths, whitener)._centred(outputs)[1]
        weights = whitener.T @ (white / np.sqrt((white**2).mean(axis=0) * white.shape[1]))
        surprise = weights @ weights.T - linalg.blas.dgemm(1.0, whitener, whitener, trans_a=True)
        pull = surprise * slopes
        spreads = pull.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, pull @ scaled)
        common = logs.mean()
        prior = (logs - common) / SCALE_SPREAD**2 + common / COMMON_SPREAD**2 / len(logs)
        return np.append(-2 * spreads - prior, 0.5 * noise * np.trace(surprise))


def _typical_distance(points: Vector) -> float:
    return math.sqrt(2 * float(points.var(axis=0).sum())) or 1.0


def log_expected_improvement(lead: Vector, spread: Vector) -> Vector:
    """log E[max(lead + spread · Z, 0)] for a standard normal Z, also far out in the tail."""
    spread = np.maximum(spread, 1e-12 * np.abs(lead) + 1e-300)
    z = np.maximum(lead / spread, -1e6)
    behind = np.minimum(z, -1e-9)
    mills = math.sqrt(math.pi / 2) * special.erfcx(-behind / math.sqrt(2))
    tail = np.log(np.maximum(1 + behind * mills, 0.5 / (1 + behind**2) / 2)) - behind**2 / 2
    ahead = np.maximum(z, 0)
    body = ahead * special.ndtr(ahead) * math.sqrt(2 * math.pi) + np.exp(-(ahead**2) / 2)
    return np.log(spread / math.sqrt(2 * math.pi)) + np.where(z < 0, tail, np.log(body))
