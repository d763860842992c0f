"""What all solver adapters share."""

from __future__ import annotations

import math
import signal
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sid.core.program import Effort, Program, Solution

if TYPE_CHECKING:
    from sid.solvers.config import Solver


class Adapter(ABC):
    """Applies the user's settings, and turns Ctrl-C into a flag that callbacks can poll."""

    lazy_cuts = False

    def __init__(self, settings: Solver) -> None:
        self.settings = settings
        self.interrupted = False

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
            if solution.status == "unbounded":
                # Solvers often cannot tell unbounded from infeasible; without costs they can.
                aimless = replace(program, cost=np.zeros(program.width))
                check = self._solve(aimless, Effort(effort.seconds))
                if check.point is None:
                    solution = Solution("stopped" if check.status == "stopped" else "infeasible")
        if solution.status == "infeasible":
            solution = replace(solution, bound=math.inf)
        if effort.cutoff is not None:  # what was cut off was not looked at
            solution = replace(solution, bound=min(solution.bound, effort.cutoff))
        return replace(solution, status="interrupted") if self.interrupted else solution

    @abstractmethod
    def _solve(self, program: Program, effort: Effort) -> Solution:
        """Report "unbounded" also where the solver says "infeasible or unbounded"."""

    @contextmanager
    def _catching_interrupt(self) -> Iterator[None]:
        self.interrupted = False
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
