"""HiGHS, kept alive between solves and sent only what has changed."""

from __future__ import annotations

import math
import threading
from typing import Any

import highspy
import numpy as np

from sid.core.errors import InputError, SolverError
from sid.core.program import Effort, Program, Solution
from sid.solvers.session import Adapter
from sid.solvers.settings import Settings

_STATUS = {
    "kOptimal": "optimal",
    "kModelEmpty": "optimal",
    "kInfeasible": "infeasible",
    "kObjectiveBound": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "unbounded",
    "kTimeLimit": "stopped",
    "kIterationLimit": "stopped",
    "kSolutionLimit": "stopped",
    "kObjectiveTarget": "stopped",
    "kInterrupt": "stopped",
}
_SLOW_TO_PAY_OFF = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_heuristic_run_feasibility_jump",
    "mip_find_analytic_centre",
    "mip_allow_cut_separation_at_nodes",
)
_scheduler = threading.local()


class HighsSession(Adapter):
    time_options = ("time_limit",)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._highs = highspy.Highs()
        self.version = self._highs.version()
        self._loaded = Program.empty()
        self._options: dict[str, Any] = {}
        self._set(
            output_flag=False,
            threads=settings.threads,
            random_seed=settings.seed,
            mip_improving_solution_save=True,
            mip_abs_gap=1e-9,
            simplex_callback_frequency=500,
        )
        for key, value in self.settings.options.items():
            if not self._accepts(key, value):
                raise InputError(
                    f"HiGHS has no option {key} that can be {value!r}. "
                    "See its list of options, and correct solver.options."
                )
        self._highs.cbMipInterrupt += self._poll
        self._highs.cbSimplexInterrupt += self._poll

    def _accepts(self, key: str, value: Any) -> bool:
        try:
            return bool(self._highs.setOptionValue(key, value) == highspy.HighsStatus.kOk)
        except TypeError:
            return False

    def _poll(self, event: Any) -> None:
        event.interrupt(self.interrupted)  # also clears the flag, which sticks between runs

    def _set(self, **options: Any) -> None:
        for key, value in options.items():
            if key not in self.settings.options and self._options.get(key) != value:
                self._checked(self._highs.setOptionValue(key, value))
                self._options[key] = value

    def _checked(self, status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model. Look for huge or undefined coefficients.")

    def _solve(self, program: Program, effort: Effort) -> Solution:
        highs, mixed = self._highs, bool(program.integer.any())
        if effort.cold and self._loaded.blocks[:1] != program.blocks[:1]:
            highs.clearModel()  # so that nothing depends on the model that it held before
            self._loaded = Program.empty()
        self._load(program)
        self._set(
            # The clock runs on over LP re-solves, but restarts for each MIP.
            time_limit=effort.seconds + (0.0 if mixed else highs.getRunTime()),
            mip_rel_gap=effort.gap,
            mip_max_nodes=effort.nodes or 2**31 - 1,
            mip_pscost_minreliable=0 if effort.quick else 8,
            objective_bound=effort.cutoff if mixed and effort.cutoff is not None else math.inf,
            **dict.fromkeys(_SLOW_TO_PAY_OFF, not effort.quick),
        )
        if mixed or effort.cold:
            highs.clearSolver()  # or a MIP's last answer becomes a start, repaired at length
        threads = self.settings.options.get("threads", self.settings.threads)
        if getattr(_scheduler, "threads", None) != threads:
            highs.resetGlobalScheduler(True)
            _scheduler.threads = threads
        # A warm basis can be numerically stale, other code can change the thread count, and
        # presolve can fail on a model that is infeasible by about the tolerance.
        for attempt, presolve in enumerate(("choose", "choose", "off")):
            self._set(presolve=presolve)
            if attempt:
                highs.clearSolver()
                highs.resetGlobalScheduler(True)
            if self._run():
                return self._read(program, mixed)
        state = highs.modelStatusToString(highs.getModelStatus())
        raise SolverError(f"HiGHS failed ({state}). Check the scaling of the model.")

    def _run(self) -> bool:
        self._highs.run()
        return self._highs.getModelStatus().name in _STATUS

    def _read(self, program: Program, mixed: bool) -> Solution:
        highs = self._highs
        status: Any = _STATUS[highs.getModelStatus().name]
        if status in ("infeasible", "unbounded"):
            return Solution(status)
        info, found = highs.getInfo(), highs.getSolution()
        feasible = status == "optimal" or info.primal_solution_status == 2
        point = np.array(found.col_value) if feasible else None
        if mixed:
            saved = [np.array(each.col_value) for each in highs.getSavedMipSolutions()]
            # They are those of an earlier solve if presolve alone settled this one.
            own = saved and point is not None and np.array_equal(saved[-1], point)
            pool = saved[-2::-1] if own else []
            return Solution(status, point, info.mip_dual_bound, pool)
        if point is None or status != "optimal":
            return Solution(status, point)
        return Solution(
            status,
            point,
            program.value(point),
            row_duals=np.array(found.row_dual),
            column_duals=np.array(found.col_dual),
        )

    def _load(self, new: Program) -> None:
        highs, old = self._highs, self._loaded
        shared = 0
        for mine, theirs in zip(old.blocks, new.blocks, strict=False):
            if mine.matrix is not theirs.matrix:
                break
            if mine is not theirs:  # other limits on the same rows, which keeps the basis
                places = sum(map(len, old.blocks[:shared])) + np.arange(len(mine), dtype=np.int32)
                self._checked(highs.changeRowsBounds(len(mine), places, theirs.lower, theirs.upper))
            shared += 1
        if shared < len(old.blocks):
            stale = np.arange(sum(map(len, old.blocks[:shared])), highs.getNumRow(), dtype=np.int32)
            self._checked(highs.deleteRows(len(stale), stale))
        self._load_columns(old, new)
        for block in new.blocks[shared:]:
            matrix = block.matrix
            self._checked(
                highs.addRows(
                    len(block),
                    block.lower,
                    block.upper,
                    matrix.nnz,
                    matrix.indptr[:-1].astype(np.int32),
                    matrix.indices.astype(np.int32),
                    matrix.data,
                )
            )
        highs.changeObjectiveOffset(new.offset)
        self._loaded = new

    def _load_columns(self, old: Program, new: Program) -> None:
        highs = self._highs
        if new.width < old.width:
            stale = np.arange(new.width, old.width, dtype=np.int32)
            self._checked(highs.deleteCols(len(stale), stale))
        elif new.width > old.width:
            zeros = np.zeros(new.width - old.width)
            self._checked(highs.addVars(len(zeros), zeros, zeros))
        kept = min(old.width, new.width)

        def changed(before: Any, after: Any) -> Any:
            differs = after != 0
            differs[:kept] = before[:kept] != after[:kept]
            return differs

        for differs, change, arrays in (
            (changed(old.cost, new.cost), highs.changeColsCost, [new.cost]),
            (
                changed(old.lower, new.lower) | changed(old.upper, new.upper),
                highs.changeColsBounds,
                [new.lower, new.upper],
            ),
            (
                changed(old.integer, new.integer),
                highs.changeColsIntegrality,
                [new.integer.astype(np.uint8)],
            ),
        ):
            columns = np.flatnonzero(differs).astype(np.int32)
            if len(columns):
                self._checked(change(len(columns), columns, *(a[columns] for a in arrays)))
