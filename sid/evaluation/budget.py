"""The limits of a run, and what has been spent of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from time import perf_counter

from sid.core.result import Status


class Stop(BaseException):
    """Unwinds a method when the run must end. No `except Exception` can swallow it."""

    def __init__(self, status: Status) -> None:
        self.status = status


@dataclass
class Budget:
    time_limit: float = math.inf
    max_evaluations: float = math.inf
    max_replications: float = math.inf
    evaluations: int = 0
    replications: int = 0
    interrupted: bool = False
    started: float = field(default_factory=perf_counter)

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.seconds

    @property
    def evaluations_left(self) -> float:
        return self.max_evaluations - self.evaluations

    @property
    def replications_left(self) -> float:
        return self.max_replications - self.replications

    @property
    def limited(self) -> bool:
        return min(self.time_limit, self.max_evaluations, self.max_replications) < math.inf

    def check(self) -> None:
        if self.interrupted:
            raise Stop("interrupted")
        if perf_counter() - self.started >= self.time_limit:
            raise Stop("time_limit")
