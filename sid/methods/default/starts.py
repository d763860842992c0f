"""The first point, and the way back from points that an oracle refuses."""

from __future__ import annotations

import math

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.methods.default.descent import Descent
from sid.methods.default.escapes import near, refill


def start(descent: Descent) -> Visit:
    """The best of the master's own optimum, the middle of the box, and the binaries filled in
    from the empty pattern, where each shows its effect alone."""
    geometry, merit = descent.geometry, descent.terms.merit
    best = descent.visit(descent.run.first_point())
    if geometry.general.any():
        middle = np.where(geometry.general, geometry.lower + geometry.span / 2, best.point)
        best = min(best, near(descent, middle, geometry.general + 1e-3) or best, key=merit)
    if geometry.binary.any():
        filled = refill(
            descent, np.where(geometry.binary, geometry.lower, best.point), best.point, 2
        )
        if filled is None or not filled.feasible or not filled.beats(best):
            full = near(descent, np.where(geometry.binary, geometry.upper, best.point))
            best = min(best, full or best, key=merit)
        best = min(best, filled or best, key=merit)
    return restore(descent, best)


def restore(descent: Descent, visit: Visit) -> Visit:
    """Pull the oracles that refuse a point towards inputs that they have accepted."""
    run, refused = descent.run, []
    for _ in range(8):
        if math.isfinite(visit.cost) or not visit.evaluations:
            break
        refused.append(visit.point)
        target, weights = visit.point.copy(), run.rng.uniform(0.1, 1, len(visit.point))
        for oracle, evaluation in enumerate(visit.evaluations):
            if not evaluation.feasible:
                columns = run.model.oracle_columns[oracle]
                pulled = run.rng.random(len(columns)) < run.rng.uniform(0.2, 1.5)
                target[columns[pulled]] = _accepted(descent, oracle, target[columns])[pulled]
                weights[columns[pulled]] *= 3
        if (point := descent.geometry.closest(target, weights, refused)) is None:
            break
        visit = descent.visit(point)
    return visit


def _accepted(descent: Descent, oracle: int, inputs: Vector) -> Vector:
    """Accepted inputs that are fairly near these; random ones if none are known."""
    run, box = descent.run, descent.run.model.box(oracle)
    if not run.problem.all_oracles[oracle].feasible_only:
        run.probe([(oracle, box.lower), (oracle, box.upper)], descent.sample)
    accepted = [
        x
        for x, evaluation in run.evaluator.known(oracle, 1, family=run.assessor.family)
        if evaluation.feasible
    ]
    if not accepted:
        return run.model.inputs(descent.geometry.random_point(), oracle)
    distances = np.abs(np.array(accepted) - inputs) @ (1 / np.maximum(box.upper - box.lower, 1e-9))
    return accepted[int(np.argmin(distances * run.rng.uniform(1, 3, len(distances))))]
