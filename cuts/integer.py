"""The integer L-shaped cut."""

from __future__ import annotations

import math
from dataclasses import dataclass

from sid.core.cut import Box, Cut, CutPoint, distance_steps
from sid.core.errors import InputError


@dataclass(frozen=True)
class IntegerCut:
    """θ ≥ Q − α (Q − L) · Hamming(x, x̄), the integer L-shaped cut of Laporte and Louveaux.

    L is the oracle's `bound`, and Hamming(x, x̄) is the number of inputs that differ. All inputs
    must be integers. Liu's eq. 21, as printed, falls short of Q at x̄ when α < 1. This form follows
    from that paper's (6), and equals (21) at α = 1.

    alpha: α. The cut is valid only at 1. A smaller one also holds θ up at the neighbours of x̄.
    proven: for an oracle that only searches, take Q from the `bound` of its `Outcome`, and not from
        the value that it found.
    """

    alpha: float = 1.0
    proven: bool = False

    def __call__(self, at: CutPoint) -> list[Cut]:
        bound = needed_bound(at.oracle.name, at.bound, at.box)
        level = at.proven if self.proven else at.value
        if math.isinf(level):
            return []
        drop = self.alpha * at.sign * max(at.sign * (level - bound), 0)
        constant, steps = distance_steps(at.point, at.box)
        weighted = {step: -drop * weight for step, weight in steps.items()}
        valid = self.alpha == 1 and level == at.proven
        return [Cut(level - drop * constant, steps=weighted, valid=valid)]


def needed_bound(name: str, bound: float | None, box: Box) -> float:
    if not box.discrete:
        raise InputError(
            f'Integer cuts need oracle "{name}" to have integer inputs only. Use the method "sid".'
        )
    if bound is None:
        raise InputError(
            f'Integer cuts need oracle "{name}" to have a bound. Declare bound=, a value that it '
            'never beats, or use the method "sid".'
        )
    return bound
