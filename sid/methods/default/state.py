"""What the kinds of step share."""

from __future__ import annotations

import math
from collections.abc import Generator, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from sid.core.shapes import Vector
from sid.engine.loop import Proposal
from sid.engine.run import Run
from sid.evaluation.objective import excess
from sid.evaluation.terms import Terms
from sid.evaluation.visit import Visit
from sid.master.moves import Moves
from sid.master.structure import Structure
from sid.methods.default import tuning
from sid.methods.default.archive import Archive
from sid.methods.default.batches import Batches
from sid.methods.default.edges import Edges

T = TypeVar("T")
Steps = Generator[Proposal, Visit, T]
"""Part of a search: it yields proposals to the loop, and is sent the visit of each."""


def probe_sample(sample: int) -> int:
    return min(sample, max(math.ceil(sample / tuning.PROBE_SHARE), tuning.LEAST_PROBE))


class State:
    """sample: the replications of a contender. visited: the contenders so far."""

    def __init__(self, run: Run, batch: int | None = None) -> None:
        self.run, self.rng, self.sample = run, run.rng, run.sample
        self.terms, self.structure = Terms(run.assessor), Structure(run.master, run.rng)
        self.moves, self.archive = (
            Moves(run.master, self.structure, run.rng),
            Archive(self.structure),
        )
        self.batches = Batches(run, batch)
        self.visited: dict[Hashable, Visit] = {}
        self.edges, self.relaxations_heeded = Edges(run), False
        self.leader: Visit | None = None
        """The best visit by merit, at the present sample."""

    @property
    def lead(self) -> Visit:
        """The leader, once there is one."""
        assert self.leader is not None
        return self.leader

    @property
    def probe_sample(self) -> int:
        return probe_sample(self.sample)

    def learn(self, visit: Visit) -> None:
        if not visit.evaluations:
            return
        self.edges.learn(visit)
        if visit.sample >= self.sample:
            self.visited[visit.key] = visit
            old = self.leader
            if old is None or old.sample < visit.sample or self.terms.improves(visit, old):
                if old is None or self.progress(visit, old):
                    self.batches.gained()
                self.leader = visit
                self.structure.follow(visit.point)
            refused = math.isinf(visit.cost)
            unknown = np.full(max(len(self.terms.owners), 1), np.nan)
            levels = unknown if refused else self.terms.levels(visit.evaluations)
            self.remember(visit.point[None], levels[None], visit.sample)

    def remember(self, points: Vector, levels: Vector, sample: int) -> None:
        program = self.run.model.program
        self.archive.add(points, levels, points @ program.cost + program.offset, sample)

    def visit(
        self, point: Vector, estimate: float | None = None, beside: Iterable[Vector] = ()
    ) -> Steps[Visit]:
        """beside: the points to take along first, if its batch has room."""
        theta = None if estimate is None else estimate - self.run.model.cost(point)
        others = self.batches.fill(self.batches.queries([point]), beside)
        visit = yield Proposal(point, theta, estimate, sample=self.sample)
        self.take_in(others)
        return visit

    def take_in(self, points: Sequence[Vector]) -> None:
        """Contenders that were simulated along with something else."""
        for visit in self.run.assess(points, self.sample) if points else ():
            self.learn(visit)

    def prefetch(self, points: Sequence[Vector]) -> None:
        """Simulate together the points that will be challengers one by one."""
        others = self.batches.fill(self.batches.queries(points))
        self.run.prefetch(points, self.probe_sample)
        self.take_in(others)

    def challenge(
        self,
        point: Vector,
        centre: Visit,
        estimate: float | None = None,
        beside: Iterable[Vector] = (),
    ) -> Steps[Visit]:
        """Under noise, a few replications first: a clear loser gets no more."""
        run, few = self.run, self.probe_sample
        if tuning.LEAST_GLANCE <= few < self.sample and centre.feasible and not centre.violation:
            (glance,) = run.assessor.visits([point], few)
            if math.isinf(glance.cost):
                return (yield from self.visit(point))
            worse, error = run.assessor.difference(glance, centre)
            requirements = run.objective.requirements
            misses = any(
                excess(r, glance.evaluations[o], -tuning.CLEAR_LOSS) > 0
                for r, o in requirements
                if r.probability is None
            )
            if misses or worse > tuning.CLEAR_LOSS * error > 0:
                heads = [
                    e.head(g.count)
                    for e, g in zip(centre.evaluations, glance.evaluations, strict=True)
                ]
                change = self.terms.levels(glance.evaluations) - self.terms.levels(heads)
                self.remember(
                    point[None], (self.terms.levels(centre.evaluations) + change)[None], few
                )
                return (yield Proposal(point, sample=few))
        return (yield from self.visit(point, estimate, beside))

    def progress(self, new: Visit, old: Visit) -> bool:
        """Whether a gain is large enough to go on for."""
        least = tuning.SIGNIFICANT_NOISY if self.run.problem.noisy else tuning.SIGNIFICANT
        return new.rank[:2] < old.rank[:2] or old.cost - new.cost > least * abs(new.cost)

    def completed(self, visit: Visit) -> Steps[Visit]:
        """The same inputs with the master's other variables at their best. It is free."""
        better = self.structure.completed(visit.point)
        return visit if better is visit.point else (yield from self.visit(better))
