"""Buffer allocation: whole numbers with a fixed sum, and a noisy throughput."""

import numpy as np
import pyomo.environ as pyo
from numba import njit

import sid

from contest_parts.case import SharedCase, box_model
from contest_parts.encodings import Total

PARTS, WARM_UP = 600, 100


class Buffers(SharedCase):
    """Maximise the parts made in 100 units of time by a line whose machines block each other."""

    sign, replications, scoring_sample = -1, 10, 1000

    def __init__(self, machines, places, budget):
        super().__init__(f"buffers-{machines}", budget)
        rng, self.places = np.random.default_rng([2, machines]), places
        self.mean, self.spread = rng.uniform(0.7, 1.1, machines), rng.uniform(0.2, 1.1, machines)
        self.encoding = Total(np.zeros(machines - 1), np.full(machines - 1, places // 2), places)

    def throughput(self, buffers, rng):
        normal = rng.standard_normal((PARTS, len(self.mean)))
        work = self.mean * np.exp(self.spread * normal - self.spread**2 / 2)
        finished = _finishing_times(work, np.rint(buffers).astype(np.int64))
        return 100 * (PARTS - WARM_UP) / (finished[-1] - finished[WARM_UP - 1])

    def simulate(self, x, rng):
        return self.throughput(x, rng), ()

    def problem(self):
        box = self.encoding
        model, x = box_model(box.lower, box.upper, box.integer, self.sign)
        model.places = pyo.Constraint(expr=sum(x) == self.places)
        self.throughput(box.start, np.random.default_rng(0))  # compile before any clock starts
        return sid.Problem(model, [sid.Oracle(self.throughput, x, replications=self.replications)])


@njit(cache=True)
def _finishing_times(work, buffers):
    """A part leaves a machine when it is done and there is room for it downstream."""
    parts, machines = work.shape
    leaves = np.zeros((parts, machines))
    for part in range(parts):
        for machine in range(machines):
            arrived = leaves[part, machine - 1] if machine else 0.0
            free = leaves[part - 1, machine] if part else 0.0
            done = max(arrived, free) + work[part, machine]
            if machine < machines - 1 and part > buffers[machine]:
                done = max(done, leaves[part - buffers[machine] - 1, machine + 1])
            leaves[part, machine] = done
    return leaves[:, -1]
