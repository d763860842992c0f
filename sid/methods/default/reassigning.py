"""A walk over a large assignment, which changes a few neighbouring hosts at a time.

A round of cuts would probe every item on every host. This walk simulates only the hosts that a
change touches, so a step costs the same however large the master is.
"""

from __future__ import annotations

import math
from contextlib import suppress
from random import Random

import numpy as np

from sid.core.shapes import Vector
from sid.evaluation.budget import Stop
from sid.evaluation.visit import Visit
from sid.master.assignment import Assignment
from sid.methods.default import tuning
from sid.methods.default.cooling import Cooling
from sid.methods.default.hosts import Hosts
from sid.methods.default.layout import Draft, Layout
from sid.methods.default.prices import Prices
from sid.methods.default.redrafting import Redrafting
from sid.methods.default.state import State, Steps
from sid.methods.default.tariff import Tariff


class Reassigning:
    """Simulated annealing in cycles, each of which begins at the incumbent."""

    def __init__(self, state: State, assignment: Assignment) -> None:
        self._state, self._run, self._assignment = state, state.run, assignment
        self._hosts, self._prices = Hosts(state, assignment), Prices(assignment, state.rng)
        self._tariff = Tariff(state.run.objective.worst_case, assignment.nowhere)
        self._random = Random(int(state.rng.spawn(1)[0].integers(2**62)))
        self._cooling = Cooling(len(assignment), state.run.budget.limited, self._random)
        self._best: Visit | None = None
        """The incumbent after the latest turn."""
        self._benchmark: Visit | None = None
        self._fruitless = 0
        """Cycles since the benchmark was set."""
        self._record = math.inf, math.inf
        self._unvisited: list[int] | None = None
        """The items' hosts at the record, until that has been visited."""

    @property
    def tired(self) -> bool:
        return self._fruitless >= tuning.FRUITLESS_CYCLES and self._best is self._run.best

    def built(self, others: Vector) -> Steps[Visit | None]:
        """From empty hosts, with each item where it costs least, if the limits allow for that."""
        assignment, count = self._assignment, len(self._assignment)
        self._hosts.find_landmarks(others)
        tries = int(min(tuning.BUILDING * self._hosts.calls_left / count, assignment.nowhere + 1))
        if tries < 2:
            return None
        self._lay_out(others, empty=True)
        for placed, item in enumerate(self._state.rng.permutation(count).tolist()):
            if placed % tuning.SIDE_BY_SIDE == 0:
                self._survey()
            draft = Draft(self._layout, self._tariff, self._prices)
            if not self._hosts.together([self._changes.refill(draft, [item], tries)])[0]:
                return None
            self._hosts.together([draft.simulate()])
            self._layout.adopt(draft)
        point = assignment.point(np.array(self._layout.where), others)
        return (yield from self._state.visit(point)) if self._run.model.satisfies(point) else None

    def turn(self) -> Steps[None]:
        run, cooling = self._run, self._cooling
        assert run.best is not None
        if cooling.over:
            self._begin_cycle(run.best)
        elif run.best is not self._best:  # by another kind of step, or by the master
            self._take_up(run.best)
        side_by_side = max(tuning.SIDE_BY_SIDE, 2 * self._state.batches.size)
        for round_ in range(math.ceil(tuning.TURN * len(self._assignment) / side_by_side)):
            if round_ % tuning.SURVEY_EVERY == 0:
                self._survey()
            self._try(side_by_side)
        if self._unvisited is not None:
            visit = yield from self._state.visit(self._take_record())
            self._best = run.best
            yield from self._state.completed(visit)

    def hand_in(self) -> None:
        """A limit may have ended a turn before its record was visited."""
        if self._unvisited is not None and not self._run.problem.noisy:
            with self._run.budget.overtime(), suppress(Stop):
                self._run.assess([self._take_record()])

    def _begin_cycle(self, best: Visit) -> None:
        if self._benchmark is None or self._state.progress(best, self._benchmark):
            self._benchmark, self._fruitless = best, 0
        else:
            self._fruitless += 1
        self._hosts.find_landmarks(best.point)
        self._cooling.begin(self._hosts.calls_left)
        self._take_up(best)

    def _take_up(self, best: Visit) -> None:
        self._lay_out(best.point)
        self._best, self._record = best, self._layout.rank(self._tariff.worst_case)

    def _take_record(self) -> Vector:
        hosts, self._unvisited = np.array(self._unvisited), None
        return self._assignment.point(hosts, self._layout.others)

    def _lay_out(self, point: Vector, empty: bool = False) -> None:
        self._layout = layout = Layout(self._run.model, self._assignment, point, empty)
        layout.loads[:-1] = self._hosts.loads(list(enumerate(layout.inputs)))
        self._changes = Redrafting(self._hosts, layout, self._prices, self._random)

    def _survey(self) -> None:
        """Fit the tariff and the prices to the layout as it now stands."""
        layout, tariff = self._layout, self._tariff
        levels = sum(abs(load.level or 0) for load in layout.loads)
        unit = self._prices.typical(layout.where) or levels / len(layout.where) or 1.0
        tariff.fit(layout.loads, layout.cost, unit * self._cooling.softness)
        self._prices.weigh([tariff.steepness(load, unit) for load in layout.loads])

    def _try(self, count: int) -> None:
        drafts = [Draft(self._layout, self._tariff, self._prices) for _ in range(count)]
        try:
            self._hosts.together([self._changes.any_change(draft) for draft in drafts])
        finally:  # a limit may leave only some of them ready
            self._judge([draft for draft in drafts if draft.ready], self._cooling.advance(count))

    def _judge(self, drafts: list[Draft], temperature: float) -> None:
        """Drafts that share no host can all be adopted."""
        layout, worst_case, touched = self._layout, self._tariff.worst_case, set[int]()
        ranks = {draft: layout.rank(worst_case, draft) for draft in drafts}
        for draft in sorted(ranks, key=ranks.__getitem__):
            if touched and not (touched.isdisjoint(draft.hosts) and draft.keeps_rows):
                continue
            rank = layout.rank(worst_case, draft) if touched else ranks[draft]
            is_record = rank < (self._record[0], self._record[1] - 1e-10 * abs(rank[1]))
            if is_record or self._cooling.accepts(draft.rise, temperature):
                touched |= draft.hosts
                layout.adopt(draft)
            if is_record:
                self._record, self._unvisited = rank, layout.where.copy()
