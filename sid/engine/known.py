"""Before a search begins, the calls that are known already become visits, at no cost."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sid.core.errors import InputError
from sid.core.shapes import Vector
from sid.engine.plans import Plan
from sid.engine.run import KNOWN_STARTS, Run
from sid.evaluation.objective import excess
from sid.evaluation.stored import DAMAGE
from sid.evaluation.visit import Visit
from sid.master.completion import with_inputs
from sid.master.recombination import recombined

MOST_SOLVES = 500
"""Known inputs that the solver completes one by one. One more solve finds the best of the rest."""
MOST_PATTERNS = 2000
TIME_SHARE = 0.3


class Known:
    """plans: points that earlier searches visited. Where each simulation reads its own part of
    the master, only these tell which calls belong together.
    """

    def __init__(self, plans: Iterable[Plan] = ()) -> None:
        self.plans = list(plans)
        self._completed: dict[Hashable, Vector | None] = {}

    def teach(self, run: Run, latest: int = 0) -> None:
        """Offer the run every known point, and keep them in `run.known` for its method."""
        sample = run.sample
        while not (visits := self.visits(run, sample, latest)) and sample > 1:
            sample //= 2
        if sample < run.sample:  # an earlier run took fewer replications, so top up its best
            best = sorted(visits, key=lambda visit: visit.rank)[:KNOWN_STARTS]
            run.known = run.assess([visit.point for visit in best])
            return
        run.known = visits
        for visit in visits:
            if run.elite.offer(visit) or run.evaluator.by_hand:
                run.recorder.record(visit, None, None)
        run.check_target()

    def visits(self, run: Run, sample: int, latest: int = 0) -> list[Visit]:
        """Of the points that keep the master's constraints, in the order of their calls.

        latest: look at only so many inputs, beside the plans.
        """
        points: list[Any] = []
        if run.problem.space is None:
            with run.budget.narrowed(TIME_SHARE):
                self._complete(run, sample, latest, points)
        else:
            points = [point for point, _ in run.evaluator.known(0, 1, latest=latest)]
            points += map(run.domain.point, self.plans[-MOST_SOLVES:])
        distinct = {run.domain.key(p): p for p in points if _is_known(run, p, sample)}
        with run.budget.overtime():
            visits = list(run.assessor.visits(list(distinct.values()), sample))
        return [visit for visit in visits if visit.evaluations]

    def _complete(self, run: Run, sample: int, latest: int, points: list[Any]) -> None:
        """Adds to `points` as it goes, since the time may run out."""
        model, problem = run.model, run.problem
        firsts = [problem.simulation_of.index(s) for s in range(len(problem.simulations))]
        widest = max(firsts, key=lambda oracle: len(model.maps[oracle].columns))
        covers = len(model.maps[widest].columns) == len(model.input_columns)
        others = np.delete(model.program.lower < model.program.upper, model.input_columns)
        if others.any() or model.maps[widest].matrix is not None:
            latest = min(latest or MOST_SOLVES, MOST_SOLVES)
        count = run.objective.count(widest, sample)
        known = run.evaluator.known(widest, count, latest=latest) if covers else []
        wanted = [{widest: np.array(inputs, dtype=float)} for inputs, _ in known]
        if partly := not covers or 0 < latest < run.evaluator.inputs_of(widest):
            for plan in self.plans[-MOST_SOLVES:]:
                with suppress(InputError, *DAMAGE):
                    if _is_known(run, point := model.point(plan), sample):
                        wanted.append({oracle: model.inputs(point, oracle) for oracle in firsts})
        names = hash(tuple(model.names))
        for inputs in wanted:
            key = (
                names,
                *((model.maps[o].columns.tobytes(), v.tobytes()) for o, v in inputs.items()),
            )
            if key not in self._completed:
                self._completed[key] = with_inputs(run.master, inputs)
            if (completed := self._completed[key]) is not None:
                points.append(completed)
        if partly and (best := _best_combination(run, firsts, sample)) is not None:
            points.append(best)


def _is_known(run: Run, point: Any, sample: int) -> bool:
    return all(
        run.evaluator.knows(
            oracle, run.domain.inputs(point, oracle), run.objective.count(oracle, sample)
        )
        for oracle in range(len(run.problem.all_oracles))
    )


def _best_combination(run: Run, firsts: list[int], sample: int) -> Vector | None:
    patterns: Mapping[int, tuple[Vector, Vector]] = {
        first: usable(run, first, MOST_PATTERNS // len(firsts) + 1, sample) for first in firsts
    }
    if not all(len(costs) for _, costs in patterns.values()):
        return None
    return recombined(run.master, patterns, math.inf, exactly=True)


def usable(run: Run, first: int, latest: int, sample: int = 1) -> tuple[Vector, Vector]:
    """A simulation's latest inputs that keep its requirements, and its share of the objective.

    first: the first oracle that reads it.
    """
    problem, objective = run.problem, run.objective
    readers = [o for o, s in enumerate(problem.simulation_of) if s == problem.simulation_of[first]]
    count = max(objective.count(oracle, sample) for oracle in readers)
    known = {o: run.evaluator.known(o, count, latest=latest) for o in readers}
    rows, costs = [], []
    for place, (inputs, evaluation) in enumerate(known[first]):
        required = ((r, known[o][place][1]) for r, o in objective.requirements if o in known)
        if evaluation.feasible and all(excess(*each) <= 0 for each in required):
            terms = [objective.term(known[o][place][1]) for o in readers if o < objective.size]
            rows.append(inputs)
            costs.append(max(terms, default=-math.inf) if objective.worst_case else sum(terms))
    return np.array(rows, dtype=float), np.array(costs, dtype=float)
