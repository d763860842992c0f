"""Simulated annealing, with temperatures that follow the problem's own scale."""

from __future__ import annotations

import math
from collections import deque
from statistics import median
from typing import ClassVar

from pydantic import Field, PositiveInt

from sid.core.options import Options
from sid.core.result import Status
from sid.engine.run import Run
from sid.engine.schedule import Schedule, landscape_of


class Annealing(Options):
    """Simulated annealing: accept a worsening Δ with probability exp(−Δ / T).

    Its name is "annealing", and it proves nothing. The temperature T is a share of the median of
    the last 60 worsenings, so it needs no unit. The share falls geometrically as the run's limits
    are used up.

    hot: the share at the start.
    cold: the share at the end.
    steps: the length of a run that has no limit. By default it grows with the number of inputs.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "annealing"

    hot: float = Field(default=0.3, gt=0)
    cold: float = Field(default=0.005, gt=0)
    steps: PositiveInt | None = None

    def search(self, run: Run) -> Status:
        landscape = landscape_of(run)
        (current,) = run.assess([run.starts[0] if run.starts else landscape.start()])
        worsenings: deque[float] = deque(maxlen=60)
        schedule = Schedule(run, landscape, self.steps or min(200 + 100 * landscape.size, 20_000))
        for progress in schedule:
            frozen = schedule.idle > 0 and schedule.idle % (20 + 4 * landscape.size) == 0
            step = landscape.perturb if frozen else landscape.mutated
            (visit,) = run.assess([step(current.point)])
            worse = visit.cost - current.cost
            if frozen or visit.rank <= current.rank:
                current = visit
            elif visit.rank[:2] == current.rank[:2] and math.isfinite(worse):
                worsenings.append(worse)
                temperature = median(worsenings) * self.hot * (self.cold / self.hot) ** progress
                if run.rng.random() < math.exp(-worse / temperature):
                    current = visit
        return "converged"
