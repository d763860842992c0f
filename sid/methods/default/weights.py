"""Which kinds of step suit a master, before any has shown what it gains."""

from __future__ import annotations

from sid.master.assignment import Assignment
from sid.master.structure import NARROW
from sid.methods.default import tuning
from sid.methods.default.secants import Secants
from sid.methods.default.state import State


def weights_of(state: State, secants: Secants, assignment: Assignment) -> tuning.Weights:
    cuts, moves, curves, _ = _without_a_walk(state, secants)
    pairs = int(assignment.allowed.sum())
    if pairs <= tuning.FEW_PAIRS:
        return tuning.Weights(cuts, moves, curves)
    walks = min(pairs / tuning.EVEN_PAIRS, 1) ** 2
    if not assignment.complete or _slopes_are_free(state):
        return tuning.Weights(cuts, moves, curves, walks)
    cuts = min(tuning.EVEN_PAIRS / pairs, 1) ** 2 * (pairs < tuning.MANY_PAIRS)
    return tuning.Weights(cuts, 0.0, 0.0, walks)


def _slopes_are_free(state: State) -> bool:
    sloped = state.leader and any(each.slopes is not None for each in state.leader.evaluations)
    return any(oracle.relaxation for oracle in state.run.problem.oracles) or bool(sloped)


def _without_a_walk(state: State, secants: Secants) -> tuning.Weights:
    structure = state.structure
    smooth = structure.general & (~structure.integer | (structure.size > tuning.SMOOTH_LEVELS))
    curved = smooth.any() and structure.general.sum() <= tuning.MOST_SMOOTH
    cuts, moves, curves, _ = _by_structure(state, secants, bool(curved))
    if cuts > moves:
        moves *= min(tuning.WIDE / state.run.model.program.width, 1) ** 2
    return tuning.Weights(cuts, moves, curves * curved)


def _by_structure(state: State, secants: Secants, curved: bool) -> tuning.Weights:
    problem, model, structure = state.run.problem, state.run.model, state.structure
    reads = {s: len(model.maps[o].columns) for o, s in enumerate(problem.simulation_of)}
    inputs, decisions = len(model.input_columns), state.moves.decisions
    free = not (model.program.cost.any() or len(model.program.rows))
    wide = structure.general & (~structure.integer | (structure.size > NARROW))
    if len(reads) > 1 and sum(reads.values()) < 1.5 * inputs:
        return tuning.SEPARATE if inputs > tuning.FEW_INPUTS else tuning.WITH_DUALS
    if _slopes_are_free(state):
        return tuning.WITH_DUALS
    if curved and wide.sum() >= tuning.SMOOTH_SHARE * decisions:
        if state.sample > 2 * state.probe_sample:
            return tuning.SMOOTH_AND_NOISY
        return tuning.SMOOTH_AND_FREE if free and not problem.noisy else tuning.SMOOTH
    if secants.cost(1) > tuning.OPTIONS_A_DECISION * decisions * len(reads):
        return tuning.MANY_OPTIONS
    if len(state.terms.owners) > 2 * len(problem.all_oracles):
        return tuning.MANY_LIMITS
    return tuning.DISCRETE_AND_FREE if free and not problem.noisy else tuning.DISCRETE
