"""What all solver adapters share."""

from __future__ import annotations

import math
import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from sid.core import signals
from sid.core.errors import InputError, SidWarning
from sid.core.program import Effort, Program, Rows, Solution
from sid.core.shapes import Vector
from sid.solvers.careful import TRUSTED_SPREAD
from sid.solvers.settings import Settings

CURVE_TOLERANCE = 1e-8
"""By how much a solver may miss a curve. The errors of many add up in one row."""


class Adapter(ABC):
    """Applies the user's settings, and turns Ctrl-C into a flag that callbacks can poll."""

    lazy_cuts = False
    nonlinear = False
    global_bounds = True
    """Whether its bound holds for a nonconvex program too."""
    trusted_spread = TRUSTED_SPREAD
    time_options: tuple[str, ...] = ()
    """The solver's own names for its time limit, in lower case."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings = self._without_native_limit(settings)
        self.interrupted = False
        self._failure: BaseException | None = None
        self._catching = self._owns_ctrl_c = False

    def _without_native_limit(self, settings: Settings) -> Settings:
        """A native time limit would replace the run's, so it joins `time_limit` instead."""
        options, limit = dict(settings.options), settings.time_limit or math.inf
        for key in [key for key in options if key.lower() in self.time_options]:
            try:
                if not (seconds := float(options.pop(key))) >= 0:
                    raise ValueError
            except (TypeError, ValueError):
                raise InputError(
                    f"The option {key} cannot be {settings.options[key]!r}. Give seconds in "
                    "solver.options."
                ) from None
            limit = min(limit, max(seconds, 1e-3))
        shortest = limit if math.isfinite(limit) else None
        return settings.model_copy(update={"options": options, "time_limit": shortest})

    def solve(self, program: Program, effort: Effort) -> Solution:
        if (program.lower > program.upper).any():
            return Solution("infeasible", bound=math.inf)
        effort = replace(
            effort,
            seconds=max(min(effort.seconds, self.settings.time_limit or math.inf), 1e-3),
            gap=max(effort.gap, self.settings.gap),
        )
        with self._catching_interrupt():
            solution = self._solve(program, effort)
            if self._failure is not None:
                failure, self._failure = self._failure, None
                raise failure
            if solution.status == "unbounded":
                # Solvers often cannot tell unbounded from infeasible; without costs they can.
                aimless = replace(program, cost=np.zeros(program.width))
                check = self._solve(aimless, Effort(effort.seconds))
                if check.point is None:
                    solution = Solution("stopped" if check.status == "stopped" else "infeasible")
        if solution.bound <= -1e20:  # a solver's own infinity
            solution = replace(solution, bound=-math.inf)
        if solution.status == "infeasible":
            solution = replace(solution, bound=math.inf)
        if effort.cutoff is not None:  # what was cut off was not looked at
            solution = replace(solution, bound=min(solution.bound, effort.cutoff))
        return replace(solution, status="interrupted") if self.interrupted else solution

    @abstractmethod
    def _solve(self, program: Program, effort: Effort) -> Solution:
        """Report "unbounded" also where the solver says "infeasible or unbounded"."""

    def _ask(self, effort: Effort, point: Vector, bound: float) -> Rows | None:
        """Call back for lazy cuts. Solvers swallow exceptions there, so one is kept for later."""
        if effort.lazy is None or self._failure is not None:
            return None
        try:
            bound = -math.inf if abs(bound) >= 1e20 else bound
            if effort.cutoff is not None:
                bound = min(bound, effort.cutoff)
            with self._raising_interrupt():
                return effort.lazy(point, bound)
        except BaseException as error:
            self._failure = error
            return None

    def _warn_of_ignored(self, *keys: str) -> None:
        for key in keys:
            if getattr(self.settings, key) != type(self.settings).model_fields[key].default:
                text = f"solver.{key} has no effect on {self.settings.name}. Try solver.options."
                SidWarning.emit(text)

    @contextmanager
    def _catching_interrupt(self) -> Iterator[None]:
        self.interrupted = False
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signals.diverted():
            yield
            return
        self._catching = True
        self._owns_ctrl_c = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        try:
            self._claim_interrupt()
            yield
        finally:
            self._release_interrupt()
            self._catching = False

    def _claim_interrupt(self) -> None:
        """Have Ctrl-C set the flag, also where a solver has put in a handler of its own."""
        if self._catching and threading.current_thread() is threading.main_thread():
            signals.divert(lambda: setattr(self, "interrupted", True))
            if self._owns_ctrl_c:
                signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))

    def _release_interrupt(self) -> None:
        if self._catching and threading.current_thread() is threading.main_thread():
            signals.divert(None)
            if self._owns_ctrl_c:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def _raising_interrupt(self) -> Iterator[None]:
        """Within a solve, lets Ctrl-C raise KeyboardInterrupt as usual."""
        try:
            self._release_interrupt()
            if self.interrupted:
                raise KeyboardInterrupt
            yield
        finally:
            self._claim_interrupt()
