"""What the searches share: their moves, how far they have come, and when they are over."""

from __future__ import annotations

from collections.abc import Iterator

from sid.engine.run import Run
from sid.master.landscape import Landscape, SpaceLandscape
from sid.master.model_landscape import ModelLandscape

WASTE = 2000
"""Nothing is left to try after this many points that were simulated before."""
WORTH = 100
"""How many of those a new simulation makes up for."""


def landscape_of(run: Run, lenient: bool = False) -> Landscape:
    if (space := run.problem.space) is not None:
        return SpaceLandscape(space, run.rng)
    return ModelLandscape(run.master, run.rng, lenient)


class Schedule:
    """Yields the progress, from 0 to 1, before each step: by the run's limits if it has any,
    else through `steps` steps.

    width: the points of one step.
    """

    def __init__(self, run: Run, landscape: Landscape, steps: float, width: int = 1) -> None:
        self._landscape, self._steps, self._width = landscape, steps, width
        self._budget, self.idle = run.budget, 0
        """Points since the last simulation."""

    def __iter__(self) -> Iterator[float]:
        budget, step, waste = self._budget, 0, 0
        while waste < WASTE and (budget.limited or step < self._steps):
            if step and self._landscape.single:
                return
            budget.check()
            spent = budget.replications
            self._landscape.progress = budget.spent if budget.limited else step / self._steps
            yield self._landscape.progress
            self.idle = self.idle + self._width if budget.replications == spent else 0
            waste = max(waste + (self._width if self.idle else -WORTH), 0)
            step += 1
