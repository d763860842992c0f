"""SCIP, through pyscipopt."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sid.core.curves import Curves
from sid.core.errors import InputError, SolverError, import_extra
from sid.core.program import Effort, Program, Rows, Solution
from sid.core.shapes import Vector
from sid.solvers.session import CURVE_TOLERANCE, Adapter
from sid.solvers.settings import Settings

_STATUS = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
}


class ScipSession(Adapter):
    lazy_cuts = nonlinear = True
    time_options = ("limits/time",)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._scip = import_extra("pyscipopt", "scip", "The solver scip")
        self._warn_of_ignored("threads")
        self._set_native(model := self._new_model())
        self.version = str(model.version())

    def _new_model(self) -> Any:
        model = self._scip.Model()
        model.hideOutput()
        return model

    def _set_native(self, model: Any) -> None:
        known = model.getParams() if self.settings.options else {}
        for key, value in self.settings.options.items():
            try:
                if key not in known:
                    raise KeyError(key)
                model.setParam(key, value)
            except (KeyError, TypeError, ValueError):
                raise InputError(
                    f"SCIP has no option {key} that can be {value!r}. "
                    "See its list of parameters, and correct solver.options."
                ) from None

    def _solve(self, program: Program, effort: Effort) -> Solution:
        model = self._new_model()
        try:
            return self._optimise(model, program, effort)
        finally:
            model.free()  # its plug-ins refer back to it, so it would wait for the collector

    def _optimise(self, model: Any, program: Program, effort: Effort) -> Solution:
        columns = [
            model.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=cost)
            for cost, low, high, whole in zip(
                program.cost, program.lower, program.upper, program.integer, strict=True
            )
        ]
        model.addObjoffset(program.offset)
        self._add(model, columns, program.rows)
        if program.curves is not None:
            self._add_curves(model, columns, program.curves)
            # With a finer tolerance than it needs, SCIP's LP solver prints complaints.
            in_one_row = np.diff(program.rows.matrix[:, program.curves.columns].indptr).max(
                initial=0
            )
            model.setParam("numerics/feastol", CURVE_TOLERANCE * (10 if in_one_row < 8 else 1))
        model.setParam("limits/time", min(effort.seconds, 1e20))
        model.setParam("limits/gap", effort.gap)
        model.setParam("limits/nodes", effort.nodes or -1)
        model.setParam("randomization/randomseedshift", self.settings.seed)
        if effort.quick:
            model.setSeparating(self._scip.SCIP_PARAMSETTING.FAST)
            model.setPresolve(self._scip.SCIP_PARAMSETTING.FAST)
        if effort.cutoff is not None:
            model.setObjlimit(effort.cutoff)
        if self._catching:
            self._poll_interrupt(model)
        model.setParam("misc/catchctrlc", False)  # SCIP's own handler prints to standard output
        self._set_native(model)
        if effort.lazy is not None:
            self._add_handler(model, columns, lambda point, bound: self._ask(effort, point, bound))
        try:
            model.optimize()
        except Exception as error:  # pyscipopt has no class of its own
            raise SolverError(f"{error} Check the scaling of the model.") from None
        self.interrupted |= model.getStatus() == "userinterrupt" and self._failure is None
        status: Any = _STATUS.get(model.getStatus(), "stopped")
        if status in ("infeasible", "unbounded"):
            return Solution(status)
        points = [np.array([found[column] for column in columns]) for found in model.getSols()[:5]]
        return Solution(status, next(iter(points), None), model.getDualbound(), points[1:])

    def _poll_interrupt(self, model: Any) -> None:
        kinds = self._scip.SCIP_EVENTTYPE

        def listen(handler: Any) -> None:
            for kind in (kinds.PRESOLVEROUND, kinds.NODEFOCUSED, kinds.LPEVENT, kinds.ROWADDEDLP):
                model.catchEvent(kind, handler)

        def poll(*_: Any) -> None:
            if self.interrupted:
                model.interruptSolve()

        callbacks = {"eventinit": listen, "eventexec": poll}
        model.includeEventhdlr(type("Poll", (self._scip.Eventhdlr,), callbacks)(), "poll", "")

    def _add(self, model: Any, columns: list[Any], rows: Rows) -> None:
        for indices, values, lower, upper in rows:
            if math.isfinite(lower) or math.isfinite(upper):
                total = self._scip.quicksum(
                    v * columns[j] for j, v in zip(indices, values, strict=True)
                )
                model.addCons(self._scip.ExprCons(total, _finite(lower), _finite(upper)))

    def _add_curves(self, model: Any, columns: list[Any], curves: Curves) -> None:
        functions = {name: getattr(self._scip, name) for name in ("exp", "log", "sin", "cos")}
        formulas = curves.expressions(columns, self._scip.quicksum, functions | {"abs": abs})
        for curve, formula in zip(curves.members, formulas, strict=True):
            excess = formula - columns[curve.column]
            model.addCons(excess == 0 if curve.equation else excess <= 0)

    def _add_handler(
        self, model: Any, columns: list[Any], ask: Callable[[Vector, float], Rows | None]
    ) -> None:
        session, results = self, self._scip.SCIP_RESULT
        pending: list[Rows] = []
        accepted: set[bytes] = set()

        def cut_off(found: Any) -> bool:
            point = np.array([model.getSolVal(found, column) for column in columns])
            if any(cuts.violated_by(point) for cuts in pending):
                return True
            if point.tobytes() in accepted:  # SCIP asks about one point many times
                return False
            solving = model.getStage() == session._scip.SCIP_STAGE.SOLVING
            cuts = ask(point, model.getDualbound() if solving else -math.inf)
            if session._failure is not None:
                model.interruptSolve()
                return True
            if cuts is not None:
                pending.append(cuts)
                if cuts.violated_by(point):
                    return True
            accepted.add(point.tobytes())
            return False

        def enforce(*_: Any) -> dict[str, Any]:
            if not cut_off(None):
                return {"result": results.FEASIBLE}
            if session._failure is not None:
                return {"result": results.CUTOFF}
            while pending:
                session._add(model, columns, pending.pop())
            return {"result": results.CONSADDED}

        def check(_: Any, __: Any, found: Any, *___: Any) -> dict[str, Any]:
            return {"result": results.INFEASIBLE if cut_off(found) else results.FEASIBLE}

        def lock(_: Any, __: Any, kind: Any, up: int, down: int) -> None:
            for column in columns:
                model.addVarLocksType(column, kind, up + down, up + down)

        callbacks = {
            "consenfolp": enforce,
            "consenfops": enforce,
            "conscheck": check,
            "conslock": lock,
        }
        handler = type("LazyCuts", (self._scip.Conshdlr,), callbacks)()
        last = -9_999_999  # after integrality and the model's own rows
        model.includeConshdlr(
            handler, "lazy", "", enfopriority=last, chckpriority=last, needscons=False
        )
        # Reductions that rest on seeing every constraint would give a wrong optimum.
        model.setParam("misc/allowstrongdualreds", False)
        model.setParam("misc/allowweakdualreds", False)
        model.setParam("misc/usesymmetry", 0)
        model.setParam("constraints/components/maxprerounds", 0)
        model.setParam("constraints/components/propfreq", -1)


def _finite(bound: float) -> float | None:
    return float(bound) if math.isfinite(bound) else None
