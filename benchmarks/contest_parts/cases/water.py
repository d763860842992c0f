"""Pipe sizing. The peers choose a size number for each pipe, starting from the widest."""

from functools import cached_property

import numpy as np

import sid
from sid.instances import bundled

import harness
from contest_parts.case import SharedCase
from contest_parts.encodings import Box

PENALTY_SHARE = 0.01
"""Of the dearest plan's cost, for each metre of missing pressure."""


class Water(SharedCase):
    def __init__(self, network, budget, min_pressure, lowest_only=False, public=True):
        super().__init__(network + "-lowest" * lowest_only, budget)
        self.network, self.min_pressure, self.lowest_only = network, min_pressure, lowest_only
        self.files = (f"water/{network}.inp",) if public else ()
        self.path = harness.DATA / self.files[0] if public else bundled(f"{network}.inp")

    def problem(self):
        settings = {"min_pressure": self.min_pressure, "lowest_only": self.lowest_only}
        return sid.models.load(self.path, "water", **settings)

    @cached_property
    def instance(self):
        from sid.models import water

        return water.read(self.path)

    @cached_property
    def hydraulics(self):
        from sid.models import water

        return water.Hydraulics(self.instance.network)

    @cached_property
    def costs(self):
        return self.instance.costs

    @cached_property
    def optimum(self):
        return harness.published("water").get(self.network) if self.files else None

    @cached_property
    def penalty(self):
        return PENALTY_SHARE * self.costs[:, -1].sum()

    @cached_property
    def encoding(self):
        pipes, sizes = self.costs.shape
        widest = np.full(pipes, sizes - 1)
        return Box(0 * widest, widest, integer=True, start=widest)

    def simulate(self, x, rng):
        sizes = x.astype(int)
        pressure = self.hydraulics(self.instance.diameters[sizes])
        missing = self.min_pressure - (
            pressure.min(keepdims=True) if self.lowest_only else pressure
        )
        return self.costs[np.arange(len(sizes)), sizes].sum(), missing

    def score_result(self, result):
        diameters = [pipe["diameter"] for pipe in result.solution["pipes"]]
        return self.score(np.searchsorted(self.instance.diameters, diameters))
