"""Medians over seeds, and who won."""

import math
from typing import NamedTuple

import numpy as np

FACTOR = 1.5
STANDARD_ERRORS = 2
RULE = (
    "A run with no feasible point ranks last. The distance of a median is from the optimum or, "
    "where none is known, from the best value of any run (including long ones that do not "
    f"compete). A tie is two distances within a factor of {FACTOR} of each other, or both within "
    "1e-8 of the optimum's size (0.1 % for traffic, whose published values are that rough). On a "
    f"noisy problem, medians less than {STANDARD_ERRORS} standard errors of their difference "
    "apart also tie. The errors come from the seeds' median absolute deviation."
)


class Standing(NamedTuple):
    """A method's median cost over the seeds (lower is better), and its standard error."""

    method: str
    cost: float
    error: float = 0.0

    @classmethod
    def of(cls, method, scores, sign):
        costs = np.array([math.inf if score is None else sign * score for score in scores])
        median = float(np.median(costs))
        deviation = np.median(np.abs(costs - median)) if math.isfinite(median) else 0
        # In a normal sample σ is 1.48 of these deviations, and a median's error is 1.25 σ / √n.
        return cls(method, median, float(1.48 * 1.25 * deviation / math.sqrt(len(costs))))


def verdict(ours, theirs, least, precision, noisy):
    """least: the lowest cost known."""
    if ours.cost == theirs.cost:
        return "tie"
    near, far = sorted((ours.cost - least, theirs.cost - least))
    close = far <= max(FACTOR * near, precision * (abs(least) or 1))
    if close or (noisy and far - near < STANDARD_ERRORS * math.hypot(ours.error, theirs.error)):
        return "tie"
    return "win" if ours.cost < theirs.cost else "loss"
