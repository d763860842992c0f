"""The inputs that each simulation has been run at, as patterns for the master to recombine."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np

from sid.core.shapes import Vector
from sid.engine.known import usable
from sid.engine.run import Run
from sid.evaluation.budget import Stop
from sid.evaluation.visit import Visit
from sid.master.recombination import recombined
from sid.methods.default import tuning
from sid.methods.default.state import State, Steps


def recombine(state: State, best: Visit) -> Steps[Visit | None]:
    """From each oracle's inputs at the best visits, and those of its peers at the very best."""
    run, model, objective = state.run, state.run.model, state.run.objective
    oracles = range(objective.size)
    apart = len(run.problem.simulations) == objective.size > 1
    if not apart or objective.requirements or objective.joint or not best.feasible:
        return None
    ceiling = max(map(objective.term, best.evaluations)) if objective.worst_case else math.inf
    swaps = [
        (oracle, model.inputs(best.point, peer))
        for oracle, peer in permutations(
            oracles if objective.size <= tuning.MOST_EXCHANGED else (), 2
        )
        if model.may_probe(oracle)
        and not np.intersect1d(model.maps[oracle].columns, model.maps[peer].columns).size
        and np.array_equal(model.box(oracle), model.box(peer))
    ]
    offers = list(zip(swaps, run.probe(swaps, best.sample), strict=True))
    visits = [v for v in state.visited.values() if v.feasible and v.sample == best.sample]
    for visit in sorted(visits, key=state.terms.merit)[: tuning.PATTERNS]:
        offers += [((o, model.inputs(visit.point, o)), visit.evaluations[o]) for o in oracles]
    found: list[dict[bytes, tuple[Vector, float]]] = [{} for _ in oracles]
    for (oracle, inputs), evaluation in offers:
        room = evaluation.feasible and len(found[oracle]) * objective.size < tuning.PATTERNS
        if room and (level := objective.term(evaluation)) < ceiling - 1e-10 * abs(level):
            found[oracle][inputs.tobytes()] = inputs, level
    if not all(found):
        return None
    patterns = {o: _arrays(list(own.values())) for o, own in enumerate(found)}
    point = recombined(run.master, patterns, best.cost - 1e-6 * abs(best.cost), exactly=False)
    return None if point is None else (yield from state.visit(point))


def _arrays(patterns: list[tuple[Vector, float]]) -> tuple[Vector, Vector]:
    inputs, costs = zip(*patterns, strict=True)
    return np.array(inputs, dtype=float), np.array(costs)


def sweep(run: Run) -> None:
    """However a deterministic search ends, a probe may be, or be part of, a better point than
    any that it visited. This finds it, and calls no oracle."""
    problem, model, objective = run.problem, run.model, run.objective
    if problem.noisy or run.best is None:
        return
    cutoff = run.best.cost - 1e-10 * abs(run.best.cost) if run.best.feasible else math.inf
    firsts = [problem.simulation_of.index(s) for s in range(len(problem.simulations))]
    with run.budget.overtime(), run.budget.share(1.0, evaluations=0), suppress(Stop):
        known = {first: usable(run, first, 10 * tuning.PATTERNS // len(firsts)) for first in firsts}
        if not all(len(costs) for _, costs in known.values()):
            return
        floor = run.optimise(model.program.relaxed()).bound
        least = {o: costs.min() for o, (_, costs) in known.items() if o < objective.size}
        patterns = {}
        for first, (inputs, costs) in known.items():
            others = [level for o, level in least.items() if o != first]
            total = costs if objective.worst_case else costs + sum(others)
            own = _least_own_cost(run, first, inputs, floor)
            hope = np.where(own == math.inf, 0, total) + own
            kept = np.argsort(hope, kind="stable")[: tuning.PATTERNS // len(firsts)]
            if not len(kept := kept[hope[kept] < cutoff]):
                return
            patterns[first] = inputs[kept], costs[kept]
        point = recombined(run.master, patterns, cutoff, exactly=True)
        if point is not None:
            run.assess([point])


def _least_own_cost(run: Run, oracle: int, inputs: Vector, floor: float) -> Vector:
    """Below the master's cost at each row of inputs; infinite where they alone break a row."""
    model, program = run.model, run.model.program
    if model.maps[oracle].matrix is not None:  # such probes are whole points, and were offered
        return np.full(len(inputs), floor if len(run.problem.simulations) > 1 else math.inf)
    columns, rest = model.maps[oracle].columns, program.cost.copy()
    rest[columns] = 0
    others = (
        run.optimise(replace(program, cost=rest).relaxed()).bound if rest.any() else program.offset
    )
    outside = program.lower < program.upper
    outside[columns] = False
    own = np.flatnonzero(abs(program.rows.matrix) @ outside == 0)
    fixed = np.where(program.lower == program.upper, program.lower, 0)
    fixed[columns] = 0
    matrix, (lower, upper) = program.rows.matrix[own], model.widened
    activity = inputs @ matrix[:, columns].T + matrix @ fixed
    broken = ((activity < lower[own]) | (activity > upper[own])).any(axis=1)
    return np.where(broken, math.inf, np.maximum(inputs @ program.cost[columns] + others, floor))
