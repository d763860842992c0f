"""The one door to the oracles: every call is cached, counted and kept within the limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from time import perf_counter
from typing import Any, Literal, NamedTuple

import numpy as np

from sid.core.errors import OracleError
from sid.core.problem import Problem
from sid.core.text import number, shortened
from sid.evaluation.budget import CURRENT, Budget, Stop
from sid.evaluation.journal import Journal
from sid.evaluation.pool import Pool
from sid.evaluation.record import Evaluation, Record
from sid.evaluation.simulator import Call, Callee, Reply, Simulator

SEARCH, FRESH = 0, 1
"""Families of random streams. No replication of `FRESH` has a say in any choice."""

Sampling = Literal["common", "independent", "single"]
FailurePolicy = Literal["stop", "retry", "infeasible"]
ATTEMPTS = 3


class Request(NamedTuple):
    oracle: int
    point: Any
    count: int = 1  # type: ignore[assignment]


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        budget: Budget,
        seed: int,
        sampling: Sampling = "common",
        on_failure: FailurePolicy = "stop",
    ) -> None:
        self._problem, self._budget, self._on_failure = problem, budget, on_failure
        self.callees = [Callee.of(oracle, i) for i, oracle in enumerate(problem.all_oracles)]
        self.common = sampling == "common"
        self.simulator = Simulator(
            self.callees,
            seed,
            common=self.common,
            attempts=ATTEMPTS if on_failure == "retry" else 1,
        )
        self._records: dict[tuple[int, int], dict[bytes, Record]] = defaultdict(dict)
        self.journal: Journal | None = None
        self._pool: Pool | None = None
        self.replaying = True
        """Until the first call that is not in the journal."""
        self.failures: list[str] = []
        self.remarks: list[dict[str, None]] = [{} for _ in self.callees]
        """Of each oracle's calls that gave a value; empty text for a call with no remark."""

    def spread_over(self, executor: Executor, width: int) -> None:
        self._pool = Pool(executor, width, self.simulator, self._budget, self._finished)

    def close(self) -> None:
        for resource in (self._pool, self.simulator, self.journal):
            if resource is not None:
                resource.close()

    def evaluate(self, requests: Iterable[Request], family: int = SEARCH) -> Iterator[Evaluation]:
        """Each request's evaluation, in order; `Stop` follows the last that the limits allow."""
        self._budget.check()
        plan, calls, complete = self._plan(requests, family)
        with closing(self._replies(calls)) as replies:
            for record, count, batch, own_calls in plan:
                for call in own_calls:
                    began = perf_counter()
                    try:
                        reply = next(replies)
                    finally:
                        self._budget.accounts["oracle"] += perf_counter() - began
                    if reply is not None and record.refusal is None:
                        self._commit(call, reply, record, batch)
                yield Evaluation(record, count, batch)
        if not complete:
            raise Stop("evaluation_limit")

    def known(
        self, oracle: int, least: int, most: int = 0, family: int = SEARCH
    ) -> list[tuple[Any, Evaluation]]:
        """Every input of an oracle that was refused or has `least` replications.
        Each evaluation takes up to `most` of them."""
        callee = self.callees[oracle]
        return [
            (
                callee.decode(key),
                Evaluation(record, max(min(len(record.values), most), least), callee.batch or 1),
            )
            for key, record in self._records[oracle, family if callee.noisy else SEARCH].items()
            if len(record.values) >= least or record.refusal is not None
        ]

    def _plan(
        self, requests: Iterable[Request], family: int
    ) -> tuple[list[tuple[Record, int, int, list[Call]]], list[Call], bool]:
        plan: list[tuple[Record, int, int, list[Call]]] = []
        calls: list[Call] = []
        evaluations, replications = self._budget.evaluations_left, self._budget.replications_left
        planned: dict[int, int] = {}
        for oracle, point, count in requests:
            callee = self.callees[oracle]
            own_family, batch = family if callee.noisy else SEARCH, callee.batch or 1
            key, records = callee.encode(point), self._records[oracle, own_family]
            record = records.get(key)
            if record is None:
                record = records[key] = Record()
            have = planned.get(id(record), len(record.values) // batch)
            need = -(-count // batch) if record.refusal is None else 0
            own_calls = [Call(oracle, key, own_family, number) for number in range(have, need)]
            if own_calls:
                evaluations -= have == 0 and not self._seen_elsewhere(own_calls[0])
                replications -= len(own_calls) * batch
                if evaluations < 0 or replications < 0:
                    return plan, calls, False
                planned[id(record)] = need
                calls += own_calls
            plan.append((record, count, batch, own_calls))
        return plan, calls, True

    def _seen_elsewhere(self, call: Call) -> bool:
        if call.family == SEARCH:
            return False
        record = self._records[call.oracle, SEARCH].get(call.key)
        return record is not None and (len(record.values) > 0 or record.refusal is not None)

    def _replies(self, calls: list[Call]) -> Generator[float | Reply | None]:
        """A reply to each call, or None if its input has been found infeasible meanwhile."""
        journal, pool = self.journal, self._pool
        new = calls if journal is None else [call for call in calls if call not in journal]
        if pool is not None and not (new and pool.accepts(new)):
            pool = None
        for call in calls:
            if call.number and self._record(call).refusal is not None:
                yield None
            elif journal is not None and call in journal:
                yield journal.replay(call)
            elif pool is not None:
                yield pool.reply(call)
            else:
                self._budget.check()
                token = CURRENT.set(self._budget)
                try:
                    reply = self.simulator(call)
                finally:
                    CURRENT.reset(token)
                self._finished(call, reply)
                yield reply

    def _finished(self, call: Call, reply: float | Reply) -> None:
        self.replaying = False
        # A failure that stops the run is not stored, so that a resumed run tries it again.
        stops = not isinstance(reply, float) and reply.failed and self._on_failure != "infeasible"
        if self.journal is not None and not stops:
            self.journal.write(call, reply)

    def _record(self, call: Call) -> Record:
        return self._records[call.oracle, call.family][call.key]

    def _commit(self, call: Call, reply: float | Reply, record: Record, batch: int) -> None:
        if not isinstance(reply, float) and reply.failed:
            message = f"{self.describe(call.oracle, call.key)}: {reply.reason}".rstrip(".") + "."
            if self._on_failure != "infeasible":
                raise OracleError(message) from self.simulator.last_error
            self.failures.append(message)
        self._budget.evaluations += call.number == 0 and not self._seen_elsewhere(call)
        self._budget.replications += batch
        record.add(reply)
        if record.refusal is None:
            self.remarks[call.oracle]["" if isinstance(reply, float) else reply.remark] = None

    def repeats(self, oracle: int) -> int:
        """The calls that only repeated the first at their input; 0 if any did not."""
        batch, total = self.callees[oracle].batch or 1, 0
        for (owner, _), records in self._records.items():
            for values in (each.values for each in records.values() if owner == oracle):
                if values[batch:] != values[:-batch]:
                    return 0
                total += max(len(values) // batch - 1, 0)
        return total

    def describe(self, oracle: int, key: bytes) -> str:
        name = self._problem.oracle_names[oracle]
        return f'Oracle "{name}" failed at {self.where(oracle, self.callees[oracle].decode(key))}'

    def where(self, oracle: int, point: Any) -> str:
        """An oracle's input as text."""
        variables = self._problem.all_oracles[oracle].variables
        if not variables:
            return f"{point!r:.300}"
        shown = np.arange(len(point)) if len(point) <= 20 else np.flatnonzero(point)
        listed = shortened((f"{variables[j].name}={number(float(point[j]))}" for j in shown), 40)
        if len(shown) == len(point):
            return listed
        return f"{listed} (the rest 0)" if len(shown) else "all inputs 0"
