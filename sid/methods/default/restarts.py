"""Ways out of a local optimum. Each gives a visited point, or None if it has none to offer."""

from __future__ import annotations

import math

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.descent import Descent
from sid.methods.default.state import State, Steps

Found = Steps[Visit | None]


def can_rebuild(state: State) -> bool:
    """Whether the oracles may be asked about a plan with parts left out."""
    model = state.run.model
    return bool(state.structure.binary.any()) and all(map(model.may_probe, range(len(model.maps))))


def rebuild_part(state: State, descent: Descent, origin: Visit) -> Found:
    """Ruin and recreate: clear most of the ones of some oracles, and let the master refill them."""
    structure, rng = state.structure, state.rng
    columns = [state.run.model.maps[oracle].columns for oracle in _related(state, descent, origin)]
    point = origin.point.copy()
    if len(columns) > 1 and rng.random() < tuning.EXCHANGE:  # two oracles exchange their patterns
        a, b = columns[:2]
        if len(a) == len(b) and (structure.binary[a] & structure.binary[b]).all():
            shift = structure.lower[a] - structure.lower[b]
            point[a], point[b] = point[b] + shift, point[a] - shift
    kept, usual = np.ones(len(point)), rng.uniform(*tuning.KEPT_ONES)
    for own in columns:
        kept[own] = usual
    if len(columns) > 1 and rng.random() < tuning.EMPTYING:
        kept[columns[0]] = 0
    cleared = np.where(structure.binary & (rng.random(len(point)) >= kept), structure.lower, point)
    return (
        yield from refill(
            state, descent, cleared, origin.point, int(rng.integers(tuning.REFILL_STAGES + 1))
        )
    )


def _related(state: State, descent: Descent, origin: Visit) -> list[int]:
    """All oracles, or one (often the worst) and a few that could cheaply take over from it."""
    rng, size = state.rng, state.terms.size
    everyone: list[int] = rng.permutation(len(state.run.model.maps)).tolist()
    if size < 3 or math.isinf(origin.cost) or rng.random() < 2 / (size + 1):
        return everyone
    cuts = (descent.secants.cuts(origin.point, descent.steps, origin.evaluations) or [])[:size]
    chain = [
        max(cuts, key=lambda cut: cut.value)
        if rng.random() < tuning.FROM_THE_WORST
        else cuts[rng.integers(size)]
    ]
    for _ in range(min(int(rng.integers(tuning.MOST_RELATED) + 1), size - 1)):
        ones = chain[-1 if rng.random() < 0.5 else 0].stencil.fall > 0
        others = [cut for cut in cuts if all(cut is not each for each in chain)]
        prices = rng.uniform(1, 2, len(others))
        if ones.any() and all(len(cut.up) == len(ones) for cut in others):
            items = rng.choice(np.flatnonzero(ones), 2)
            prices *= [np.abs(cut.up[items]).sum() for cut in others]
        chain.append(others[int(np.argmin(prices))])
    return [cut.term for cut in chain]


def refill(state: State, descent: Descent, anchor: Vector, feasible: Vector, stages: int) -> Found:
    """Take cuts at a point with parts left out, and solve with no trust region.

    stages: how often to keep just half of the new ones and take cuts again, since many
        secants at once do not add up.
    """
    binary, region = state.structure.binary, descent.region(anchor)
    if (
        region is None
        or region.flat
        or not (proposals := region.propose(math.inf, 1.0, start=feasible))
    ):
        return None
    full = proposals[0][0]
    new = np.flatnonzero(binary & (full > anchor))
    if stages and len(new) > tuning.FEW_NEW_ONES and not descent.secants.guessed:
        halfway = np.where(binary, np.minimum(anchor, full), anchor)
        chosen = state.rng.permutation(new)[: len(new) // 2]
        halfway[chosen] = full[chosen]
        if (visit := (yield from refill(state, descent, halfway, full, stages - 1))) is not None:
            return visit
    visits = []
    for point, _ in proposals:
        visits.append((yield from state.visit(point)))
    return min(visits, key=state.terms.merit)


def step_aside(state: State, descent: Descent, origin: Visit) -> Found:
    """The best point a few steps away that has not been tried, even if it is worse."""
    region = descent.region(origin.point, origin) if origin.evaluations else None
    if region is None or not region.discrete.any():
        return None
    for _, visit in zip(
        range(tuning.RECENT_REJECTS), reversed(state.visited.values()), strict=False
    ):
        if np.abs(visit.point - origin.point)[region.discrete].max() <= 1:
            region.reject(visit)
    least = int(state.rng.integers(min(2 + region.discrete.sum() // 4, tuning.LONGEST_ASIDE)) + 1)
    proposals = region.propose(math.inf, 1.0, least=least, start=origin.point)
    return (yield from state.visit(proposals[0][0])) if proposals else None


def shake(state: State, descent: Descent, origin: Visit) -> Found:
    """Some decisions drawn anew, and the nearest feasible point."""
    structure, rng = state.structure, state.rng
    free = np.flatnonzero(structure.free)
    chosen = rng.permutation(free)[: round((len(free) + 0.5) ** rng.random())]
    target, weights = origin.point.copy(), rng.uniform(0.5, 1, len(origin.point))
    flipped = 2 * np.where(structure.binary, structure.lower, 0) + 1 - origin.point
    target[chosen] = np.where(structure.binary, flipped, structure.random_point(origin.point))[
        chosen
    ]
    weights[chosen] *= tuning.INSISTENCE
    return (yield from near(state, target, weights))


def afresh(state: State, descent: Descent, feasible: Visit) -> Found:
    """A start that owes nothing to earlier optima."""
    structure = state.structure
    if structure.general.any() or not can_rebuild(state):
        return (yield from near(state, structure.random_point(feasible.point)))
    empty = np.where(structure.binary, structure.lower, feasible.point)
    return (yield from refill(state, descent, empty, feasible.point, tuning.REFILL_STAGES + 1))


def untried(state: State) -> Found:
    """Any point that has not been visited."""
    seen = [visit.point for visit in state.visited.values()]
    point = state.structure.closest(state.structure.random_point(state.lead.point), avoid=seen)
    if point is None or state.run.model.key(point) in state.visited:
        return None
    return (yield from state.visit(point))


def near(state: State, target: Vector, weights: Vector | None = None) -> Found:
    point = state.structure.closest(target, weights)
    return None if point is None else (yield from state.visit(point))
