"""Telling the user which coefficient strains a proof."""

from __future__ import annotations

from sid.formulation.formulation import Strain
from sid.methods.run import Run

ALWAYS_NAMED, NAMED_IF_OPEN = 1e5, 1e3
"""Ratios of a coefficient to the smallest beside it."""


def name_strain(run: Run, strain: Strain, gap: float) -> None:
    stuck = (run.gap is None or run.gap > max(gap, 1e-6)) and run.budget.spent < 1
    if strain.ratio >= (NAMED_IF_OPEN if stuck else ALWAYS_NAMED):
        run.note(
            f"Solvers lose precision over {strain.text}, which is {strain.ratio:.0e} times the "
            "numbers beside it. Make a penalty or big-M only as large as it must be."
        )
