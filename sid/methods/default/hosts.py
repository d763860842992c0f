"""What the simulations of an assignment say: each host's load, and which items are close."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sid.core.shapes import Indices, Vector
from sid.evaluation.objective import excesses
from sid.evaluation.record import Evaluation
from sid.master.assignment import Assignment
from sid.methods.default import tuning
from sid.methods.default.state import State

Query = tuple[int, Vector]
"""A host, and inputs for it."""


class Load(NamedTuple):
    """level: a host's term of the objective, if it has one. excess: over its requirements."""

    level: float | None = None
    excess: float = 0.0


T = TypeVar("T")
Asking = Generator[list[Query], list[Load], T]
"""A task that yields the simulations that it needs, so that those of many can be run together."""


class Hosts:
    """Simulates single hosts, at inputs that need not be part of any feasible point."""

    def __init__(self, state: State, assignment: Assignment) -> None:
        self._state, self._assignment, objective = state, assignment, state.run.objective
        self._terms = [[o for o in own if o < objective.size] for own in assignment.readers]
        self._requirements = [
            [(r, own.index(o)) for r, o in objective.requirements if o in own]
            for own in assignment.readers
        ]
        self._marks = np.zeros((len(assignment), 0))
        """Each item's distance from each landmark."""
        self._alone: Vector | None = None
        self.near = cache(self._near)

    def loads(self, queries: Sequence[Query]) -> list[Load]:
        readers, state = self._assignment.readers, self._state
        asked = [(oracle, inputs) for host, inputs in queries for oracle in readers[host]]
        answers = iter(state.run.probe(asked, state.probe_sample))
        return [self._load(host, [next(answers) for _ in readers[host]]) for host, _ in queries]

    def _load(self, host: int, evaluations: list[Evaluation]) -> Load:
        if not evaluations[0].feasible:
            return Load(None, tuning.REFUSAL)
        objective, caution = self._state.run.objective, self._state.run.assessor.caution
        terms = [objective.term(each) for each in evaluations[: len(self._terms[host])]]
        excess = 0.0
        for requirement, place in self._requirements[host]:
            excess += float(np.maximum(excesses(requirement, evaluations[place], caution), 0).sum())
        return Load((max if objective.worst_case else sum)(terms) if terms else None, excess)

    def together(self, tasks: Sequence[Asking[T]]) -> list[T]:
        """Run the tasks in step, so that their simulations make batches for the workers."""
        results: dict[int, T] = {}
        answers: dict[int, Any] = dict.fromkeys(range(len(tasks)))
        while answers:
            asked = {}
            for number, answer in answers.items():
                try:
                    asked[number] = tasks[number].send(answer)
                except StopIteration as end:
                    results[number] = end.value
            loads = iter(self.loads([query for own in asked.values() for query in own]))
            answers = {number: [next(loads) for _ in own] for number, own in asked.items()}
        return [results[number] for number in range(len(tasks))]

    @property
    def calls_left(self) -> float:
        """About how many more loads the limits allow. Only a time limit brings the clock in."""
        run, budget = self._state.run, self._state.run.budget
        each = max(run.objective.calls(self._state.probe_sample) / self._assignment.nowhere, 1)
        pace = each * (tuning.OWN_SECONDS + budget.accounts["oracle"] / (budget.replications or 1))
        return min(
            budget.evaluations_left, budget.replications_left / each, budget.seconds_left / pace
        )

    @property
    def landmarks(self) -> int:
        return self._marks.shape[1]

    def find_landmarks(self, point: Vector) -> None:
        """As many as the limits can spare. Each costs a call for every item."""
        affordable = tuning.SURVEYING * self.calls_left / len(self._assignment) - 1
        while self.landmarks + 1 <= min(affordable, tuning.LANDMARKS):
            self._add_landmark(point)

    def _add_landmark(self, point: Vector) -> None:
        """Two items are close if each adds little to a host that has only the other. Each item is
        measured so against a few others, far apart, and gets those distances as its coordinates."""
        assignment, rng = self._assignment, self._state.rng
        host = int(np.argmax(assignment.allowed[:, :-1].sum(axis=0)))
        empty = assignment.inputs(assignment.point(None, point))[host]
        items = np.flatnonzero(assignment.allowed[:, host])
        slots = assignment.slots[items, host]
        if self._alone is None:
            self._alone = self._with_each(host, empty, slots)
        remote = self._marks[items].min(axis=1) if self.landmarks else rng.random(len(items))
        mark = int(np.argmax(remote))
        empty[slots[mark]] = 1
        distances = np.full(len(assignment), np.nan)
        distances[items] = 2 * self._with_each(host, empty, slots) - self._alone - self._alone[mark]
        known = distances[np.isfinite(distances)]
        distances = np.nan_to_num(distances, nan=known.mean() if len(known) else 0.0)
        self._marks = np.column_stack([self._marks, distances])
        self.near.cache_clear()

    def _with_each(self, host: int, inputs: Vector, slots: Indices) -> Vector:
        levels: list[float | None] = []
        for some in np.array_split(slots, len(slots) // tuning.PROBES_AT_ONCE + 1):
            rows = np.tile(inputs, (len(some), 1))
            rows[np.arange(len(some)), some] = 1
            levels += [load.level for load in self.loads([(host, row) for row in rows])]
        return np.array(levels, dtype=float)

    def _near(self, item: int) -> list[int]:
        """The closest other items, closest first; any, while there is no landmark."""
        distances = ((self._marks - self._marks[item]) ** 2).sum(axis=1)
        order = np.lexsort((self._state.rng.random(len(distances)), distances))
        return list(order[order != item][: tuning.NEAR_ITEMS].tolist())
