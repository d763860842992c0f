"""A new point from old parts: one evaluated input for each oracle."""

from __future__ import annotations

import math
from itertools import permutations

import numpy as np

from sid.core.program import Builder
from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.formulation.scaling import balanced
from sid.methods.default.descent import Descent

PATTERNS = 1200
"""Over all oracles."""


def recombine(descent: Descent, best: Visit) -> Visit | None:
    """The best choice of patterns that the master's constraints allow, if it beats `best`."""
    run, size = descent.run, descent.terms.size
    if size < 2 or run.objective.requirements or run.objective.joint or not best.feasible:
        return None
    builder = Builder(run.model.program)
    worst = builder.column(cost=1.0) if run.objective.worst_case else None
    for oracle, patterns in enumerate(_patterns(descent, best)):
        if not patterns:
            return None
        inputs, levels = map(np.array, zip(*patterns, strict=True))
        costs = levels if worst is None else 0 * levels
        picks = np.array([builder.column(0, 1, cost=cost, integer=True) for cost in costs])
        builder.row(picks, np.ones(len(picks)), 1, 1)
        if worst is not None:
            builder.row([worst, *picks], [1, *-levels], 0)
        # A monotone oracle does no worse on its good side of the pattern.
        side = {"increasing": 1, "decreasing": -1, None: 0}[run.problem.oracles[oracle].monotone]
        limits = (
            -math.inf if side * run.objective.sign > 0 else 0,
            math.inf if side * run.objective.sign < 0 else 0,
        )
        for k, column in enumerate(run.model.oracle_columns[oracle].tolist()):
            used = np.flatnonzero(inputs[:, k])
            builder.row([column, *picks[used]], [1, *-inputs[used, k]], *limits)
    cutoff = best.cost - 1e-6 * abs(best.cost)
    point = run.settle(
        run.optimise(balanced(builder.build()), nodes=30, cutoff=cutoff, quick=True).point
    )
    return None if point is None else descent.visit(point)


def _patterns(descent: Descent, best: Visit) -> list[list[tuple[Vector, float]]]:
    """Each oracle's inputs at the best visits, and those of its peers at the very best."""
    run, terms = descent.run, descent.terms
    columns, oracles = run.model.oracle_columns, range(terms.size)
    ceiling = math.inf
    if run.objective.worst_case:
        ceiling = max(terms.level(o, best.evaluations[o]) for o in oracles) - 1e-9
    swaps = [
        (oracle, best.point[columns[peer]])
        for oracle, peer in permutations(oracles, 2)
        if terms.size <= 30
        and not run.problem.oracles[oracle].feasible_only
        and not np.intersect1d(columns[oracle], columns[peer]).size
        and np.array_equal(run.model.box(oracle), run.model.box(peer))
    ]
    offers = list(zip(swaps, run.probe(swaps, best.sample), strict=True))
    visits = [v for v in descent.visited.values() if v.feasible and v.sample == best.sample]
    for visit in sorted(visits, key=terms.merit)[:PATTERNS]:
        offers += [((o, visit.point[columns[o]]), visit.evaluations[o]) for o in oracles]
    found: list[dict[bytes, tuple[Vector, float]]] = [{} for _ in oracles]
    for (oracle, inputs), evaluation in offers:
        room = evaluation.feasible and len(found[oracle]) * terms.size < PATTERNS
        if room and (level := terms.level(oracle, evaluation)) < ceiling:
            found[oracle][inputs.tobytes()] = inputs, level
    return [list(patterns.values()) for patterns in found]
