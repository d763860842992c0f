"""The one door to the oracles: every call is cached, counted and kept within the limits."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from time import perf_counter
from typing import Any, Literal, NamedTuple

from sid.core.errors import OracleError
from sid.core.problem import Problem
from sid.core.text import plain
from sid.evaluation.budget import CURRENT, Budget, Stop
from sid.evaluation.journal import Entry, Journal
from sid.evaluation.layout import Layout
from sid.evaluation.pool import Pool
from sid.evaluation.record import Evaluation, Record, View
from sid.evaluation.returns import Reply
from sid.evaluation.simulator import ByHand, Call, Callee, Simulator
from sid.evaluation.wording import input_text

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
        self._called, self._views = problem.simulation_of, _views(problem)
        used: list[dict[str | None, None]] = [{} for _ in problem.simulations]
        for simulation, view in zip(self._called, self._views, strict=True):
            used[simulation][view.output] = None
        self.callees = [Callee.of(o, i, used[i]) for i, o in enumerate(problem.simulations)]
        """By simulation, as are calls and records. Requests are by oracle."""
        self._layouts = [Layout(callee.expected.names) for callee in self.callees]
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
        self.failures: list[str] = []
        self.remarks: list[dict[str, None]] = [{} for _ in self.callees]
        """Of each oracle's calls that gave a value; empty text for a call with no remark."""
        self.fresh = FRESH
        """The family that stands for `FRESH`: another one, if an earlier run has seen that."""
        self.reused = 0
        self.by_hand = [
            i for i, each in enumerate(self.callees) if isinstance(each.function, ByHand)
        ]
        self.wanted: dict[Call, None] = {}
        """The calls that the user must make before the run can go on."""

    def serving(self, problem: Problem) -> Evaluator:
        """For another problem, which reads some of the same outputs. Both share all calls."""
        places = defaultdict(list)
        for place, oracle in enumerate(self._problem.simulations):
            places[id(oracle)].append(place)
        ours = [places[id(oracle)].pop(0) for oracle in problem.simulations]
        twin = copy.copy(self)
        twin._called, twin._views = [ours[each] for each in problem.simulation_of], _views(problem)
        return twin

    def learn(self, stored: Mapping[Call, Entry]) -> None:
        """Know these calls from now on. Those that another run paid for count against no limit."""
        budget, order = self._budget, dict.fromkeys(call[:3] for call in stored)
        for oracle, key, family in order:
            record = self._records[oracle, family].setdefault(key, Record())
            batch = self.callees[oracle].batch or 1
            while record.refusal is None and (
                entry := stored.get(call := Call(oracle, key, family, len(record.values) // batch))
            ):
                spent = budget.evaluations, budget.replications
                self._commit(call, entry.reply, record, batch)
                if entry.seconds is None:
                    (budget.evaluations, budget.replications), self.reused = spent, self.reused + 1
                elif entry.seconds > budget.seconds:
                    budget.set_clock(entry.seconds)

    def spread_over(self, executor: Executor, width: int) -> None:
        self._pool = Pool(executor, width, self.simulator, self._budget, self._finished)

    @property
    def in_process(self) -> bool:
        return self._pool is None

    def close(self) -> None:
        with ExitStack() as stack:  # each is closed, even if Ctrl-C cuts another short
            for resource in (self.journal, self.simulator, self._pool):
                if resource is not None:
                    stack.callback(resource.close)
            self._pool = None

    def evaluate(self, requests: Iterable[Request], family: int = SEARCH) -> Iterator[Evaluation]:
        """Each request's evaluation, in order; `Stop` follows the last that the limits allow."""
        self._budget.check()
        plan, calls, complete = self._plan(requests, self.fresh if family == FRESH else family)
        if self.by_hand and (unknown := [call for call in calls if self._is_for_user(call)]):
            self.wanted |= dict.fromkeys(unknown)
            raise Stop("waiting")
        with closing(self._replies(calls)) as replies:
            for record, count, view, own_calls in plan:
                for call in own_calls:
                    began = perf_counter()
                    try:
                        reply = next(replies)
                    finally:
                        self._budget.accounts["oracle"] += perf_counter() - began
                    if reply is not None and record.refusal is None:
                        self._commit(call, reply, record, view.batch)
                yield Evaluation(record, count, view)
        if not complete:
            raise Stop("evaluation_limit")

    def _is_for_user(self, call: Call) -> bool:
        return call.oracle in self.by_hand and not (self.journal and self.journal.settles(call))

    def knows(self, oracle: int, point: Any, count: int) -> bool:
        """Whether the search would get so many replications of an input without a call."""
        simulation = self._called[oracle]
        record = self._records[simulation, SEARCH].get(self.callees[simulation].encode(point))
        return record is not None and (len(record.values) >= count or record.refusal is not None)

    def inputs_of(self, oracle: int) -> int:
        """How many the search has asked an oracle about."""
        return len(self._records[self._called[oracle], SEARCH])

    def lacking(self, inputs: Iterable[tuple[int, Any]]) -> set[tuple[int, bytes]]:
        """Of oracles' inputs, those that the search has yet to simulate, by simulation and key."""
        called = ((self._called[oracle], point) for oracle, point in inputs)
        keys = {(own, self.callees[own].encode(point)) for own, point in called}
        return {(own, key) for own, key in keys if key not in self._records[own, SEARCH]}

    def known(
        self, oracle: int, least: int, most: int = 0, family: int = SEARCH, latest: int = 0
    ) -> list[tuple[Any, Evaluation]]:
        """Every input of an oracle that was refused or has `least` replications.
        Each evaluation takes up to `most` of them. latest: look at only so many inputs."""
        simulation, view = self._called[oracle], self._views[oracle]
        callee = self.callees[simulation]
        records = self._records[simulation, family if callee.noisy else SEARCH]
        return [
            (
                callee.decode(key),
                Evaluation(record, max(min(len(record.values), most), least), view),
            )
            for key, record in list(records.items())[-latest:]
            if len(record.values) >= least or record.refusal is not None
        ]

    def _plan(
        self, requests: Iterable[Request], family: int
    ) -> tuple[list[tuple[Record, int, View, list[Call]]], list[Call], bool]:
        plan: list[tuple[Record, int, View, list[Call]]] = []
        calls: list[Call] = []
        evaluations, replications = self._budget.evaluations_left, self._budget.replications_left
        planned: dict[int, int] = {}
        for place, point, count in requests:
            oracle = self._called[place]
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
            plan.append((record, count, self._views[place], own_calls))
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
        if not isinstance(reply, float) and reply.outputs:
            reply = self._layouts[call.oracle].fit(reply, lambda: self.describe(*call[:2]))
        record.add(reply)
        if record.refusal is None:
            self.remarks[call.oracle]["" if isinstance(reply, float) else reply.remark] = None

    def repeats(self, oracle: int) -> int:
        """The calls that only repeated the first at their input; 0 if any did not."""
        batch, total = self.callees[oracle].batch or 1, 0
        for (owner, _), records in self._records.items():
            for record in records.values() if owner == oracle else ():
                values, named = (
                    record.values,
                    [plain(r.outputs) for r in (record.replies or ())[:50]],
                )
                if values[batch:] != values[:-batch] or named[1:] != named[:-1]:
                    return 0
                total += max(len(values) // batch - 1, 0)
        return total

    def describe(self, simulation: int, key: bytes) -> str:
        name, point = (
            self._problem.simulation_names[simulation],
            self.callees[simulation].decode(key),
        )
        return (
            f'Oracle "{name}" failed at {input_text(self._problem.simulations[simulation], point)}'
        )

    def where(self, oracle: int, point: Any) -> str:
        """An oracle's input as text."""
        return input_text(self._problem.simulations[self._called[oracle]], point)


def _views(problem: Problem) -> list[View]:
    return [View(o.batch or 1, o.key, o.weight) for o in problem.all_oracles]
