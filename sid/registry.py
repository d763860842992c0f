"""Methods and solvers from a name or a config section, and back."""

from __future__ import annotations

import json
from typing import Any

from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.protocols import Method, SessionSource
from sid.methods.annealing import Annealing
from sid.methods.classic import Classic, LogicBased
from sid.methods.default import TrustRegion
from sid.methods.enhance import Enhance
from sid.methods.exact import Exact
from sid.methods.genetic import Genetic
from sid.methods.monolithic import Monolithic
from sid.methods.simheuristic import Simheuristic
from sid.methods.swarm import Swarm
from sid.methods.tabu import Tabu
from sid.solvers import Solver

METHODS: dict[str, Any] = {
    method.name: method
    for method in (
        *(TrustRegion, Classic, Exact, LogicBased, Enhance, Simheuristic),
        *(Tabu, Annealing, Genetic, Swarm, Monolithic),
    )
}


def method_of(given: str | dict[str, Any] | Method) -> Method:
    if isinstance(given, str | dict):
        options = {"name": given} if isinstance(given, str) else dict(given)
        if (name := str(options.pop("name", "sid"))) not in METHODS:
            raise InputError.unknown("method", name, METHODS)
        given = METHODS[name](**options)
    if isinstance(given, type) or not isinstance(given, Method):
        raise InputError(
            f"method must be a name, or an object such as sid.methods.Classic(), not {given!r}."
        )
    return given


def fitted_to(problem: Problem, method: Method) -> Method:
    """The default method needs a MILP. On a search space, it stands for the one that fits."""
    if problem.space is None or not isinstance(method, TrustRegion):
        return method
    if any(oracle.estimate is None for oracle in problem.oracles) or not problem.oracles:
        return Tabu()
    return Enhance() if any(oracle.tunes for oracle in problem.all_oracles) else Simheuristic()


def solver_of(given: str | dict[str, Any] | SessionSource) -> SessionSource:
    if isinstance(given, str | dict):
        given = Solver(given) if isinstance(given, str) else Solver(**given)
    if not isinstance(given, SessionSource):
        raise InputError(f"solver must be a name or a sid.solvers.Solver, not {given!r}.")
    return given


def describe(given: Any) -> dict[str, Any] | None:
    """The config section that gives this method or solver; None if it has the user's own code."""
    if type(given) not in (Solver, *METHODS.values()):
        return None
    options = {key: getattr(given, key) for key in sorted(given.model_fields_set)}
    try:
        return dict(json.loads(json.dumps({"name": given.name, **options})))
    except TypeError:
        return None
