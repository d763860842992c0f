"""What the simulation only estimates: a packing's exact probability, and the best one known."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sid.models.knapsack.hypoexponential import Tail, tail
from sid.models.knapsack.instance import Instance, Packing, greedy, with_rounding

_SCORES = np.linspace(-3, 3, 13)
_NODES = 2000
_LEAST_GAIN = 1e-9  # above the error of a probability


def probability(instance: Instance, chosen: Iterable[Any]) -> float:
    """The probability that the chosen items' return reaches the threshold, within 10⁻⁹.

    It does not check that they fit.

    chosen: the items' ids, or a 0 or 1 for every item.
    """
    return tail(instance.mean[instance.packing(chosen)], instance.threshold)


def best_known(instance: Instance) -> list[str]:
    """The ids of the best packing that a search on the exact probability finds. It is no proof."""
    exact = Tail(instance.mean, instance.threshold)
    found = (_climb(instance, exact, start) for start in _starts(instance))
    return instance.ids(max(found, key=exact.of))


def _starts(instance: Instance) -> Iterator[Packing]:
    """The greedy packing, then those that maximise mean − z × deviation, for a range of z.

    The deviation is replaced by its tangent in the variance, which leaves a plain knapsack.
    """
    from scipy.optimize import LinearConstraint, milp

    first = greedy(instance.weight, instance.mean, instance.capacity)
    yield first
    mean = instance.mean / np.linalg.norm(instance.mean[first])  # in deviations
    for z in _SCORES:
        solved = milp(
            z / 2 * mean**2 - mean,
            integrality=1,
            bounds=(0, 1),
            constraints=LinearConstraint(instance.weight, ub=instance.capacity),
            options={"node_limit": _NODES},
        )
        if solved.x is not None:
            packing = solved.x > 0.5
            if instance.weight @ packing <= with_rounding(instance.capacity):
                yield packing


def _climb(instance: Instance, exact: Tail, start: Packing) -> Packing:
    """Make the best addition or swap until none helps. One matrix product rates them all."""
    # A last item of no weight and no return, always packed, makes an addition a swap.
    factors = np.vstack([exact.factors, np.ones_like(exact.weights)])
    weight, packing = np.append(instance.weight, 0), np.append(start, True)
    while not packing.all():
        inside, outside = np.flatnonzero(packing), np.flatnonzero(~packing)
        terms = exact.weights * factors[inside].prod(axis=0)
        gain = (terms.sum() - (terms / factors[inside]) @ factors[outside].T).real
        room = with_rounding(instance.capacity) - weight @ packing
        gain[weight[outside] - weight[inside, None] > room] = 0
        if gain.max() < _LEAST_GAIN:
            break
        dropped, added = np.unravel_index(gain.argmax(), gain.shape)
        packing[inside[dropped]] = False
        packing[outside[added]] = packing[-1] = True
    return packing[:-1]
