"""A (1+1) evolutionary algorithm and simulated annealing, on the encoding's own moves."""

from collections import deque
from statistics import median

import numpy as np

from contest_parts.encodings import Gated

FIRST_STEP, LEAST_STEP, MOST_STEP = 0.2, 1e-9, 0.5
HOT, COLD = 0.3, 0.01
"""The first and last temperature, as shares of the typical recent step uphill."""
STUCK = 300
"""After this many repeats in a row, every neighbour has probably been seen."""


def one_plus_one(objective):
    """One or more moves at a time; on a continuous box, a Gaussian step in all inputs."""
    box, rng, step = objective.box, objective.rng, FIRST_STEP
    point, merit = objective.start, objective.merit(objective.start)
    all_at_once, repeats = box.continuous and not isinstance(box, Gated), 0
    while True:
        child, left = point, objective.left
        if all_at_once:
            child = box.snap(point + step * box.width * rng.standard_normal(box.size))
        else:
            for _ in range(max(1, rng.binomial(box.size, 1 / box.size)) + repeats // STUCK):
                child = box.move(child, rng, step)
        child_merit = objective.merit(child)
        repeats = repeats + 1 if objective.left == left else 0
        step = _adapted(step, box, point, child, child_merit < merit)
        if child_merit <= merit:
            point, merit = child, child_merit


def annealing(objective):
    box, rng, step = objective.box, objective.rng, FIRST_STEP
    point, merit = objective.start, objective.merit(objective.start)
    uphill, repeats = deque(maxlen=50), 0
    while True:
        child, left = box.move(point, rng, step), objective.left
        child_merit = objective.merit(child)
        repeats = repeats + 1 if objective.left == left else 0
        accepted = child_merit <= merit
        if not accepted:
            uphill.append(child_merit - merit)
            share = COLD * (HOT / COLD) ** (objective.left / objective.points)
            reheating = 1 + 10 * repeats / STUCK  # repeats do not advance the schedule
            accepted = child_merit - merit < share * reheating * median(uphill) * rng.exponential()
        step = _adapted(step, box, point, child, child_merit < merit)
        if accepted:
            point, merit = child, child_merit


def _adapted(step, box, point, child, improved):
    """The one-fifth success rule, for moves that changed continuous numbers alone."""
    changed = point != child
    if not changed.any() or (changed & box.integer).any():
        return step
    step *= np.exp((improved - 0.2) / np.sqrt(1 + (~box.integer).sum()))
    return FIRST_STEP if step < LEAST_STEP else min(step, MOST_STEP)
