"""Any other solver that Pyomo can find, such as CBC or GLPK."""

from __future__ import annotations

import logging
import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from sid.core.errors import InputError, SolverError, unknown
from sid.core.program import Builder, Effort, Program, Solution
from sid.solvers.session import Adapter

if TYPE_CHECKING:
    from sid.solvers.config import Solver

_NAMES = {
    "cbc": {
        "seconds": "sec",
        "gap": "ratio",
        "nodes": "maxNodes",
        "threads": "threads",
        "seed": "randomCbcSeed",
    },
    "glpk": {"seconds": "tmlim", "gap": "mipgap", "seed": "seed"},
    "cplex": {
        "seconds": "timelimit",
        "gap": "mip_tolerances_mipgap",
        "threads": "threads",
        "seed": "randomseed",
    },
}
_PACKAGES = {"cbc": "coinor-cbc", "glpk": "glpk-utils"}
_COMPLAINT = re.compile(
    r"No match for|is illegal for|valid range is|Invalid option|Possible options for"
)
_DEFAULT_GAP = 1e-4
"""What a solver's "optimal" is taken to mean where we cannot set its gap."""


class PyomoSession(Adapter):
    def __init__(self, settings: Solver) -> None:
        super().__init__(settings)
        self._name = name = settings.name.lower()
        if name not in pyo.SolverFactory:
            raise unknown("solver", settings.name, ["highs", "gurobi", "scip", *_NAMES])
        with LoggingIntercept(module="pyomo", level=logging.WARNING):
            self._solver = pyo.SolverFactory(name)
            available = self._solver.available(exception_flag=False)
        if not available:
            package = f" (on Debian, the package {_PACKAGES[name]})" if name in _PACKAGES else ""
            raise InputError(
                f'The solver {name} is not installed. Put it on the PATH{package}, or use "highs".'
            )
        self._names = _NAMES.get(name, {})
        self._warn_of_ignored(
            *(key for key in ("gap", "threads", "seed") if key not in self._names)
        )
        if settings.options:
            self._try_options()

    @property
    def version(self) -> str:
        return ".".join(map(str, self._solver.version() or ["unknown"]))

    def _try_options(self) -> None:
        builder = Builder()
        builder.row([builder.column(0, 1, cost=1, integer=True)], [1], 0.5)
        try:
            fine = self._solve(builder.build(), Effort()).point is not None
        except SolverError:
            fine = False
        if not fine or _COMPLAINT.search(getattr(self._solver, "_log", "") or ""):
            raise InputError(
                f"The solver {self._name} refuses one of the options {self.settings.options}. "
                "See its list of options, and correct solver.options."
            )

    def _solve(self, program: Program, effort: Effort) -> Solution:
        rows = program.rows
        empty = np.diff(rows.matrix.indptr) == 0
        if (empty & ((rows.lower > 1e-9) | (rows.upper < -1e-9))).any():
            return Solution("infeasible")
        model = _model_of(program)
        try:
            with LoggingIntercept(module="pyomo", level=logging.WARNING):
                results = self._solver.solve(model, load_solutions=False, **self._keywords(effort))
                condition = str(results.solver.termination_condition)
                if len(results.solution):
                    results.solver.status = pyo.SolverStatus.ok
                    model.solutions.load_from(results)
        except Exception as error:
            if self.interrupted:
                return Solution("stopped")
            raise SolverError(f"The solver {self._name} failed: {error}") from error
        log = getattr(self._solver, "_log", "") or ""
        if condition == "infeasible" or re.search(
            r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log
        ):
            return Solution("infeasible")
        if condition in ("unbounded", "infeasibleOrUnbounded") or re.search(
            r"HAS UNBOUNDED|HAS NO DUAL FEASIBLE", log
        ):
            return Solution("unbounded")
        idle = np.clip(0, program.lower, program.upper)  # for variables that the solver never saw
        point = np.array([idle[j] if v.value is None else v.value for j, v in model.x.items()])
        if not len(results.solution) or not _holds(program, point):  # CBC may give a fractional one
            return Solution("stopped")
        if condition != "optimal" and "MIP GAP TOLERANCE REACHED" not in log:
            return Solution("stopped", point)
        # Bounds as Pyomo parses them are unreliable, so take what the gap guarantees.
        value = program.value(point)
        gap = effort.gap if "gap" in self._names else _DEFAULT_GAP
        return Solution("optimal", point, value - gap * abs(value) * 2 * program.integer.any())

    def _keywords(self, effort: Effort) -> dict[str, Any]:
        seconds = math.ceil(effort.seconds) if effort.seconds < 1e6 else None
        wanted = {
            "seconds": seconds,
            "gap": min(effort.gap, 0.3),
            "nodes": effort.nodes,
            "threads": self.settings.threads if self.settings.threads > 1 else None,
            "seed": self.settings.seed + 1,  # 0 tells CBC to use the clock
        }
        options: dict[str, Any] = {
            self._names[k]: v for k, v in wanted.items() if k in self._names and v is not None
        }
        if self._name == "cbc":
            options |= {"increment": 1e-9, "timeMode": "elapsed"}
        keywords: dict[str, Any] = {"options": options | self.settings.options}
        if seconds and "seconds" not in self._names:
            keywords["timelimit"] = seconds
        return keywords


def _model_of(program: Program) -> Any:
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(program.width))
    for j, column in x.items():
        column.domain = pyo.Integers if program.integer[j] else pyo.Reals
        column.bounds = float(program.lower[j]), float(program.upper[j])
    model.one = pyo.Var(bounds=(1, 1))  # carries the offset, so that it counts in the gap
    model.rows = pyo.ConstraintList()
    model.rows.add(model.one == 1)
    for indices, values, lower, upper in program.rows:
        if indices and (math.isfinite(lower) or math.isfinite(upper)):
            total = pyo.quicksum(value * x[j] for j, value in zip(indices, values, strict=True))
            model.rows.add(total == lower if lower == upper else (lower, total, upper))
    costs = (float(program.cost[j]) * x[j] for j in np.flatnonzero(program.cost).tolist())
    model.cost = pyo.Objective(expr=pyo.quicksum(costs) + float(program.offset) * model.one)
    return model


def _holds(program: Program, point: Any) -> bool:
    whole = np.abs(point - np.round(point))[program.integer] < 1e-4
    rows = program.rows
    slack = 1e-5 * (1 + abs(rows.matrix) @ np.abs(point))  # such solvers print few digits
    loose = replace(rows, lower=rows.lower - slack, upper=rows.upper + slack)
    return bool(whole.all()) and not loose.violated_by(point)
