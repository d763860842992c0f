"""Whether a program's curves are convex: recognised for quadratics, and tested if declared."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from sid.core.curves import Curves
from sid.core.program import Program
from sid.core.shapes import Vector

CORNERS, SAMPLES = 12, 80
REACH = 100.0
"""How far a sample goes, where a variable has no bound."""


def judged(program: Program, declared: bool) -> tuple[Curves, str]:
    """The curves with `convex` set and, if that is plainly false, what speaks against it."""
    curves = program.curves
    assert curves is not None
    convex = True
    for place, each in enumerate(curves.members):
        if each.equation:
            return curves, f"{each.owner} is nonlinear and binds in both directions"
        if curves.degree(each.formula) > 2:
            convex &= declared
        elif (convex or declared) and not _is_convex_quadratic(curves, place):
            if not _may_be_a_cone(program, curves, place):
                return curves, f"{each.owner} has a quadratic term that curves the wrong way"
            convex = False
    return replace(curves, convex=convex), ""


def _may_be_a_cone(program: Program, curves: Curves, place: int) -> bool:
    """As x² + y² ≤ t² is, with t ≥ 0. Its set is convex, but its tangents are not valid."""
    (owners, read), rows = curves.tape.jacobian_places, program.rows
    for row in rows.matrix[:, [curves.members[place].column]].nonzero()[0].tolist():
        columns = rows.matrix[[row]].indices
        bare = len(columns) > 1 and np.isin(columns, curves.columns).all()
        through_zero = 0 in (rows.lower[row], rows.upper[row])
        return bool(bare and through_zero and (program.lower[read[owners == place]] >= 0).all())
    return False


def _is_convex_quadratic(curves: Curves, place: int) -> bool:
    tape, weights = curves.tape, 1.0 * (np.arange(len(curves.members)) == place)
    entries = tape.at(np.ones(tape.columns.max() + 1)).hessian(weights)
    own = np.isfinite(entries) & (entries != 0)
    read, at = np.unique(np.array(tape.hessian_places)[:, own], return_inverse=True)
    lower = sparse.coo_array((entries[own], at.reshape(2, -1)), (len(read), len(read))).toarray()
    if (np.diag(lower) <= 0).any():
        return False
    # With a unit diagonal, the tolerance does not depend on the variables' units.
    sizes = np.sqrt(np.diag(lower))
    return bool(np.linalg.eigvalsh(lower / np.outer(sizes, sizes)).min(initial=0) > -1e-9)


def counterexample(program: Program) -> str:
    """A curve that dips below one of its own tangents where the linear rows hold, in words."""
    curves = program.curves
    assert curves is not None
    if all(curves.degree(each.formula) <= 2 for each in curves.members):
        return ""
    tape, points = curves.tape, _samples(program, curves)
    passes, (owners, columns) = [tape.at(point) for point in points], tape.jacobian_places
    values = np.array([each.values for each in passes])
    for point, here, own in zip(points, values, passes, strict=True):
        shape = len(curves.members), program.width
        slopes = sparse.csr_array((own.jacobian, (owners, columns)), shape)
        with np.errstate(all="ignore"):
            rise, size = (points - point) @ slopes.T, np.abs(points - point) @ abs(slopes).T
            excess = here + rise - values - 1e-7 * (np.abs(here) + size + np.abs(values) + 1e-3)
        for place in np.flatnonzero((np.isfinite(excess) & (excess > 0)).any(axis=0)):
            return f"{curves.members[place].owner} has a term that curves the wrong way"
    return ""


def _samples(program: Program, curves: Curves) -> Vector:
    """Mixtures of a few corners of the linear rows' polyhedron."""
    rng, rows, read = np.random.default_rng(0), program.rows, curves.tape.columns
    origin, lower, upper = np.clip(0, program.lower, program.upper), program.lower, program.upper
    lower, upper = lower.copy(), upper.copy()
    lower[read] = np.where(np.isinf(lower), origin - REACH, lower)[read]
    upper[read] = np.where(np.isinf(upper), origin + REACH, upper)[read]
    every = LinearConstraint(rows.matrix, rows.lower, rows.upper) if len(rows) else ()
    aim, corners = np.zeros(program.width), []
    for turn in range(CORNERS):
        aim[read] = -aim[read] if turn % 2 else rng.standard_normal(len(read))
        if (found := milp(aim, constraints=every, bounds=(lower, upper)).x) is not None:
            corners.append(found)
    if not corners:
        return np.zeros((0, program.width))
    return rng.dirichlet(np.full(len(corners), 0.15), SAMPLES) @ np.array(corners)
