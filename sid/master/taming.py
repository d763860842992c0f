"""Valid cuts with huge coefficients, weakened only where it does not matter.

A penalty or a big-M gives cuts whose slopes dwarf the costs, and a solver cannot be trusted with
those. What they say is that some points are very bad, and a smaller number says so just as well.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sid.core.cut import Box, Cut
from sid.core.shapes import Vector


def steepness(cut: Cut, steps: Vector) -> float:
    """The most that the cut changes when one input moves by its step."""
    slopes = 0.0 if cut.slopes is None else float(np.abs(cut.slopes * steps).max())
    return max(slopes, *map(abs, cut.steps.values()), 0.0)


def tightened(cut: Cut, box: Box, sign: int, floor: float) -> Cut:
    """Where one step of an integer takes the cut below `floor` from anywhere, a slope that just
    does so is enough. At whole points, the larger of the cut and the floor stays as it was."""
    if cut.slopes is None:
        return cut
    slopes = sign * cut.slopes
    summit = np.where(slopes > 0, box.upper, box.lower)
    stepped = sum(max(sign * weight, 0) for weight in cut.steps.values())
    room = max(sign * cut.constant + float(slopes @ summit) + stepped - sign * floor, 0.0)
    reduced = np.where(box.integer, np.clip(slopes, -room, room), slopes)
    constant = cut.constant + sign * float((slopes - reduced) @ summit)
    return replace(cut, constant=constant, slopes=sign * reduced)


def damped(cut: Cut, floor: float, share: float) -> Cut:
    """The mixture of the cut and θ ≥ floor, which is valid if both are."""
    return replace(
        cut,
        constant=floor + share * (cut.constant - floor),
        slopes=None if cut.slopes is None else share * cut.slopes,
        steps={step: share * weight for step, weight in cut.steps.items()},
    )
