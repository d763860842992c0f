"""IOH's pseudo-Boolean problems. IOH names no starting point, so all begin at zero."""

from functools import cached_property

import numpy as np

import sid

from contest_parts.case import OutsideCase, box_model
from contest_parts.encodings import Box

INSTANCE = 2
"""It flips a random set of the bits. In the first, the optimum is mostly a corner of ones."""


class PseudoBoolean(OutsideCase):
    sign = -1

    def __init__(self, kind, bits, budget=500):
        super().__init__(f"pbo-{kind}-{bits}", budget)
        self.kind, self.bits = kind, bits
        self.encoding = Box(np.zeros(bits), np.ones(bits), integer=True, start=np.zeros(bits))

    @cached_property
    def function(self):
        import ioh

        return ioh.get_problem(self.kind, INSTANCE, self.bits, ioh.ProblemClass.PBO)

    @cached_property
    def optimum(self):
        stated = self.function.optimum.y
        # What IOH states for MIS, in this instance, is worse than values that are reached.
        return stated if np.isfinite(stated) and self.kind != "MIS" else None

    def value(self, x):
        return self.function([round(bit) for bit in np.asarray(x).tolist()])

    def simulate(self, x, rng):
        return self.value(x), ()

    def problem(self):
        box = self.encoding
        model, x = box_model(box.lower, box.upper, box.integer, self.sign)
        return sid.Problem(model, [sid.Oracle(self.value, x)])


CASES = [
    PseudoBoolean("OneMax", 64),
    PseudoBoolean("LeadingOnes", 32),
    PseudoBoolean("OneMaxRuggedness2", 40),
    PseudoBoolean("OneMaxNeutrality", 48),
    PseudoBoolean("OneMaxEpistasis", 32),
    PseudoBoolean("IsingTorus", 36),
    PseudoBoolean("LABS", 25),
    PseudoBoolean("IsingRing", 40),
    PseudoBoolean("NQueens", 36),
    PseudoBoolean("MIS", 32),
    PseudoBoolean("ConcatenatedTrap", 30),
    PseudoBoolean("NKLandscapes", 25),
]
