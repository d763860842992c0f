"""From a point down to a local optimum."""

from __future__ import annotations

import math
from collections.abc import Container, Hashable

import numpy as np

from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.default.geometry import FINEST_STEP, Geometry
from sid.methods.default.region import Region
from sid.methods.default.slopes import Surveyor, probe_sample
from sid.methods.default.terms import Terms

CATCHING_UP = 2
"""A descent is thought good for this many times the gain of its last two steps."""
SMALLEST_RADIUS = 4
"""Flips: enough to exchange two items between two assignments."""


class Descent:
    """Cuts at the centre, a cheap solve in the trust region, and a move if it pays."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.terms, self.geometry = Terms(run), Geometry(run)
        self.surveyor = Surveyor(run, self.terms, self.geometry)
        self.sample = run.sample
        self.steps = self.geometry.first_steps()
        self.visited: dict[Hashable, Visit] = {}
        self._radius = math.inf

    def region(self, centre: Visit) -> Region | None:
        facets = self.surveyor.survey(centre.point, self.steps, self.sample, centre.evaluations)
        if facets is None:
            return None
        return Region(self.run, self.terms, self.geometry, centre.point, facets, self.steps, centre)

    def visit(self, point: Vector, estimate: float | None = None) -> Visit:
        theta = None if estimate is None else estimate - self.run.model.cost(point)
        visit = self.run.visit(point, self.sample, theta=theta, estimate=estimate)
        self.visited[visit.key] = visit
        return visit

    def descend(
        self, centre: Visit, ends: Container[Hashable] = (), rival: Visit | None = None
    ) -> Visit:
        """Go on until no step helps, or until a point in `ends`, where others have ended.

        rival: give up once the steps are too small ever to catch up with this point.
        """
        geometry = self.geometry
        ones = np.count_nonzero((centre.point - geometry.lower)[geometry.binary])
        self._radius = max(ones / 2 + np.count_nonzero(geometry.general), SMALLEST_RADIUS)
        gains: list[float] = []
        while centre.key not in ends and centre.evaluations and (region := self.region(centre)):
            self.run.recorder.count_cuts(len(self.terms.oracles))
            if (better := self._step(centre, region)) is not None:
                # Steps follow the length of the move that worked.
                moved = np.abs(better.point - centre.point)
                if self._settled(better, moved):
                    return better
                self.steps = geometry.rounded(np.clip(moved, self.steps / 2, 2 * self.steps))
                gains.append(self.terms.merit(centre)[2] - self.terms.merit(better)[2])
                centre = better
                if rival is not None and centre.feasible and rival.feasible and len(gains) >= 2:
                    behind = self.terms.merit(centre)[2] - self.terms.merit(rival)[2]
                    if behind > CATCHING_UP * sum(gains[-2:]) > 0 and not geometry.general.any():
                        break
            elif (self.steps > self.finest_steps(centre))[geometry.general].any():
                self.steps = geometry.rounded(self.steps / 3)
            else:
                break
        return centre

    def _settled(self, centre: Visit, moved: Vector) -> bool:
        """Under noise, a move within the finest probes leaves nothing that this sample can add."""
        finest, general = self.finest_steps(centre), self.geometry.general
        within = (moved < self.steps)[self.geometry.free].all()
        return bool(
            self.run.problem.noisy
            and within
            and (self.steps <= finest)[general].all()
            and not centre.violation
        )

    def finest_steps(self, centre: Visit) -> Vector:
        """Finer than this, noise hides the gain, or the point is not good enough to polish."""
        share = 10 * FINEST_STEP
        if self.run.problem.noisy:
            share = 0.25 / math.sqrt(self.sample)
        elif self.run.best is not None and self.run.best.beats(centre):
            share = 0.01
        return self.geometry.rounded(share * self.geometry.span)

    def _step(self, centre: Visit, region: Region) -> Visit | None:
        """A better point, if one of a few tries finds it."""
        general, reach = self.geometry.general, 2.0
        rejected: list[Visit] = []
        for attempt in range(self._patience()):
            proposals = region.propose(self._radius, reach)
            unproven = self.geometry.annealer is not None and self.geometry.annealer.successes < 3
            if not proposals and not attempt and (general.any() or unproven):
                # The constraints may allow no short move, or none that a few flips can make.
                proposals = region.propose(
                    math.inf if general.any() else self._radius, 3.0, thorough=True
                )
            if not proposals and not self.surveyor.fitted:
                break
            if len(proposals) > 1:  # at once, for the workers
                self.run.prefetch([point for point, _ in proposals], probe_sample(self.sample))
            visits = [self._try(point, centre, change) for point, change in proposals]
            best = min(
                (v for v in visits if v.sample == self.sample), key=self.terms.merit, default=centre
            )
            if self.terms.improves(best, centre):
                self._radius = max(self._radius, 1.5 * region.moves(best.point))
                return best
            if visits and (corrected := self._corrected(visits[0], centre, reach)) is not None:
                return corrected
            rejected += visits
            if visits:
                tried = min(self._radius, region.moves(visits[0].point))
                self._radius = max(
                    (0.85 if self.geometry.annealer else 0.7) * tried, SMALLEST_RADIUS
                )
                taken = np.abs(visits[0].point - centre.point)[general] / self.steps[general]
                reach = taken.max(initial=0.0) / 2 or reach
            if self.surveyor.fitted:
                region, visits, reach = self.region(centre) or region, rejected, max(reach, 1.0)
            for visit in visits:
                self._learn(region, visit)
        return None

    def _overshot(self, visit: Visit, centre: Visit) -> bool:
        wide = (visit.point != centre.point) & ~self.geometry.integer
        return bool(
            wide.any() and not centre.violation and visit.violation and visit.cost < centre.cost
        )

    def _corrected(self, visit: Visit, centre: Visit, reach: float) -> Visit | None:
        """The same step again, kept inside the requirements: a second-order correction."""
        due = self._overshot(visit, centre) and not self.surveyor.fitted
        region = self.region(centre) if due else None
        for _ in range(2):
            if region is None or not self._overshot(visit, centre):
                break
            region.back_off(visit)
            if not (proposals := region.propose(self._radius, reach)):
                break
            visit = self.visit(proposals[0][0], centre.cost + proposals[0][1])
            if self.terms.improves(visit, centre):
                return visit
        return None

    def _patience(self) -> int:
        """Failures before giving a centre up: more where each costs little beside a survey."""
        inputs = int(np.count_nonzero(self.geometry.free))
        if self.surveyor.fitted or self.surveyor.offered:
            return 4 + min(inputs, 30)
        return (
            16
            if self.geometry.annealer
            else 4
            if self.geometry.integer[self.geometry.free].any()
            else 2
        )

    def _try(self, point: Vector, centre: Visit, change: float) -> Visit:
        """Under noise, a few replications first: a clear loser gets no more."""
        run, few = self.run, probe_sample(self.sample)
        if 5 <= few < self.sample and centre.feasible and not centre.violation:
            (glance,) = run.assessor.visits([point], few)
            worse, error = (
                run.assessor.difference(glance, centre) if math.isfinite(glance.cost) else (1, 0)
            )
            if worse > 2.5 * error > 0:
                run.record(glance)
                return glance
        return self.visit(point, centre.cost + change)

    def _learn(self, region: Region, visit: Visit) -> None:
        region.reject(visit)
        if math.isfinite(visit.cost):
            for oracle, evaluation in enumerate(visit.evaluations):
                for facet in self.surveyor.tangent(oracle, visit.point, evaluation, self.steps):
                    region.add(facet)
