"""A local optimum of a continuous nonlinear program, from an interior-point solver.

Only the point is taken from it. Multipliers and bounds come from the LP of the tangents at that
point (outer.py), so they have one sign convention, and stay valid if the point is inexact.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from sid.core.errors import InputError, SolverError, import_extra
from sid.core.program import Effort, Program
from sid.core.shapes import Vector
from sid.core.tape import Pass
from sid.solvers.settings import Settings

Local = Callable[[Program, Vector, float], Vector | None]
"""From a program, a first point and the seconds allowed, to the last point reached."""

OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-10,
    "constr_viol_tol": 1e-9,
    "max_iter": 200,
    "expect_infeasible_problem": "yes",
    "max_resto_iter": 30,
    "bound_relax_factor": 0.0,  # or a square root or a logarithm is called beyond its domain
}


def local_solver(settings: Settings, purpose: str) -> Local:
    """The one that `settings` name, or else the first that is installed."""
    name = settings.name.lower()
    options = OPTIONS | (settings.options if name in ("pounce", "ipopt") else {})
    if name == "ipopt" and not _has_ipopt():
        raise InputError('The solver ipopt is not installed. Put it on the PATH, or use "pounce".')
    if name == "ipopt" or (name != "pounce" and not installed("pounce") and _has_ipopt()):
        return partial(_ipopt, options=options)
    if name != "pounce" and not installed("pounce") and installed("pyscipopt"):
        return _scip
    pounce = _quietly_imported(purpose)
    return lambda program, start, seconds: _Callbacks(program).solve(
        pounce, start, seconds, options
    )


def _quietly_imported(purpose: str) -> Any:
    """POUNCE logs to the terminal, at the level that this variable has when it is imported."""
    unset = "RUST_LOG" not in os.environ
    os.environ.setdefault("RUST_LOG", "off")
    try:
        return import_extra("pounce", "nlp", purpose)
    finally:
        if unset:
            os.environ.pop("RUST_LOG", None)


def installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except (ImportError, ValueError):
        return False


class _Callbacks:
    """The program as Ipopt's interface asks for it: without fixed columns or the curves' own."""

    def __init__(self, program: Program) -> None:
        assert program.curves is not None
        self._program, curves, rows = program, program.curves, program.rows
        self._tape, self._lifted = curves.tape, curves.columns
        free = program.lower < program.upper
        free[self._lifted] = False
        self._free, place = np.flatnonzero(free), np.cumsum(free) - 1
        owners, read = self._tape.jacobian_places
        self._moving, live = free[read], 1.0 * free
        live[self._lifted[owners[self._moving]]] = 1
        limited = np.isfinite(rows.lower) | np.isfinite(rows.upper)
        kept = np.flatnonzero(limited & (abs(rows.matrix) @ live > 0))
        self._matrix, self._limits = rows.matrix[kept], (rows.lower[kept], rows.upper[kept])
        self._owners, self._read = owners[self._moving], place[read[self._moving]]
        self._on_curves, linear = (
            self._matrix[:, self._lifted].T,
            self._matrix[:, self._free].tocoo(),
        )
        self._linear, self._curved = (
            linear.data,
            self._matrix[:, self._lifted[self._owners]].tocoo(),
        )
        self._jacobian = _Pattern(
            np.append(linear.row, self._curved.row),
            np.append(linear.col, self._read[self._curved.col]),
        )
        below, above = self._tape.hessian_places
        self._bending = free[below] & free[above]
        self._hessian = _Pattern(place[below[self._bending]], place[above[self._bending]])

    def solve(self, pounce: Any, start: Vector, seconds: float, options: dict[str, Any]) -> Vector:
        program, free, (lower, upper) = self._program, self._free, self._limits
        self._full, self._pass = program.defined(start), self._tape.at(start)
        if not len(free):
            return self._full
        bounds = {"lb": program.lower[free], "ub": program.upper[free], "cl": lower, "cu": upper}
        problem = pounce.Problem(n=len(free), m=len(lower), problem_obj=self, **bounds)
        try:
            for key, value in ({"max_wall_time": min(seconds, 1e9)} | options).items():
                problem.add_option(key, value)
            self._move(problem.solve(start[free])[0])
        except (RuntimeError, TypeError, ValueError) as error:
            raise SolverError(f"The solver pounce failed: {error}") from None
        return self._full

    def _move(self, x: Vector) -> Pass:
        if not np.array_equal(self._full[self._free], x):
            self._full[self._free] = x
            self._pass = self._tape.at(self._full)
            self._full[self._lifted] = self._pass.values
        return self._pass

    def objective(self, x: Vector) -> float:
        self._move(x)
        return self._program.value(self._full)

    def gradient(self, x: Vector) -> Vector:
        cost, slopes = self._program.cost, self._move(x).jacobian[self._moving]
        curved = np.bincount(self._read, cost[self._lifted][self._owners] * slopes, len(x))
        return cost[self._free] + curved

    def constraints(self, x: Vector) -> Vector:
        self._move(x)
        return self._matrix @ self._full

    def jacobianstructure(self) -> Any:
        return self._jacobian.places

    def jacobian(self, x: Vector) -> Vector:
        slopes = self._move(x).jacobian[self._moving]
        return self._jacobian(np.append(self._linear, self._curved.data * slopes[self._curved.col]))

    def hessianstructure(self) -> Any:
        return self._hessian.places

    def hessian(self, x: Vector, multipliers: Vector, factor: float) -> Vector:
        weights = factor * self._program.cost[self._lifted] + self._on_curves @ multipliers
        return self._hessian(self._move(x).hessian(weights)[self._bending])


class _Pattern:
    """The places of a sparse matrix, each once, and a sum of the entries that share one."""

    def __init__(self, rows: Any, columns: Any) -> None:
        places, self._slots = np.unique([rows, columns], axis=1, return_inverse=True)
        self.places = tuple(places.astype(np.int64))

    def __call__(self, entries: Vector) -> Vector:
        return np.bincount(self._slots.ravel(), entries, len(self.places[0])).astype(float)


def _has_ipopt() -> bool:
    from pyomo.common import Executable

    Executable("ipopt").rehash()
    return bool(Executable("ipopt").available())


def _ipopt(program: Program, start: Vector, seconds: float, options: Any) -> Vector | None:
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    from sid.solvers.pyomo_any import model_of

    model = model_of(program)
    for column, value in zip(model.x.values(), program.defined(start).tolist(), strict=True):
        column.set_value(value, skip_validation=True)
    options = {"max_cpu_time": min(seconds, 1e6)} | options
    try:
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            results = pyo.SolverFactory("ipopt").solve(model, load_solutions=False, options=options)
            if not len(results.solution):
                return None
            results.solver.status = pyo.SolverStatus.ok
            model.solutions.load_from(results)
    except Exception as error:
        raise SolverError(f"The solver ipopt failed: {error}") from error
    return np.array([column.value for column in model.x.values()], dtype=float)


def _scip(program: Program, start: Vector, seconds: float) -> Vector | None:
    from sid.solvers.scip import ScipSession

    return ScipSession(Settings(name="scip")).solve(program, Effort(seconds, 1e-7, 1000)).point
