"""The tail of a sum of independent exponentials, from its Laplace transform.

The textbook formula divides by differences of rates, and loses every digit on a few dozen items.
The transform, Π 1 / (1 + mean·s), has no such differences. Abate and Whitt's Euler algorithm
inverts it within 1e-9, at a cost that does not depend on how far the means are apart.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sid.models.common.arrays import Vector

_DAMPING = 24.0  # aliasing errs by exp(−24), and rounding by exp(12) × machine precision
_AVERAGED = 30  # the partial sums that Euler summation averages


class Tail:
    """P(sum ≥ threshold) = `weights` · (1 − transform), for any subset of `means`.

    factors: a row for each mean. The product of a subset's rows is its transform.
    """

    def __init__(self, means: Vector, threshold: float) -> None:
        # A sum of n terms can be as narrow as 1/√n of its mean, which takes √n frequencies.
        plain = 20 + 5 * math.isqrt(len(means))
        k = np.arange(plain + _AVERAGED)
        nodes = _DAMPING / 2 + 1j * math.pi * k
        averaged = special.bdtrc(np.arange(_AVERAGED), _AVERAGED, 0.5)
        shares = np.concatenate([[0.5], np.ones(plain - 1), averaged])
        self.weights = math.exp(_DAMPING / 2) * (-1.0) ** k * shares / nodes
        self.factors = np.asarray(1 / (1 + np.outer(means / threshold, nodes)), dtype=complex)

    def of(self, subset: NDArray[np.bool_]) -> float:
        transform = self.factors[subset].prod(axis=0)
        return min(max(float((self.weights @ (1 - transform)).real), 0.0), 1.0)


def tail(means: Vector, threshold: float) -> float:
    return Tail(means, threshold).of(means > 0)


def threshold_for(means: Vector, probability: float) -> float:
    """The value that the sum reaches with this probability."""
    from scipy.optimize import brentq

    total = means.sum()
    return float(total * brentq(lambda share: tail(means, share * total) - probability, 1e-9, 50))
