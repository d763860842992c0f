"""Gurobi, through gurobipy."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sid.core.curves import Curves
from sid.core.errors import InputError, SolverError, import_extra
from sid.core.program import Effort, Program, Rows, Solution
from sid.solvers.session import CURVE_TOLERANCE, Adapter
from sid.solvers.settings import Settings

SIZE_LIMIT = 10010


class GurobiSession(Adapter):
    lazy_cuts = nonlinear = True
    time_options = ("timelimit", "time_limit")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        settings = self.settings
        self._gp = gp = import_extra("gurobipy", "gurobi", "The solver gurobi")
        self.version = ".".join(map(str, gp.gurobi.version()))
        try:
            self._env = gp.Env(empty=True)
            self._env.setParam("OutputFlag", 0)  # before the start, or it prints a banner
            for key, value in settings.options.items():
                self._set_native(key, value)
            self._env.start()
        except gp.GurobiError as error:
            raise InputError(f"Gurobi does not start: {error}. Check its licence.") from None
        with gp.Model(env=self._env) as model:
            for key, value in settings.options.items():
                # Gurobi would drop the fraction without a word.
                if isinstance(value, float) and value % 1 > 0 and model.getParamInfo(key)[1] is int:
                    raise _refusal(key, value, "an integer is required")

    def _set_native(self, key: str, value: Any) -> None:
        known = {name.lower() for name in dir(self._gp.GRB.Param)}
        try:
            if key.lower() not in known:
                raise ValueError("there is no such parameter")
            self._env.setParam(key, value)
        except (self._gp.GurobiError, TypeError, ValueError) as error:
            raise _refusal(key, value, error) from None

    def _solve(self, program: Program, effort: Effort) -> Solution:
        try:
            with self._gp.Model(env=self._env) as model:
                return self._optimise(model, program, effort)
        except self._gp.GurobiError as error:
            if error.errno == SIZE_LIMIT:
                raise SolverError(
                    f"The model has grown to {program.width:,} variables and {len(program.rows):,} "
                    "rows, which is more than Gurobi's size-limited licence allows. Install a full "
                    'licence, or use the solver "highs".'
                ) from None
            raise SolverError(f"Gurobi failed: {error}") from None

    def _optimise(self, model: Any, program: Program, effort: Effort) -> Solution:
        grb, mixed = self._gp.GRB, bool(program.integer.any())
        kinds = np.where(program.integer, "I", "C")
        x = model.addMVar(program.width, program.lower, program.upper, program.cost, kinds)
        if effort.lazy is not None and not mixed:
            model.addVar(vtype="B")  # only a MIP calls back
            mixed = True
        model.ObjCon, rows = program.offset, program.rows
        equal = rows.lower == rows.upper
        for sense, side, used in (
            ("=", rows.lower, equal),
            (">", rows.lower, ~equal),
            ("<", rows.upper, ~equal),
        ):
            if len(chosen := np.flatnonzero(used & np.isfinite(side))):
                model.addMConstr(rows.matrix[chosen], x, sense, side[chosen])
        parameters = {
            "TimeLimit": effort.seconds,
            "MIPGap": effort.gap,
            "NodeLimit": effort.nodes or math.inf,
            "Cutoff": effort.cutoff if mixed and effort.cutoff is not None else math.inf,
            "Threads": self.settings.threads,
            "Seed": self.settings.seed,
        }
        if program.curves is not None:
            self._add_curves(model, x.tolist(), program.curves)
            parameters |= {"FeasibilityTol": CURVE_TOLERANCE, "BarQCPConvTol": CURVE_TOLERANCE}
        native = {key.lower() for key in self.settings.options}
        for key, value in parameters.items():
            if key.lower() not in native:
                model.setParam(key, value)
        model.Params.LazyConstraints = effort.lazy is not None
        columns = x.tolist()
        model.optimize(self._callback(columns, effort))
        # Until its first callback Gurobi takes Ctrl-C for itself, and reports it as a status.
        self.interrupted |= model.Status == grb.INTERRUPTED and self._failure is None
        if model.Status in (grb.INFEASIBLE, grb.CUTOFF):
            return Solution("infeasible")
        if model.Status in (grb.UNBOUNDED, grb.INF_OR_UNBD):
            return Solution("unbounded")
        if model.Status == grb.NUMERIC:
            raise SolverError("Gurobi met numerical trouble. Check the scaling of the model.")
        optimal = model.Status == grb.OPTIMAL
        points = [x.X] if model.SolCount else []
        for place in range(1, model.SolCount if mixed else 0):
            model.Params.SolutionNumber = place
            points.append(np.array(model.getAttr(getattr(grb.Attr, "PoolNX", "Xn"), columns)))
        bound = model.ObjBound if model.IsMIP else model.ObjVal if optimal else -math.inf
        return Solution(
            "optimal" if optimal else "stopped", next(iter(points), None), bound, points[1:]
        )

    def _add_curves(self, model: Any, columns: list[Any], curves: Curves) -> None:
        library = self._gp.nlfunc
        functions = {name: getattr(library, name) for name in ("exp", "log", "sin", "cos")}
        functions["abs"] = lambda u: library.sqrt(library.square(u))
        formulas = curves.expressions(columns, sum, functions)
        for curve, formula in zip(curves.members, formulas, strict=True):
            column = columns[curve.column]
            sense = "=" if curve.equation else "<"
            if isinstance(formula, self._gp.QuadExpr):
                model.addQConstr(formula, sense, column)
            elif hasattr(model, "addNLConstr"):
                model.addNLConstr(formula - column, sense, 0.0)
            else:  # older releases take only an equation, which is true as well
                model.addGenConstrNL(column, formula)

    def _callback(self, columns: list[Any], effort: Effort) -> Callable[[Any, int], None]:
        codes, started = self._gp.GRB.Callback, False
        given: list[Rows] = []

        def watch(model: Any, where: int) -> None:
            nonlocal started
            if not started:
                self._claim_interrupt()  # Gurobi's own handler prints to standard output
                started = True
            if effort.lazy is not None and where == codes.MIPSOL:
                point = np.array(model.cbGetSolution(columns))
                # Gurobi may offer a point that breaks a lazy row it has been given before.
                due = [cuts for cuts in given if cuts.violated_by(point)]
                if not due and (new := self._ask(effort, point, model.cbGet(codes.MIPSOL_OBJBND))):
                    given.append(new)
                    due = [new]
                for cuts in due:
                    self._add_lazily(model, columns, cuts)
            if self.interrupted or self._failure is not None:
                model.terminate()

        return watch

    def _add_lazily(self, model: Any, columns: list[Any], cuts: Rows) -> None:
        for indices, values, lower, upper in cuts:
            expression = self._gp.LinExpr(values, [columns[j] for j in indices])
            if math.isfinite(lower):
                model.cbLazy(expression >= lower)
            if math.isfinite(upper):
                model.cbLazy(expression <= upper)


def _refusal(key: str, value: Any, reason: object) -> InputError:
    return InputError(
        f"Gurobi has no option {key} that can be {value!r} ({reason}). "
        "See its list of parameters, and correct solver.options."
    )
