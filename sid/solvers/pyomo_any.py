"""Any other solver that Pyomo can find, such as CBC or GLPK."""

from __future__ import annotations

import logging
import math
import re
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from sid.core.errors import InputError, SidWarning, SolverError
from sid.core.program import Builder, Effort, Program, Solution
from sid.core.shapes import Vector
from sid.solvers.highs import HighsSession
from sid.solvers.session import Adapter
from sid.solvers.settings import Settings

_NAMES = {
    "cbc": {
        "seconds": "sec",
        "gap": "ratio",
        "nodes": "maxNodes",
        "threads": "threads",
        "seed": "randomCbcSeed",
    },
    "glpk": {"seconds": "tmlim", "gap": "mipgap"},  # its --seed is for modelling, not solving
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
_FAILURES = ("error", "solverFailure", "internalSolverError", "licensingProblems", "invalidProblem")
_ABSOLUTE_GAP = re.compile(r"abs.*(gap|stop)|gap.*abs|^allow|^inc", re.IGNORECASE)
_RELATIVE_GAP = re.compile(r"gap|^ratio|relstop", re.IGNORECASE)
_DEFAULT_GAP = 1e-4
"""What a solver's "optimal" is taken to mean where we cannot set its gap."""


class PyomoSession(Adapter):
    trusted_spread = 3e6  # with a larger big-M, CBC has called a feasible model infeasible
    time_options = ("sec", "seconds", "tmlim", "timelimit", "time_limit", "maxtime")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        settings = self.settings
        self._name = name = settings.name.lower()
        if name not in pyo.SolverFactory:
            raise InputError.unknown(
                "solver", settings.name, ["highs", "gurobi", "scip", "pounce", "ipopt", *_NAMES]
            )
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
        if name != "cbc" and (settings.time_limit or 0) % 1:
            text = f"solver.time_limit is rounded up to whole seconds for {name}."
            SidWarning.emit(text)
        self._refiner = HighsSession(Settings())
        if settings.options:
            self._try_options()

    @property
    def version(self) -> str:
        return ".".join(map(str, self._solver.version() or ["unknown"]))

    @property
    def _log(self) -> str:
        return getattr(self._solver, "_log", "") or ""

    def _try_options(self) -> None:
        builder = Builder()
        builder.row([builder.column(0, 1, cost=1, integer=True)], [1], 0.5)
        try:
            fine = self._solve(builder.build(), Effort()).point is not None
        except SolverError:
            fine = False
        if self.interrupted:
            raise KeyboardInterrupt
        if not fine or _COMPLAINT.search(self._log):
            raise InputError(
                f"The solver {self._name} refuses one of the options {self.settings.options}. "
                "See its list of options, and correct solver.options."
            )

    def _solve(self, program: Program, effort: Effort) -> Solution:
        program = _with_whole_bounds(program)
        rows = program.rows
        empty = np.diff(rows.matrix.indptr) == 0
        broken = empty & ((rows.lower > 1e-9) | (rows.upper < -1e-9))
        if broken.any() or (program.lower > program.upper).any():
            return Solution("infeasible")
        try:
            with self._raising_interrupt():  # which ends the solver's process too
                return self._optimise(program, effort)
        except KeyboardInterrupt:
            self.interrupted = True
            return Solution("stopped")

    def _optimise(self, program: Program, effort: Effort) -> Solution:
        began = perf_counter()
        condition, point = self._call(program, effort)
        log = self._log
        if condition == "infeasible" or re.search(
            r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log
        ):
            # CBC also says so when time runs out in its preprocessing.
            return Solution("infeasible" if perf_counter() - began < effort.seconds else "stopped")
        if condition in ("unbounded", "infeasibleOrUnbounded") or re.search(
            r"HAS UNBOUNDED|HAS NO DUAL FEASIBLE", log
        ):
            return Solution("unbounded")
        if point is None or not _holds(program, point):  # at a limit, CBC may give a fractional one
            if condition in _FAILURES:
                raise SolverError(
                    f'The solver {self._name} failed ({condition}). Try the solver "highs".'
                )
            return Solution("stopped")
        point, doubt = self._refine(program, point)
        if condition != "optimal" and "MIP GAP TOLERANCE REACHED" not in log:
            return Solution("stopped", point)
        # Bounds as Pyomo parses them are unreliable, so take what the gap guarantees.
        value = program.value(point)
        slack = self._slack(value, effort) if program.integer.any() else 0.0
        return Solution("optimal", point, value - slack - doubt)

    def _call(self, program: Program, effort: Effort) -> tuple[str, Vector | None]:
        model = model_of(program)
        try:
            # A solve that does not end normally would leave its files behind.
            with LoggingIntercept(module="pyomo", level=logging.WARNING), TempfileManager:
                results = self._solver.solve(model, load_solutions=False, **self._keywords(effort))
                condition = str(results.solver.termination_condition)
                if not len(results.solution):
                    return condition, None
                results.solver.status = pyo.SolverStatus.ok
                model.solutions.load_from(results)
        except Exception as error:
            raise SolverError(f"The solver {self._name} failed: {error}") from error
        idle = np.clip(0, program.lower, program.upper)  # for variables that the solver never saw
        values = [idle[j] if v.value is None else v.value for j, v in model.x.items()]
        return condition, np.array(values, dtype=float)

    def _refine(self, program: Program, point: Vector) -> tuple[Vector, float]:
        """The point with the digits that CBC does not print, and the doubt left in its value.

        HiGHS recovers them from the rows, moving no column by more than its printed precision.
        """
        point = np.where(program.integer, point.round(), point)
        radius = 1e-7 * np.abs(point) + 1e-6
        radius = np.where(program.integer, np.floor(radius), radius)
        if not radius.any():
            return point, 0.0
        near = replace(
            program,
            lower=np.maximum(program.lower, point - radius),
            upper=np.minimum(program.upper, point + radius),
            integer=program.integer & (radius > 0),
        )
        found = self._refiner.solve(near, Effort(cold=True))
        self.interrupted |= found.status == "interrupted"
        if found.status != "optimal" or found.point is None:
            return point, float(np.abs(program.cost) @ radius)
        return found.point, 0.0

    def _slack(self, value: float, effort: Effort) -> float:
        """How far the optimum may lie below a value that the solver calls optimal."""
        slacks = [abs(value) * (effort.gap if "gap" in self._names else _DEFAULT_GAP)]
        for key, setting in self.settings.options.items():
            try:
                size = abs(float(setting))
            except (TypeError, ValueError):
                continue
            if _ABSOLUTE_GAP.search(key):
                slacks.append(size)
            elif _RELATIVE_GAP.search(key):
                slacks.append(abs(value) * size / (1 - size) if size < 1 else math.inf)
        return max(slacks)

    def _keywords(self, effort: Effort) -> dict[str, Any]:
        seconds = effort.seconds if effort.seconds < 1e6 else None
        if seconds and self._name != "cbc":
            seconds = math.ceil(seconds)
        wanted = {
            "seconds": seconds,
            "gap": effort.gap
            / (1 + effort.gap),  # CBC's is a share of the bound, if that is larger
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


def _with_whole_bounds(program: Program) -> Program:
    """GLPK refuses a fractional bound on an integer column."""
    whole = np.flatnonzero(program.integer)
    return program.bounded(
        whole, np.ceil(program.lower[whole] - 1e-6), np.floor(program.upper[whole] + 1e-6)
    )


def model_of(program: Program) -> Any:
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
    if (curves := program.curves) is not None:
        functions = {"exp": pyo.exp, "log": pyo.log, "sin": pyo.sin, "cos": pyo.cos, "abs": abs}
        formulas = curves.expressions(x, pyo.quicksum, functions)
        for curve, formula in zip(curves.members, formulas, strict=True):
            own = x[curve.column]
            model.rows.add(formula == own if curve.equation else formula <= own)
    costs = (float(program.cost[j]) * x[j] for j in np.flatnonzero(program.cost).tolist())
    model.cost = pyo.Objective(expr=pyo.quicksum(costs) + float(program.offset) * model.one)
    return model


def _holds(program: Program, point: Vector) -> bool:
    whole = np.abs(point - np.round(point))[program.integer] < 1e-4
    rows = program.rows
    slack = 1e-5 * (1 + abs(rows.matrix) @ np.abs(point))  # such solvers print few digits
    loose = replace(rows, lower=rows.lower - slack, upper=rows.upper + slack)
    return bool(whole.all()) and not loose.violated_by(point)
