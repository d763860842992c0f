"""The limits of a run, and what has been spent of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

from sid.core.result import Status

GRACE = 1.0
"""Seconds that solvers get after the time limit, to judge a point that is in hand."""
CALL_GRACE = 2.0
"""Seconds that another program gets after the time limit, to finish the call that it is in."""
LEAST_SOLVE = 0.05
ACCOUNTS = ("master", "oracle", "relaxation")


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
    accounts: dict[str, float] = field(default_factory=lambda: dict.fromkeys(ACCOUNTS, 0.0))
    """Seconds, by what they went into."""
    patience_ends: float = math.inf
    """The evaluations at which a search counts as converged, unless it gains before then."""
    _overtime_ends: float | None = None

    @property
    def seconds(self) -> float:
        return perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        return self.time_limit - self.seconds

    @property
    def solver_seconds(self) -> float:
        """The most that the next solve may take."""
        if self._overtime_ends is None:
            return self.seconds_left
        return max(self._overtime_ends - self.seconds, LEAST_SOLVE)

    @property
    def evaluations_left(self) -> float:
        return self.max_evaluations - self.evaluations

    @property
    def replications_left(self) -> float:
        return self.max_replications - self.replications

    @property
    def limited(self) -> bool:
        return min(self.time_limit, self.max_evaluations, self.max_replications) < math.inf

    @property
    def spent(self) -> float:
        """The largest share used of any limit."""
        return max(
            self.seconds / self.time_limit,
            self.evaluations / self.max_evaluations,
            self.replications / self.max_replications,
        )

    def interrupt(self) -> None:
        self.interrupted = True

    def set_clock(self, seconds: float) -> None:
        self.started = perf_counter() - seconds

    @contextmanager
    def share(self, share: float, evaluations: float = math.inf) -> Iterator[None]:
        """Give a block a share of the time and replications left, and at most so many
        evaluations."""
        limits = self.time_limit, self.max_evaluations, self.max_replications
        self.time_limit = self.seconds + share * self.seconds_left
        self.max_evaluations = self.evaluations + min(self.evaluations_left, evaluations)
        self.max_replications = self.replications + share * self.replications_left
        try:
            yield
        finally:
            self.time_limit, self.max_evaluations, self.max_replications = limits

    @contextmanager
    def narrowed(self, share: float, evaluations: float = math.inf) -> Iterator[None]:
        """A `share` whose running out ends the block alone."""
        try:
            with self.share(share, evaluations):
                yield
        except Stop as stop:
            if stop.status not in ("time_limit", "evaluation_limit"):
                raise

    @contextmanager
    def timed(self, account: str) -> Iterator[None]:
        """Charge a block's time, less what is charged within it, to an account."""
        began = perf_counter() - sum(self.accounts.values())
        try:
            yield
        finally:
            self.accounts[account] += perf_counter() - sum(self.accounts.values()) - began

    @contextmanager
    def compiling(self, kernel: Any) -> Iterator[None]:
        """Numba compiles a kernel once on a machine, and that is not held against the limit."""
        began, fresh = self.seconds, not kernel.signatures
        yield
        if fresh and self.seconds - began > 2:
            self.set_clock(began)

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Lets a method evaluate the point in hand after the time limit or Ctrl-C."""
        saved = self.time_limit, self.interrupted, self._overtime_ends
        self._overtime_ends = self._overtime_ends or max(self.time_limit, self.seconds) + GRACE
        self.time_limit, self.interrupted = math.inf, False
        try:
            yield
        finally:
            self.time_limit, self.interrupted, self._overtime_ends = saved

    def check_solve(self, has_point: bool) -> None:
        """After a solve that was stopped. In overtime, a point is better than nothing."""
        self.check()
        if not has_point and self.seconds >= (self._overtime_ends or math.inf):
            raise Stop("time_limit")

    def check_call(self, lasted: float) -> None:
        """Within a call that can be cut short, and that has `lasted` so many seconds."""
        if self.interrupted:
            raise Stop("interrupted")
        if min(lasted, self.seconds - (self._overtime_ends or self.time_limit)) >= CALL_GRACE:
            raise Stop("time_limit")

    def check(self) -> None:
        if self.interrupted:
            raise Stop("interrupted")
        if perf_counter() - self.started >= self.time_limit:
            raise Stop("time_limit")
        if self.evaluations >= self.patience_ends and self._overtime_ends is None:
            raise Stop("converged")


CURRENT: ContextVar[Budget] = ContextVar("budget", default=Budget())  # noqa: B039
"""The limits of the run that is calling an oracle, for those that can end a call early."""


def until_stopped(search: Callable[[], Status]) -> Status:
    """Run a search, and say why it ended: by its own rule, at a limit, or by Ctrl-C."""
    try:
        return search()
    except Stop as stop:
        return stop.status
    except KeyboardInterrupt:
        return "interrupted"
