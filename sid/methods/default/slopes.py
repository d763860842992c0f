"""Local cuts at a point: by secants, from slopes on offer, or fitted to the history."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.evaluation.record import Evaluation
from sid.methods.default.fit import fitted_changes
from sid.methods.default.geometry import Geometry
from sid.methods.default.memory import WORTHWHILE, Recollection, SecantMemory
from sid.methods.default.terms import Facet, Terms

TIGHT = 0.05
"""A relaxation within this share of its oracle's value has slopes worth following."""


class Stencil(NamedTuple):
    """An oracle's inputs, and how far each is probed up and down."""

    anchor: Vector
    rise: Vector
    fall: Vector

    def neighbours(self, due: NDArray[np.bool_]) -> Vector:
        """One row for each due input that can rise, then one for each that can fall."""
        rising, falling = np.flatnonzero(self.rise * due), np.flatnonzero(self.fall * due)
        rows = np.tile(self.anchor, (len(rising) + len(falling), 1))
        moves = np.append(self.rise[rising], -self.fall[falling])
        rows[np.arange(len(rows)), np.append(rising, falling)] += moves
        return rows


class Surveyor:
    def __init__(self, run: Run, terms: Terms, geometry: Geometry) -> None:
        self._run, self._terms, self._geometry = run, terms, geometry
        self._tight: dict[int, bool] = {}
        self._recent: dict[tuple[int, int, bytes], list[Facet]] = {}
        self._memories = {
            oracle: SecantMemory()
            for oracle, columns in enumerate(run.model.oracle_columns)
            if len(columns) >= WORTHWHILE
            and geometry.binary[columns].all()
            and terms.of_oracle(oracle) == [oracle]
            and oracle < terms.size
        }
        self.use_offered = True
        self.fitted = False
        """Whether the latest survey had to fit slopes, so that another would differ."""
        self.offered = False
        """Whether the latest survey took slopes on offer."""

    def survey(
        self, point: Vector, steps: Vector, sample: int, known: Sequence[Evaluation] = ()
    ) -> list[Facet] | None:
        """One facet for each term; None if an oracle refuses the point.

        known: all oracles' evaluations at the point, where it has been visited.
        """
        run, few = self._run, probe_sample(sample)
        oracles = range(len(run.problem.all_oracles))
        bases = list(known) or run.probe(((o, run.model.inputs(point, o)) for o in oracles), few)
        if not all(base.feasible for base in bases):
            return None
        facets = [f for o in oracles for f in self.tangent(o, point, bases[o], steps)]
        self.offered = bool(facets)
        pending = {}
        for oracle in sorted(set(oracles) - {facet.term for facet in facets}):
            stencil = self._stencil(oracle, point, steps)
            if (key := (oracle, bases[oracle].count, np.array(stencil).tobytes())) in self._recent:
                facets += self._recent[key]
            else:
                pending[oracle] = key, stencil, self._recall(oracle, stencil)
        probes = {
            oracle: stencil.neighbours(recalled.due)
            for oracle, (_, stencil, recalled) in pending.items()
            if not run.problem.all_oracles[oracle].feasible_only
        }
        if not self._affordable(probes, few):
            probes = {}
        self.fitted = len(probes) < len(pending)
        results = iter(run.probe(((o, p) for o, rows in probes.items() for p in rows), few))
        for oracle, (key, stencil, recalled) in pending.items():
            if oracle in probes:
                evaluations = [next(results) for _ in probes[oracle]]
                facets += self._remember(
                    key, self._secants(oracle, stencil, recalled, bases, evaluations)
                )
            else:
                facets += self._fitted(oracle, stencil, bases[oracle])
        return sorted(facets, key=lambda facet: facet.term)

    def cost(self, sample: int) -> int:
        """About the replications of one survey and two contenders."""
        run, geometry = self._run, self._geometry
        probes = geometry.binary + 2 * geometry.general
        return 2 * run.objective.calls(sample) + sum(
            int(probes[columns].sum()) * run.objective.count(oracle, probe_sample(sample))
            for oracle, columns in enumerate(run.model.oracle_columns)
        )

    def tangent(self, oracle: int, point: Vector, base: Evaluation, steps: Vector) -> list[Facet]:
        """A facet from the oracle's own slopes or a tight relaxation's duals, if there are any."""
        run, terms = self._run, self._terms
        plain = oracle < terms.size and terms.of_oracle(oracle) == [oracle] and not run.problem.risk
        if not (self.use_offered and plain):
            return []
        slopes = base.slopes
        if (
            slopes is None
            and run.problem.oracles[oracle].relaxation
            and self._tight.get(oracle, True)
        ):
            found = run.master.relaxation(oracle).benders(run.model.inputs(point, oracle))
            close = found is not None and math.isclose(found.value, base.value, rel_tol=TIGHT)
            if self._tight.setdefault(oracle, close) and found is not None:
                slopes = found.slopes
        if slopes is None:
            return []
        stencil, slopes = self._stencil(oracle, point, steps), run.objective.sign * slopes
        up, down = slopes * stencil.rise, -slopes * stencil.fall
        return [Facet(oracle, terms.level(oracle, base), *stencil, up, down)]

    def _stencil(self, oracle: int, point: Vector, steps: Vector) -> Stencil:
        columns, geometry = self._run.model.oracle_columns[oracle], self._geometry
        anchor, step = point[columns], steps[columns]
        rise = np.minimum(step, geometry.upper[columns] - anchor)
        fall = np.minimum(step, anchor - geometry.lower[columns])
        sliver = 1e-3 * step * ~geometry.integer[columns]
        return Stencil(anchor, rise * (rise > sliver), fall * (fall > sliver))

    def _recall(self, oracle: int, stencil: Stencil) -> Recollection:
        return self._memories.get(oracle, SecantMemory()).recall(stencil.fall)

    def _affordable(self, probes: dict[int, Vector], sample: int) -> bool:
        """Whether the limits leave room for these probes and as much again."""
        run, budget = self._run, self._run.budget
        count = sum(map(len, probes.values()))
        calls = sum(len(rows) * run.objective.count(o, sample) for o, rows in probes.items())
        pace = budget.accounts["oracle"] / budget.replications if budget.replications > 2 else 0.0
        return (
            2 * count <= budget.evaluations_left
            and 2 * calls <= budget.replications_left
            and (pace < 0.05 or 2 * calls * pace <= budget.seconds_left)
        )

    def _secants(
        self,
        oracle: int,
        stencil: Stencil,
        recalled: Recollection,
        bases: Sequence[Evaluation],
        probes: list[Evaluation],
    ) -> list[Facet]:
        terms, facets = self._terms, []
        base = bases[oracle].head(max((probe.count for probe in probes), default=1))
        rising, falling = stencil.rise * recalled.due > 0, stencil.fall * recalled.due > 0
        for term in terms.of_oracle(oracle):
            changes = np.array(
                [terms.change(term, base, p, bases) if p.feasible else math.nan for p in probes]
            )
            if (refused := np.isnan(changes)).any():
                # Costly but not barred, since another input's move may make up for it.
                changes[refused] = np.abs(changes[~refused]).max(initial=0.0) or 1.0
            up, down = recalled.up.copy(), np.zeros(len(rising))
            up[rising], down[falling] = np.split(changes, [np.count_nonzero(rising)])
            facets.append(Facet(term, terms.level(term, bases[oracle]), *stencil, up, down))
        if oracle in self._memories:
            self._memories[oracle].store(stencil.fall, facets[0].up, recalled.age)
        return facets

    def _fitted(self, oracle: int, stencil: Stencil, base: Evaluation) -> list[Facet]:
        run, terms = self._run, self._terms
        least = min(base.count, run.objective.count(oracle, probe_sample(run.sample)))
        known = [
            (x, e)
            for x, e in run.evaluator.known(oracle, least, base.count, run.assessor.family)
            if e.feasible
        ]
        offsets = np.array([x for x, _ in known], dtype=float) - stencil.anchor
        costs = run.model.program.cost[run.model.oracle_columns[oracle]]
        own = float(np.abs(costs * (stencil.rise + stencil.fall)).mean())
        facets = []

        def change_at(term: int, row: int) -> float:
            return terms.change(term, base.head(known[row][1].count), known[row][1], ())

        for term in terms.of_oracle(oracle):
            level = terms.level(term, base)
            change = partial(change_at, term)
            guess = max(own * (term < terms.size), abs(level) / len(costs)) or 1.0
            up, down = fitted_changes(offsets, change, stencil.rise, stencil.fall, guess, run.rng)
            facets.append(Facet(term, level, *stencil, up, down))
        return facets

    def _remember(self, key: tuple[int, int, bytes], facets: list[Facet]) -> list[Facet]:
        objective = self._run.objective
        if objective.worst_case or not objective.joint:  # else they depend on the other oracles
            self._recent[key] = facets
            if len(self._recent) > 50 * len(self._terms.oracles):
                del self._recent[next(iter(self._recent))]
        return facets


def probe_sample(sample: int) -> int:
    """Paired differences need fewer replications than a verdict on a contender."""
    return min(sample, max(math.ceil(sample / 4), 3))
