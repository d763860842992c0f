"""Which kinds of step suit a master, before any has shown what it gains."""

from __future__ import annotations

from sid.master.structure import NARROW
from sid.methods.default import tuning
from sid.methods.default.secants import Secants
from sid.methods.default.state import State


def weights_of(state: State, secants: Secants) -> tuning.Weights:
    structure = state.structure
    smooth = structure.general & (~structure.integer | (structure.size > tuning.SMOOTH_LEVELS))
    curved = smooth.any() and structure.general.sum() <= tuning.MOST_SMOOTH
    cuts, moves, curves = _by_structure(state, secants, bool(curved))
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
    sloped = state.leader and any(each.slopes is not None for each in state.leader.evaluations)
    if any(oracle.relaxation for oracle in problem.oracles) or sloped:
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
