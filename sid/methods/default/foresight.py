"""What the surrogates make of calls that were known before the search began."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.methods.default import tuning
from sid.methods.default.state import State
from sid.methods.default.surrogate import FEWEST, Surrogate
from sid.surrogates.threads import one_thread

REACHES = (0.25, 0.08, 0.5, 0.02)
"""Of the points of one batch in turn, as shares of the inputs' sizes: some polish, some explore."""
GENERATIONS, CHILDREN, PARENTS = 3, 120, 6


def recall(state: State) -> None:
    """Learn the known visits, and the known inputs that the constraints now rule out."""
    run, model = state.run, state.run.model
    if not run.known:
        return
    if len(run.problem.simulations) == 1 and model.maps[0].matrix is None:
        visited, oracles = {visit.key for visit in run.known}, range(len(model.maps))
        count = max(run.objective.count(oracle, state.sample) for oracle in oracles)
        for inputs, evaluation in run.evaluator.known(0, count, latest=tuning.REMEMBERED // 2):
            point = run.known[0].point.copy()
            point[model.maps[0].columns] = inputs
            if evaluation.feasible and model.key(point) not in visited:
                evaluations = run.probe(
                    [(o, model.inputs(point, o)) for o in oracles], state.sample
                )
                state.remember(point[None], state.terms.levels(evaluations)[None], state.sample)
    # The archive forgets its oldest points first.
    for visit in sorted(run.known, key=lambda visit: visit.rank, reverse=True):
        state.learn(visit)


def promising(run: Run, starts: Sequence[Vector]) -> Iterator[Vector]:
    """Feasible points worth simulating together. Each is chosen as if those before it had turned
    out as the surrogate expects, so that they do not crowd one spot."""
    state = State(run)
    recall(state)
    structure, centre = state.structure, state.leader
    if not state.moves.decisions:
        return
    origin = centre.point if centre else starts[0] if starts else run.first_point()
    if centre or starts:
        structure.fit_sizes(origin)
    if centre is None or math.isinf(centre.cost) or len(state.archive) < FEWEST:
        while (point := structure.closest(structure.random_point(origin))) is not None:
            yield point
        return
    surrogate, levels = Surrogate(state), state.terms.levels(centre.evaluations)
    for reach in cycle(REACHES):
        with one_thread():
            point = _most_promising(state, surrogate, reach)
        if point is None:  # everything near has been tried
            point = structure.closest(structure.random_point(origin))
        if point is None:
            return
        yield point
        if structure.features(point) not in state.archive:
            expected = levels + surrogate.changes(origin, point[None])
            state.remember(point[None], expected, state.sample)


def _most_promising(state: State, surrogate: Surrogate, reach: float) -> Vector | None:
    """The best new point of a few generations of moves."""
    score, structure = surrogate.promise(state.lead, 0.0), state.structure
    points = parents = state.lead.point[None]
    for _ in range(GENERATIONS):
        children = state.moves(np.resize(parents, (CHILDREN, parents.shape[1])), reach)
        points = np.unique(np.vstack([points, children]), axis=0)
        new = points[[each not in state.archive for each in structure.features(points)]]
        ranked = new[np.argsort(-score(new), kind="stable")] if len(new) else new
        parents = ranked[:PARENTS] if len(new) else points
    return next(filter(state.run.model.satisfies, ranked), None)
