"""How far the inputs step."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.master.inputs import Inputs
from sid.methods.default.annealer import Annealer

FIRST_STEP = 1 / 8
"""Of an input's range."""
FINEST_STEP = 1e-5
NARROW = 20
"""An integer with at most this range always moves by single steps."""


class Geometry(Inputs):
    def __init__(self, run: Run) -> None:
        super().__init__(run.master, run.rng)
        self.annealer = Annealer(run) if Annealer.suits(run.model.program) else None

    def first_steps(self) -> Vector:
        return self.rounded(FIRST_STEP * self.span)

    def rounded(self, steps: Vector) -> Vector:
        """Steps that are whole for integers, and neither vanish nor leave the range."""
        steps = np.clip(steps, FINEST_STEP * self.span, self.span / 2)
        whole = np.where(self.span > NARROW, np.maximum(np.round(steps), 1), 1)
        return np.where(self.integer, whole, steps)
