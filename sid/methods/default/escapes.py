"""Ways out of a local optimum. Each gives a visited point, or None if it has none to offer."""

from __future__ import annotations

import math

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.visit import Visit
from sid.methods.default.descent import Descent
from sid.methods.default.region import Region


def thin(descent: Descent, origin: Visit) -> Visit | None:
    """Drop most of the ones of some oracles, perhaps swap two of their patterns, and refill."""
    geometry, rng = descent.geometry, descent.run.rng
    columns = [descent.run.model.oracle_columns[oracle] for oracle in _related(descent, origin)]
    point = origin.point.copy()
    if len(columns) > 1 and rng.random() < 0.3:
        a, b = columns[:2]
        if len(a) == len(b) and (geometry.binary[a] & geometry.binary[b]).all():
            shift = geometry.lower[a] - geometry.lower[b]
            point[a], point[b] = point[b] + shift, point[a] - shift
    kept, usual = np.ones(len(point)), rng.uniform(0.1, 0.6)
    for own in columns:
        kept[own] = usual
    if len(columns) > 1 and rng.random() < 0.3:
        kept[columns[0]] = 0
    dropped = geometry.binary & (rng.random(len(point)) >= kept)
    return refill(
        descent, np.where(dropped, geometry.lower, point), origin.point, int(rng.integers(3))
    )


def _related(descent: Descent, origin: Visit) -> list[int]:
    """All oracles, or one (often the worst) and a few that could cheaply take over from it."""
    run, rng, size = descent.run, descent.run.rng, descent.terms.size
    columns = run.model.oracle_columns
    everyone: list[int] = rng.permutation(len(columns)).tolist()
    if size < 3 or math.isinf(origin.cost) or rng.random() < 2 / (size + 1):
        return everyone
    facets = descent.surveyor.survey(
        origin.point, descent.steps, descent.sample, origin.evaluations
    )
    facets = (facets or [])[:size]
    worst = max(facets, key=lambda facet: facet.value)
    chain = [worst if rng.random() < 0.6 else facets[rng.integers(size)]]
    for _ in range(min(int(rng.integers(1, 5)), size - 1)):
        ones = chain[-1 if rng.random() < 0.5 else 0].fall > 0
        others = [facet for facet in facets if all(facet is not each for each in chain)]
        prices = rng.uniform(1, 2, len(others))
        if ones.any() and all(len(facet.up) == len(ones) for facet in others):
            item = rng.choice(np.flatnonzero(ones), 2)
            prices *= [np.abs(facet.up[item]).sum() for facet in others]
        chain.append(others[int(np.argmin(prices))])
    return [facet.term for facet in chain]


def refill(descent: Descent, anchor: Vector, feasible: Vector, stages: int) -> Visit | None:
    """Take cuts at a thinned-out point, and solve with no trust region.

    stages: how often to keep just half of the new ones and take cuts again, since many
        secants at once do not add up.
    """
    run, geometry = descent.run, descent.geometry
    if any(oracle.feasible_only for oracle in run.problem.all_oracles):
        return None
    facets = descent.surveyor.survey(anchor, descent.steps, descent.sample)
    if facets is None:
        return None
    region = Region(run, descent.terms, geometry, anchor, facets, descent.steps)
    proposals = [] if region.flat else region.propose(math.inf, 1.0, start=feasible)
    if not proposals:
        return None
    full = proposals[0][0]
    new = np.flatnonzero(geometry.binary & (full > anchor))
    if stages and len(new) > 6 and not descent.surveyor.fitted:
        halfway = np.where(geometry.binary, np.minimum(anchor, full), anchor)
        chosen = run.rng.permutation(new)[: len(new) // 2]
        halfway[chosen] = full[chosen]
        if (visit := refill(descent, halfway, full, stages - 1)) is not None:
            return visit
    return min((descent.visit(point) for point, _ in proposals), key=descent.terms.merit)


def sidestep(descent: Descent, origin: Visit) -> Visit | None:
    """The best point a few steps away that has not been tried, even if it is worse."""
    region = descent.region(origin) if origin.evaluations else None
    if region is None or not region.discrete.any():
        return None
    for visit in list(descent.visited.values())[-60:]:
        if np.abs(visit.point - origin.point)[region.discrete].max() <= 1:
            region.reject(visit)
    least = int(descent.run.rng.integers(1, 3 + min(int(region.discrete.sum()) // 4, 8)))
    proposals = region.propose(math.inf, 1.0, least=least, start=origin.point)
    return descent.visit(proposals[0][0]) if proposals else None


def shake(descent: Descent, origin: Visit) -> Visit | None:
    """Some inputs drawn anew, and the nearest feasible point."""
    geometry, rng = descent.geometry, descent.run.rng
    free = np.flatnonzero(geometry.free)
    chosen = rng.permutation(free)[: round((len(free) + 0.5) ** rng.random())]
    target, weights = origin.point.copy(), rng.uniform(0.5, 1, len(origin.point))
    flipped = 2 * np.where(geometry.binary, geometry.lower, 0) + 1 - origin.point
    target[chosen] = np.where(geometry.binary, flipped, geometry.random_point())[chosen]
    weights[chosen] *= 5
    return near(descent, target, weights)


def afresh(descent: Descent, feasible: Visit) -> Visit | None:
    """A start that owes nothing to earlier optima."""
    geometry = descent.geometry
    if geometry.general.any():
        return near(descent, geometry.random_point())
    return refill(
        descent, np.where(geometry.binary, geometry.lower, feasible.point), feasible.point, 3
    )


def untried(descent: Descent) -> Visit | None:
    """Any point that has not been visited."""
    seen = [visit.point for visit in descent.visited.values()]
    point = descent.geometry.closest(descent.geometry.random_point(), avoid=seen)
    if point is None or descent.run.model.key(point) in descent.visited:
        return None
    return descent.visit(point)


def near(descent: Descent, target: Vector, weights: Vector | None = None) -> Visit | None:
    point = descent.geometry.closest(target, weights)
    return None if point is None else descent.visit(point)
