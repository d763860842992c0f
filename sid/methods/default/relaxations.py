"""A way into the feasible region of subproblems without complete recourse, which may be too thin
to find by trial. It is Benders' method on the relaxations alone, and calls no oracle."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from sid.core.cut import Cut
from sid.core.shapes import Vector
from sid.cuts import BendersCut
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run
from sid.master.relaxed import RelaxedMaster
from sid.methods.default import tuning
from sid.methods.default.edges import Edges
from sid.methods.default.state import State, Steps


def heed_relaxations(state: State) -> Steps[None]:
    """Once in a run, after the first refusal that a relaxation explains."""
    if state.edges.rows and not state.relaxations_heeded:
        state.relaxations_heeded = True
        if (point := _best_admitted(state.run, state.edges)) is not None:
            yield from state.visit(point)


def _best_admitted(run: Run, edges: Edges) -> Vector | None:
    oracles = run.problem.all_oracles
    relaxed = [place for place, oracle in enumerate(oracles) if oracle.relaxation is not None]
    convex, best = [place for place in relaxed if run.master.relaxation(place).convex], None
    with run.budget.narrowed(tuning.BENDERS_SHARE):
        for point in _improving(run, edges, convex):
            best = point
    return best


def _improving(run: Run, edges: Edges, places: Sequence[int]) -> Iterator[Vector]:
    master, model, least = RelaxedMaster(run.master), run.model, math.inf
    for place in set(range(run.objective.size)) - set(places):
        master.add(place, Cut(0.0))
    for whole, rounds in enumerate(tuning.BENDERS_ROUNDS):
        for _ in range(rounds):
            program = master.program if whole else master.program.relaxed()
            found = run.optimise(program, gap=tuning.BENDERS_GAP, nodes=tuning.BENDERS_NODES)
            if found.point is None:
                return
            point, bound = found.point[: model.program.width], found.bound
            bound = bound if master.counted else -math.inf
            cost = model.cost(point) + _cut_at(run, edges, master, places, point)
            clean = model.clean(point)
            if cost < least and abs(clean - point).max() < 1e-6 and model.satisfies(clean):
                least = cost
                yield clean
            if least < math.inf and least - bound <= tuning.BENDERS_GAP * abs(least):
                return
            if cost < math.inf and cost - bound <= tuning.BENDERS_GAP * abs(cost):
                break


def _cut_at(
    run: Run, edges: Edges, master: RelaxedMaster, places: Sequence[int], point: Vector
) -> float:
    """Add each relaxation's cut, and return their cost; infinite if one is infeasible."""
    costs, feasible = [], True
    for place in places:
        at = OraclePoint(run, place, run.model.inputs(point, place))
        if at.relaxation.benders(at.point) is None:
            feasible = False
            for cut in edges.cuts_at(at):
                master.add(place, cut)
        elif place < run.objective.size:
            master.add(place, cut := BendersCut(level="relaxation")(at))
            costs.append(at.sign * float(cut(at.point)))
    if not feasible:
        return math.inf
    costs += [0.0] * (run.objective.size - len(costs))
    total = max(costs, default=0.0) if run.objective.worst_case else sum(costs)
    master.fit(run.model.cost(point) + total, run.model.magnitude(point) + sum(map(abs, costs)))
    return total
