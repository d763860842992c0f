"""Spreads calls over workers, and hands their replies back in order."""

from __future__ import annotations

import math
import os
import uuid
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import cached_property
from typing import Any

import cloudpickle

from sid.core.errors import InputError, OracleError
from sid.evaluation.budget import Budget
from sid.evaluation.returns import Reply
from sid.evaluation.simulator import Call, Simulator
from sid.evaluation.worker import GUESTS, Guest, Lifeline, end, work

TASK_SECONDS = 0.05
"""Calls are batched into tasks this long for each worker, since one process sends them all."""
ROUND_TRIP = 2e-3
DEATHS = 3
"""A call that takes this many workers down with it has failed."""
WINDING_UP = 1.0
"""Seconds for the calls under way to end their programs, when the run has ended."""


class Pool:
    def __init__(
        self,
        executor: Executor,
        width: int,
        simulator: Simulator,
        budget: Budget,
        finished: Callable[[Call, float | Reply], None],
    ) -> None:
        self._executor, self._width, self._simulator = executor, width, simulator
        self._budget, self._finished = budget, finished
        self._run = uuid.uuid4().hex
        self._lifeline = Lifeline.new()
        GUESTS[self._run] = Guest(simulator, self._lifeline, os.getpid())  # for threads
        self._queue: deque[Call] = deque()
        self._running: dict[Future[Any], list[Call]] = {}
        self._replies: dict[Call, float | Reply] = {}
        self._deaths: Counter[Call] = Counter()
        self._size, self._payloads_due = 1, 0
        self._calls, self._pace = 0, math.inf

    def accepts(self, calls: list[Call]) -> bool:
        """Queue these calls in place of any others, unless sending them would take longer
        than making them here."""
        self._queue.clear()
        in_hand = {call for task in self._running.values() for call in task}
        wanted = [call for call in calls if call not in in_hand and call not in self._replies]
        if self._calls > 200 and len(wanted) == len(calls) and len(calls) * self._pace < ROUND_TRIP:
            return False
        self._queue.extend(wanted)
        tasks = self._width * math.ceil(
            len(wanted)
            * min(self._pace, TASK_SECONDS * self._width)
            / (TASK_SECONDS * self._width**2)
        )
        self._size = max(math.ceil(len(wanted) / max(tasks, 1)), 1)
        return True

    def reply(self, call: Call) -> float | Reply:
        while call not in self._replies:
            self._budget.check()
            self._fill()
            for future in wait(self._running, 0.1, FIRST_COMPLETED).done:
                self._collect(future)
        return self._replies.pop(call)

    def close(self) -> None:
        """End the run on every worker: in this process, on this machine and on a cluster."""
        end(self._run)
        self._lifeline.cut()
        if hasattr(self._executor, "on_every_worker"):
            self._executor.on_every_worker(end, self._run)
        if self._simulator.keeps_resources:
            wait(self._running, WINDING_UP)
        for future in self._running:
            future.cancel()

    def _fill(self) -> None:
        while self._queue and len(self._running) < self._width:
            size = 1 if self._queue[0] in self._deaths else min(self._size, len(self._queue))
            calls = [self._queue.popleft() for _ in range(size)]
            payload = self._payload if self._payloads_due else None
            self._payloads_due = max(self._payloads_due - 1, 0)
            try:
                self._running[self._executor.submit(work, self._run, payload, calls)] = calls
            except RuntimeError as error:
                raise OracleError(
                    f"The executor takes no more tasks ({error}). Give a new one, or use "
                    "workers=, whose processes are replaced when they die."
                ) from error

    def _collect(self, future: Future[Any]) -> None:
        calls = self._running.pop(future)
        try:
            answer = future.result()
        except Exception as error:
            self._lost(calls, error)
            return
        if answer is None:
            self._payloads_due += self._width
            self._queue.extendleft(reversed(calls))
            return
        replies, seconds = answer
        pace = seconds / len(calls)
        self._pace = pace if not self._calls else 0.7 * self._pace + 0.3 * pace
        self._calls += len(calls)
        for call, reply in zip(calls, replies, strict=True):
            self._deliver(call, reply)

    def _lost(self, calls: list[Call], error: Exception) -> None:
        died = isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"
        if not died:
            raise OracleError(
                f"A worker could not run the oracles: {type(error).__name__}: {error}. It needs "
                "the same packages as this process, and replies that can be pickled."
            ) from error
        self._deaths.update(calls)
        for call in reversed(calls):
            if self._deaths[call] < DEATHS:
                self._queue.appendleft(call)
            else:
                reason = f"its worker died {DEATHS} times, perhaps for lack of memory"
                self._deliver(call, Reply(None, reason=reason, failed=True))

    def _deliver(self, call: Call, reply: float | Reply) -> None:
        self._replies[call] = reply
        self._finished(call, reply)

    @cached_property
    def _payload(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps((self._simulator, self._lifeline)))
        except Exception as error:
            raise InputError(
                f"The oracles cannot be sent to workers: {error}. Open files, locks and "
                "connections inside the oracle, not outside it; or use workers=1."
            ) from error
