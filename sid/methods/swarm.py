"""Particle swarms with a falling inertia (Eberhart and Shi)."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from sid.core.options import Options
from sid.core.result import Status
from sid.engine.run import Run
from sid.engine.schedule import Schedule
from sid.master.model_landscape import ModelLandscape


class Swarm(Options):
    """A particle swarm: each point is pulled towards its own best and the swarm's.

    Its name is "swarm". It needs a Pyomo master, and proves nothing. A particle at x gets the
    velocity v ← w v + c₁ r₁ (own best − x) + c₂ r₂ (swarm's best − x), where r₁ and r₂ are random,
    and moves to x + v. It is simulated at the nearest feasible point, or one move from there if
    that is not new. The defaults are our own assumptions.

    size: the number of particles.
    inertia: w at the start and at the end.
    own_pull: c₁.
    swarm_pull: c₂.
    generations: the length of a run that has no limit. By default it grows with the number of
        inputs.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "swarm"

    size: int = Field(default=15, ge=2)
    inertia: tuple[NonNegativeFloat, NonNegativeFloat] = (0.9, 0.4)
    own_pull: NonNegativeFloat = 1.5
    swarm_pull: NonNegativeFloat = 1.5
    generations: PositiveInt | None = None

    def search(self, run: Run) -> Status:
        landscape, rng, key = ModelLandscape(run.master, run.rng), run.rng, run.model.key
        program = run.model.program
        bests = run.assess(
            [*run.starts, *(landscape.start() for _ in range(self.size - len(run.starts)))]
        )
        seen = {visit.key for visit in bests}
        positions = np.array([visit.point for visit in bests])
        # The master's other variables fly too, which keeps the repair short.
        fastest = np.where(landscape.inputs.binary, 1.0, 0.5) * (program.upper - program.lower)
        velocities = rng.uniform(-0.25, 0.25, positions.shape) * landscape.inputs.span
        length = self.generations or min(20 + 6 * landscape.size, 1000)
        for progress in Schedule(run, landscape, length, self.size):
            leader = min(bests, key=lambda visit: visit.rank).point
            own = np.array([visit.point for visit in bests])
            first, second = rng.random((2, *positions.shape))
            velocities *= np.interp(progress, (0, 1), self.inertia)
            velocities += self.own_pull * first * (own - positions)
            velocities += self.swarm_pull * second * (leader - positions)
            velocities = np.clip(velocities, -fastest, fastest)
            positions = np.clip(positions + velocities, program.lower, program.upper)
            points = []
            for position, best in zip(positions, bests, strict=True):
                point = landscape.nearest(position, best.point)
                point = landscape.mutated(point) if key(point) in seen else point
                np.copyto(position, point, where=point != run.model.clean(position))
                seen.add(key(point))
                points.append(point)
            bests = [
                min(visit, best, key=lambda each: each.rank)
                for visit, best in zip(run.assess(points), bests, strict=True)
            ]
        return "converged"
