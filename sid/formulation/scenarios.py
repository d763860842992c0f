"""Which values a second-stage model is read with, when the user has changed it in between."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

from sid.core.blocks import Snapshot, active_blocks
from sid.core.errors import InputError
from sid.core.notes import Notes
from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.text import shortened
from sid.formulation.recourse import Recourse


def subproblems(problem: Problem) -> dict[int, Recourse]:
    """By place, the models of the oracles that are subproblems."""
    every = enumerate(map(_subproblem, problem.all_oracles))
    return {place: own for place, own in every if own is not None}


def _subproblem(oracle: Oracle) -> Recourse | None:
    own = getattr(oracle.source, "recourse", None)
    if oracle.key is not None or not isinstance(own, Recourse):
        return None
    return own if oracle.weight == 1 else own.weighted(oracle.weight)


def check_subproblems(problem: Problem, notes: Notes) -> None:
    """Each was read when it was made. Its model is expected to be as the last one left it."""
    own, latest = subproblems(problem), {}
    in_master = set(map(id, active_blocks(problem.master))) if own else set()
    for place in sorted(own, key=lambda place: _made(problem, place)[0]):
        recourse = latest[id(own[place].model)] = own[place]
        if place < len(problem.oracles):
            _check_sense(recourse, problem)
        if id(recourse.model) in in_master:
            raise InputError(
                f"The {recourse.role} is an active part of the master, so it would count twice. "
                f"Call {recourse.model.name}.deactivate()."
            )
    for recourse in latest.values():
        if change := recourse.change():
            notes.warn(
                f"The model of {recourse.role} has changed since the subproblem was made, in "
                f"{change}. The run keeps the values that it was made with; make it again to use "
                "the new ones."
            )
            return


def relaxation_of(problem: Problem, place: int, notes: Notes) -> Recourse:
    """An oracle's relaxation, read now, since the oracle itself may read the same Params.

    Where several share one model, each gets back the values in which they differed.
    """
    if (recourse := _subproblem(problem.all_oracles[place])) is not None:
        return recourse
    oracle, name = problem.all_oracles[place], problem.oracle_names[place]
    if (declared := oracle.relaxation) is None:
        raise InputError(
            f'These cuts need duals, but oracle "{name}" has no relaxation. Give it '
            'relaxation=sid.Relaxation(model, copies), or use the method "sid".'
        )
    role, as_made = f'the relaxation of oracle "{name}"', nullcontext()
    model, copies = (declared.model, declared.copies) if declared._made else declared.model()
    if declared._made:
        sharing = [
            _made(problem, other)
            for other, each in enumerate(problem.all_oracles)
            if each.relaxation is not None and each.relaxation.model is model
        ]
        latest = max(sharing, key=lambda made: made[0])[1]
        varying = {id(part): part for _, each in sharing for part in latest.differences(each)}
        changed = latest.differences(Snapshot(model))
        if used := [part.name for part in changed if id(part) not in varying]:
            notes.add(
                f"Relaxations use the present value of {shortened(used, 4)}, which has changed."
            )
        if unused := [part.name for part in changed if id(part) in varying]:
            notes.warn(
                f"Each relaxation keeps the value of {shortened(unused, 4)} that it was made with."
            )
        as_made = declared._made[1].restored(varying.values())  # type: ignore[assignment]
    with as_made:
        recourse = Recourse(
            model, copies, oracle.shape, oracle.inputs, declared.weight, role, declared.convex
        )
    recourse = recourse.weighted(oracle.weight)
    if place < len(problem.oracles):
        _check_sense(recourse, problem)
    return recourse


def _made(problem: Problem, place: int) -> Any:
    return getattr(problem.all_oracles[place].relaxation, "_made", None)


def _check_sense(recourse: Recourse, problem: Problem) -> None:
    if recourse.sign not in (None, problem.sign):
        raise InputError(
            f"The master and {recourse.role} optimise in opposite senses. "
            "Make both minimise, or both maximise."
        )
