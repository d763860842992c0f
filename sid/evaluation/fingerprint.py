"""What must stay the same for stored evaluations to be true of a problem."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Iterable
from typing import Any

import numpy as np

from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.program import Program
from sid.core.text import plain
from sid.evaluation.identity import identity
from sid.formulation.domain import Domain, ModelDomain


def digest(*parts: Any) -> str:
    hasher = hashlib.blake2b(digest_size=8)
    for part in parts:
        exact = isinstance(part, np.ndarray)
        hasher.update((part.astype(float) + 0.0).tobytes() if exact else repr(part).encode())
    return hasher.hexdigest()


def of_program(program: Program, names: list[str]) -> dict[str, str]:
    rows = program.rows
    matrix = rows.matrix
    curves = program.curves
    nonlinear = curves and digest(curves.steps, [each[:3] for each in curves.members])
    return ({"the master's nonlinear terms": nonlinear} if nonlinear else {}) | {
        "the master's variables": digest(names, program.integer),
        "the variables' bounds": digest(program.lower, program.upper),
        "the master's objective": digest(program.cost, np.array(program.offset)),
        "the master's constraints": digest(
            matrix.indptr, matrix.indices, matrix.data, rows.lower, rows.upper
        ),
    }


def names_of_inputs(oracle: Oracle) -> list[str]:
    return [
        v.name if v.is_variable_type() else str(v.expr if v.is_named_expression_type() else v)
        for v in oracle.inputs
    ]


def of_problem(problem: Problem, domain: Domain) -> dict[str, str]:
    """A digest of each aspect, under the words that name it in a message."""
    aspects = {
        "the model's data or settings": digest(problem.version),
        "the number of oracles": digest(len(problem.all_oracles)),
        "the sense or the way oracles are combined": digest(problem.sign, problem.combine),
        "the risk measure": digest(str(problem.risk)),
        "the requirements": digest(
            [
                (r.sign, plain(r.limit), r.probability, problem.all_oracles.index(r.oracle))
                for r in problem.requirements
            ]
        ),
    }
    for place, oracle in enumerate(problem.all_oracles, 1):
        inputs, simulation = names_of_inputs(oracle), problem.simulation_of[place - 1]
        view = (
            ()
            if oracle.source is oracle and simulation == place - 1
            else (oracle.key, oracle.weight, simulation)
        )
        aspects[f"the inputs{', output or weight' * bool(view)} of oracle {place}"] = digest(
            inputs, *view
        )
        sampling = oracle.replications and int(oracle.replications), oracle.batch, oracle.stream
        aspects[f"the replications of oracle {place}"] = digest(sampling)
        if (program := getattr(oracle.source, "program", None)) is not None:
            aspects[f"the model of oracle {place}"] = digest(of_program(program, []))
    if isinstance(domain, ModelDomain):
        master = domain.whole()
        return aspects | of_program(master.written, master.names)
    return aspects | {"the search space": digest(type(problem.space).__name__)}


def of_simulators(problem: Problem) -> list[dict[str, Any]]:
    """The `Identity` of each simulation, with its loader's digest of its data."""
    return [identity(o.function)._asdict() | {"data": o._data} for o in problem.simulations]


def of_code(oracles: Iterable[Oracle]) -> str:
    """Of the source of the oracles' own functions: all that older folders know of simulators."""
    return digest([source_of(oracle) for oracle in oracles])


def source_of(oracle: Oracle) -> str:
    try:
        return inspect.getsource(oracle.function)
    except (OSError, TypeError):
        return ""
