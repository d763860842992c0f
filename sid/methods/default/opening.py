"""The first point, the inputs' scale, and the way back from points that an oracle refuses."""

from __future__ import annotations

import math

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.master.assignment import Assignment
from sid.methods.default import tuning
from sid.methods.default.descent import Descent
from sid.methods.default.reassigning import Reassigning
from sid.methods.default.relaxations import heed_relaxations
from sid.methods.default.restarts import can_rebuild, near, refill
from sid.methods.default.state import State, Steps


def opening(state: State, descent: Descent, by_cuts: bool) -> Steps[Visit]:
    """The best of the user's starts, the master's own optimum, the middle of the box, and the
    binaries filled in from nothing, where each shows its effect alone."""
    run, structure, merit = state.run, state.structure, state.terms.merit
    for visit in run.start_visits:
        state.learn(visit)
    if (best := state.leader) is not None:
        structure.fit_sizes(best.point)
        best = yield from state.completed(best)
    else:
        best = yield from state.visit(run.first_point())
        best = yield from _from_the_middle(state, best)
    yield from heed_relaxations(state)
    best = state.lead if state.relaxations_heeded else best
    descent.begin(best)
    if by_cuts and can_rebuild(state):
        empty = np.where(structure.binary, structure.lower, best.point)
        filled = yield from refill(state, descent, empty, best.point, tuning.REFILL_STAGES)
        if filled is None or not filled.feasible or not filled.beats(best):
            full = yield from near(state, np.where(structure.binary, structure.upper, best.point))
            best = min(best, full or best, key=merit)
        best = min(best, filled or best, key=merit)
    if best.violation:  # what costs most is likeliest to keep a requirement
        best = min(
            best,
            (yield from near(state, structure.towards_dearest(best.point, 1.0))) or best,
            key=merit,
        )
    return (yield from restore(state, best))


def opening_by_items(state: State, assignment: Assignment, walk: Reassigning) -> Steps[Visit]:
    """For a large assignment: the best start or, with none, an even spread and then a point that
    is built up item by item."""
    run = state.run
    for visit in run.start_visits:
        state.learn(visit)
    if state.leader is None:
        spread = assignment.spread(state.structure.origin)
        first = yield from state.visit(run.first_point() if spread is None else spread)
        yield from walk.built(first.point)
    return state.lead


def _from_the_middle(state: State, own: Visit) -> Steps[Visit]:
    """The middle of the box or, if the bounds are generous, a point that is much nearer to zero."""
    structure, merit, improves = state.structure, state.terms.merit, state.terms.improves
    general, ordered = structure.general, bool(structure.ordered)
    if not (general.any() or ordered):
        return own
    target = np.where(
        structure.binary & (structure.choice_of < 0),
        own.point,
        structure.towards_dearest(own.point, 0.5),
    )
    middle = (yield from near(state, target, general + 1e-3 + ordered)) or own
    rung, offset = middle, (middle.point - structure.origin) * general
    narrowest = structure.size[general].min(initial=math.inf)
    suspect = not improves(middle, own) or narrowest > tuning.VERY_SUSPECT
    for _ in range(tuning.MOST_RUNGS if suspect and offset.any() else 0):
        offset = offset / tuning.LADDER
        target = np.where(general, structure.origin + offset, middle.point)
        lower = yield from near(state, target, general + 1e-3)
        if lower is None or not (improves(lower, rung) or math.isinf(rung.cost)):
            break
        rung = lower
        if not improves(rung, own) and narrowest <= tuning.SUSPECT:
            break
    if improves(rung, own):
        structure.fit_sizes(rung.point)
    return min(own, rung, key=merit)


def restore(state: State, visit: Visit) -> Steps[Visit]:
    """Pull the oracles that refuse a point towards inputs that they have accepted."""
    rng, refused = state.rng, []
    for _ in range(tuning.RESTORING_TRIES):
        if math.isfinite(visit.cost) or not visit.evaluations:
            break
        refused.append(visit.point)
        target, weights = visit.point.copy(), rng.uniform(0.1, 1, len(visit.point))
        for oracle in (o for o, each in enumerate(visit.evaluations) if not each.feasible):
            columns = state.run.model.maps[oracle].columns
            pulled = rng.random(len(columns)) < rng.uniform(*tuning.PULLED)
            target[columns[pulled]] = _accepted(state, oracle, visit.point)[pulled]
            weights[columns[pulled]] *= tuning.INSISTENCE
        if (point := state.structure.closest(target, weights, refused)) is None:
            break
        visit = yield from state.visit(point)
    return visit


def _accepted(state: State, oracle: int, point: Vector) -> Vector:
    """An oracle's columns at an accepted point fairly near this one, or else at a random one."""
    run, structure = state.run, state.structure
    columns, box = run.model.maps[oracle].columns, run.model.box(oracle)
    if run.model.may_probe(oracle):
        corners = (corner for corner in (box.lower, box.upper) if np.isfinite(corner).all())
        run.probe([(oracle, corner) for corner in corners], state.sample)
        known = run.evaluator.known(oracle, 1, family=run.assessor.family, latest=tuning.REMEMBERED)
        accepted = [inputs for inputs, evaluation in known if evaluation.feasible]
    else:
        accepted = [
            v.point[columns] for v in state.visited.values() if v.evaluations[oracle].feasible
        ]
    if not accepted:
        return structure.random_point(point)[columns]
    distances = np.abs(np.array(accepted) - point[columns]) @ (
        1 / (structure.size[columns] + 1e-300)
    )
    return accepted[int(np.argmin(distances * state.rng.uniform(1, 3, len(distances))))]
