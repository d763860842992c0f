"""Branch and bound on monotonicity alone.

Within a box of inputs, a monotone oracle is best at one corner, and the master's cost is least at
another. Their sum bounds the whole box, for one evaluation and no MILP.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from sid.core.program import Builder, Rows
from sid.core.shapes import Vector
from sid.engine.loop import Proposal
from sid.formulation.inputs import propagated
from sid.methods.exact.corners import Corners
from sid.methods.exact.ledger import Ledger
from sid.solvers import Solver
from sid.solvers.careful import Careful, cost_unit

IDLE, IDLE_BEFORE_TABLES = (1000, 15), (50, 3)
"""So many boxes, and so many more for each evaluation. Beyond that, most boxes only combine corners
that are known, as with several oracles on different inputs. Cuts or tables do that better."""
CHEAP_SHARE = 4
"""A split takes off the worst quarter of a range, whose box is the likeliest to fall."""


class Boxes:
    def __init__(self, ledger: Ledger, corners: list[Corners]) -> None:
        self._ledger, self._run, self._corners = ledger, ledger.run, corners
        self._model = model = ledger.run.model
        self._inputs, self._session = model.input_columns, Careful(Solver().open())
        builder, priced = Builder(model.program), np.flatnonzero(model.program.cost)
        builder.row(priced, model.program.cost[priced])
        self._rows = builder.build().rows
        """The master's, and last its cost."""
        self._good = np.zeros(model.program.width)
        for each in corners:
            self._good[each.columns] += each.way
        costs = np.abs(model.program.cost[self._inputs])
        self._weights = costs + (0.1 * costs.mean() or 1.0)
        self._order, self._closed = count(0, -1), math.inf
        self._open: list[tuple[float, int, Vector, Vector]] = [
            (-math.inf, next(self._order), model.program.lower, model.program.upper)
        ]

    def proposals(self, *, last: bool) -> Iterator[Proposal]:
        """last: the oracles are too large for tables to take over."""
        first, further = IDLE if last else IDLE_BEFORE_TABLES
        ledger, budget = self._ledger, self._run.budget
        for boxes in count():
            if not self._open:
                ledger.prove(self._closed)
                return
            ledger.prove(min(self._open[0][0], self._closed))
            if ledger.closed or boxes > first + further * budget.evaluations:
                return
            budget.check()
            bound, _, lower, upper = heapq.heappop(self._open)
            yield from self._explore(bound, lower, upper)

    def _explore(self, bound: float, lower: Vector, upper: Vector) -> Iterator[Proposal]:
        """Use all that is known first, and evaluate the corners only of a box that survives it."""
        model, floor, cutoff = self._model, -math.inf, self._ledger.cutoff
        while (known := self._floor(lower, upper, simulate=False)) > floor or floor == -math.inf:
            if known == math.inf:
                return
            self._closed = min(self._closed, cutoff)  # what is clipped off may cost this little
            floor, (lower, upper) = known, self._clipped(lower, upper, cutoff - known)
            if (lower > upper).any() or floor == -math.inf:
                break
        if (lower > upper).any() or (cost := self._least_cost(lower, upper)) + floor >= cutoff:
            return
        floor = self._floor(lower, upper, simulate=True)
        bound = max(bound, cost + floor)
        free = self._inputs[lower[self._inputs] < upper[self._inputs]]
        if bound < cutoff and not len(free):
            yield from self._leaf(lower, upper, floor)
        elif bound < cutoff:
            corner = model.clean(np.where(self._good > 0, upper, lower))
            if model.cost(corner) + floor < cutoff and self._at_all_corners(corner, lower, upper):
                yield Proposal(corner)  # it has been simulated already
            self._split(bound, lower, upper, floor)
        else:
            self._closed = min(self._closed, bound)

    def _floor(self, lower: Vector, upper: Vector, *, simulate: bool) -> float:
        """The least that the oracles add to the cost in a box; infinite if it is infeasible."""
        size, floors = self._run.objective.size, []
        for each in reversed(self._corners):  # the requirements first, since they may end it
            floors.append(each.floor(lower, upper, simulate))
            if floors[-1] == math.inf:
                return math.inf
        own = floors[len(floors) - size :]
        return max(own, default=0.0) if self._run.objective.worst_case else sum(own)

    def _at_all_corners(self, point: Vector, lower: Vector, upper: Vector) -> bool:
        there = all((point[c.columns] == c.corner(lower, upper)).all() for c in self._corners)
        return there and self._model.satisfies(point)

    def _clipped(self, lower: Vector, upper: Vector, most: float) -> tuple[Vector, Vector]:
        """The box less what the rows rule out, and what costs more than `most`."""
        rows, program = self._rows, self._model.program
        slack = 1e-9 * abs(most) + 1e-9 * abs(program.offset)
        limits = (
            np.append(self._model.widened[0], -math.inf),
            np.append(self._model.widened[1], most - program.offset + slack),
        )
        box = replace(program, lower=lower, upper=upper, blocks=(Rows(rows.matrix, *limits),))
        low, high = propagated(box, rounds=2)
        empty = (low > high + 1e-9 * np.abs(low)).any()
        kept = ~program.integer & (not empty)  # the rows were widened, so keep the true bounds
        return np.where(kept, lower, low), np.where(kept, upper, high)

    def _least_cost(self, lower: Vector, upper: Vector) -> float:
        """Of the master in a box: at its cheapest corner if that is feasible, or else by its LP."""
        model, cost = self._model, self._model.program.cost
        idle = np.clip(0, lower, upper)
        corner = np.where(cost > 0, lower, np.where(cost < 0, upper, idle))
        if np.isfinite(corner).all() and model.satisfies(corner):
            return model.cost(corner)
        box = replace(model.program, lower=lower, upper=upper).relaxed()
        found = self._run.master.optimise(box, session=self._session)
        return found.bound - 1e-7 * cost_unit(box)

    def _leaf(self, lower: Vector, upper: Vector, floor: float) -> Iterator[Proposal]:
        """All inputs are fixed. The master's other variables, if it has any, are the solver's."""
        run, model, point = self._run, self._model, self._model.clean(np.clip(0, lower, upper))
        cost = model.cost(point) if model.satisfies(point) else math.inf
        if (lower < upper).any():
            found = run.optimise(replace(model.program, lower=lower, upper=upper))
            cost, settled = found.bound, run.settle(found.point)
            point = point if settled is None else settled
        if model.satisfies(point):
            yield Proposal(point)
        if not any(each.refuses(point) for each in self._corners):
            self._closed = min(self._closed, cost + floor)

    def _split(self, bound: float, lower: Vector, upper: Vector, floor: float) -> None:
        cost = self._model.program.cost
        j = self._inputs[np.argmax((upper - lower)[self._inputs] * self._weights)]
        thin = (upper[j] - lower[j] - 1) // CHEAP_SHARE
        last = lower[j] + thin if self._good[j] >= 0 else upper[j] - thin - 1
        for ends in ((lower[j], last), (last + 1, upper[j])):
            low, high = lower.copy(), upper.copy()
            low[j], high[j] = ends
            priced = np.flatnonzero(cost)
            least = (
                cost[priced] @ np.where(cost > 0, low, high)[priced] + self._model.program.offset
            )
            heapq.heappush(
                self._open, (max(bound, float(least) + floor), next(self._order), low, high)
            )
