"""Genetic search: the classic binary one, and an elitist one on the variables themselves."""

from __future__ import annotations

from collections.abc import Hashable
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveInt

from sid.core.options import Options
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.engine.schedule import Schedule, landscape_of
from sid.evaluation.visit import Visit
from sid.master.model_landscape import ModelLandscape

CONTINUOUS_BITS = 10
STALE_GENERATIONS = 25


class Genetic(Options):
    """Genetic search: breed a population, and keep the fittest.

    Its name is "genetic", and it proves nothing. The default rates are our own assumptions.

    variant: which operators to use.
        "elitist": tournaments of two, and a crossover and mutation that respect the variables. The
            best of parents and children survive, without duplicates.
        "binary": Magoulas, Eldabi and Paul's, with a roulette wheel, one-point crossover and bit
            mutation. A continuous input gets 10 bits. It needs a Pyomo master.
    population: the number of points in a generation.
    crossover: the probability that two parents are crossed.
    mutation: the probability that a child makes a random move, by default 0.5. Under "binary", it
        is the probability that a bit flips, by default 1 over the number of bits.
    generations: the length of a run that has no limit. By default it grows with the number of
        inputs.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "genetic"

    variant: Literal["elitist", "binary"] = "elitist"
    population: int = Field(default=20, ge=2)
    crossover: float = Field(default=0.8, ge=0, le=1)
    mutation: float | None = Field(default=None, ge=0, le=1)
    generations: PositiveInt | None = None

    def search(self, run: Run) -> Status:
        (self._binary if self.variant == "binary" else self._elitist)(run)
        return "converged"

    def _length(self, size: int) -> int:
        return self.generations or min(15 + 5 * size, 1000)

    def _elitist(self, run: Run) -> None:
        landscape, rng, key = landscape_of(run), run.rng, run.domain.key
        points = [
            *run.starts,
            *(landscape.start() for _ in range(self.population - len(run.starts))),
        ]
        seen: set[Hashable] = set(map(key, points))
        alive: list[Visit] = []
        stale, brood = 0, max(self.population // 2, 1)
        for _ in Schedule(run, landscape, 2 * self._length(landscape.size), brood):
            leader = alive[0] if alive else None
            # On a tie the child stays, so that the population drifts across plateaus.
            distinct = {visit.key: visit for visit in (*run.assess(points), *alive)}
            alive = sorted(distinct.values(), key=lambda visit: visit.rank)[: self.population]
            stale = 0 if alive[0].beats(leader) else stale + 1
            if stale > STALE_GENERATIONS + landscape.size:
                points = [landscape.perturb(landscape.perturb(each.point)) for each in alive]
                alive, stale = [], 0
                continue
            points = []
            for first, second in rng.integers(len(alive), size=(brood, 2, 2)).min(axis=2):
                child = alive[first].point
                if rng.random() < self.crossover:
                    child = landscape.cross(child, alive[second].point)
                if rng.random() < (0.5 if self.mutation is None else self.mutation):
                    child = landscape.mutated(child)
                for _ in range(4):
                    child = landscape.mutated(child) if key(child) in seen else child
                seen.add(key(child))
                points.append(child)

    def _binary(self, run: Run) -> None:
        landscape, rng = ModelLandscape(run.master, run.rng), run.rng
        coding = _Coding(landscape)
        visits = run.assess(
            [*run.starts, *(landscape.start() for _ in range(self.population - len(run.starts)))]
        )
        rate = 1 / max(coding.length, 2) if self.mutation is None else self.mutation
        for _ in Schedule(run, landscape, self._length(landscape.size), self.population):
            children = []
            for first, second in rng.choice(len(visits), (self.population, 2), p=_wheel(visits)):
                mother, father = visits[first].point, visits[second].point
                genes = coding.encode(mother)
                if coding.length > 1 and rng.random() < self.crossover:
                    cut = rng.integers(1, coding.length)
                    genes[cut:] = coding.encode(father)[cut:]
                genes ^= rng.random(coding.length) < rate
                children.append(landscape.nearest(coding.decode(genes, mother), mother))
            visits = run.assess(children)


def _wheel(visits: list[Visit]) -> Vector:
    """Each one's chance, in proportion to its lead over the worst."""
    feasible = any(visit.feasible for visit in visits)
    costs = np.array(
        [(v.cost if v.feasible else np.inf) if feasible else v.violation for v in visits]
    )
    finite = np.isfinite(costs)
    leads = np.where(finite, costs[finite].max(initial=-np.inf), 0) - np.where(finite, costs, 0)
    leads += 0.01 * leads.max() or 1.0
    return leads / leads.sum()


class _Coding:
    """Each input as so many bits as its range needs."""

    def __init__(self, landscape: ModelLandscape) -> None:
        inputs, self._free = landscape.inputs, landscape.free
        self._lower, span = inputs.lower[self._free], inputs.span[self._free]
        whole = inputs.integer[self._free]
        bits = np.where(whole, np.minimum(np.ceil(np.log2(span + 1)), 50), CONTINUOUS_BITS).astype(
            int
        )
        self._unit = span / (2.0**bits - 1)
        self._owner = np.repeat(np.arange(len(bits)), bits)
        self._place = np.array([k for count in bits for k in reversed(range(count))], dtype=int)
        self.length = len(self._owner)

    def encode(self, point: Vector) -> NDArray[np.bool_]:
        levels = np.round((point[self._free] - self._lower) / self._unit).astype(np.int64)
        return (levels[self._owner] >> self._place & 1).astype(bool)

    def decode(self, genes: NDArray[np.bool_], others: Vector) -> Vector:
        point = others.copy()
        levels = np.bincount(self._owner, genes * 2.0**self._place, len(self._free))
        point[self._free] = self._lower + levels * self._unit
        return point
