"""Branch and cut on the master's LP.

HiGHS takes no lazy cuts, and a MILP solved anew for each cut repeats its whole search. This tree
is searched once, best bound first, and a cut found at one node serves all the others.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count

import numpy as np

from sid.core.program import Program, Solution
from sid.core.shapes import Indices, Vector
from sid.engine.loop import Proposal
from sid.evaluation.budget import Stop
from sid.methods.exact.ledger import Ledger
from sid.methods.exact.pool import Pool
from sid.solvers import Solver
from sid.solvers.careful import Careful

WHOLE = 1e-6
WHOLE_ROUNDS = 50
"""The first rounds of cuts are taken at whole points only, where they are strongest. They settle
a small problem. After that, each node gets one round at its fractional point too."""
IDLE_NODES, IDLE_SHARE = 500, 10
"""The tree gives up after so many solves that taught it nothing, plus so many for each that did.
The work is then in the master itself, which a MILP solver does better."""


@dataclass(order=True)
class Node:
    """limits: by column, where they differ from the root's.

    origin: the branch that made it, as a column, a way and a distance; and the bound before.
    """

    bound: float
    order: int
    limits: dict[int, tuple[float, float]] = field(compare=False, default_factory=dict)
    origin: tuple[int, int, float, float] | None = field(compare=False, default=None)
    cut: bool = field(compare=False, default=False)


class Tree:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._run = ledger, ledger.run
        self._separator, self._master = ledger.separator, ledger.separator.master
        solve = partial(self._run.master.optimise, session=Careful(Solver().open()))
        self._pool = Pool(len(self._run.model.program.blocks), solve)
        self._order = count(0, -1)  # among equal bounds, the newest first
        self._open = [Node(-math.inf, next(self._order))]
        self._closed = math.inf
        """The least bound of the nodes that are done with."""
        self._gains: dict[tuple[int, int], Vector] = {}
        """By column and way, the sum of the gains for a unit of a branch, and their count."""
        self._waiting = math.inf
        """The bound of the best whole point that has passed the cuts, and awaits its turn."""
        self._latest, self._repeats = np.zeros(0), 0
        self._current: Node | None = None
        self._diving = False
        self._solves = self._lessons = 0

    def proposals(self, rounds: float) -> Iterator[Proposal]:
        """Until so many rounds of cuts have been made in all. It can go on from there."""
        ledger, next_dive, next_claim = self._ledger, 0, 0.0
        try:
            while self._open and self._solves < IDLE_NODES + IDLE_SHARE * self._lessons:
                if self._solves >= next_claim:  # not at every node, since a claim is audited
                    ledger.claim(self._bound)
                    next_claim = 1.15 * self._solves + 1
                if self._bound >= ledger.cutoff or ledger.rounds >= rounds:
                    break
                self._current, self._diving = heapq.heappop(self._open), self._solves >= next_dive
                while self._current is not None:
                    yield from self._work(self._current)
                    ledger.hurry()
                next_dive = 2 * self._solves if self._diving else next_dive
        except Stop:
            ledger.claim(self._bound)
            raise
        ledger.claim(self._bound)

    @property
    def _bound(self) -> float:
        nodes = (*self._open[:1], self._current)
        return min([self._closed, *(each.bound for each in nodes if each is not None)])

    def _work(self, node: Node) -> Iterator[Proposal]:
        """One solve, and what follows from it. The node stays current if cuts were added."""
        ledger, program = self._ledger, self._program(node)
        found = self._solve(node, program)
        if found.point is None or node.bound >= ledger.cutoff:
            self._close(node)
            return
        rival = max(self._waiting if self._diving else -math.inf, self._next_bound)
        if node.bound > rival + self._master.resolution:
            self._put_back(node)
            return
        whole = np.flatnonzero(self._master.integer(program))
        shares = found.point[whole] % 1
        fractional = (shares > WHOLE) & (shares < 1 - WHOLE)
        # Within the solver's tolerance, a steep cut may leave the point where it was.
        self._repeats = self._repeats + 1 if np.array_equal(found.point, self._latest) else 0
        self._latest, due = (
            found.point,
            self._lessons >= WHOLE_ROUNDS and not node.cut and not self._diving,
        )
        node.cut |= due
        due = (due or not fractional.any()) and not self._repeats
        if due and ledger.separate(found.point, whole=not fractional.any()):
            self._lessons += 1
        elif fractional.any():
            column = self._choose(whole[fractional], shares[fractional])
            self._branch(node, program, found, column, found.point[column])
        elif self._separator.dear and node.bound > self._next_bound:
            self._waiting = min(self._waiting, node.bound)
            self._put_back(node)  # it is simulated once no node promises more
        else:
            yield from self._leaf(node, program, found, found.point)

    def _leaf(
        self, node: Node, program: Program, found: Solution, point: Vector
    ) -> Iterator[Proposal]:
        ledger, before = self._ledger, self._ledger.cuts
        yield from ledger.simulated(point)
        whole = np.flatnonzero(self._master.integer(program) & (program.lower < program.upper))
        leaks = np.abs(point[whole] - point[whole].round())
        if ledger.cuts > before and self._repeats < 2:
            self._lessons += 1
        elif node.bound < ledger.cutoff and leaks.any():  # a big-M may turn 10⁻⁷ into a real amount
            j = int(whole[np.argmax(leaks)])
            at = np.clip(point[j], program.lower[j] + WHOLE, program.upper[j] - WHOLE)
            self._branch(node, program, found, j, at)
        else:
            self._close(node)

    @property
    def _next_bound(self) -> float:
        return self._open[0].bound if self._open else math.inf

    def _program(self, node: Node) -> Program:
        self._ledger.fit()
        limits = np.reshape(list(node.limits.values()), (-1, 2))
        columns = np.array(list(node.limits), dtype=np.intp)
        return self._master.program.relaxed().bounded(columns, *limits.T)

    def _solve(self, node: Node, program: Program) -> Solution:
        found = self._pool.solve(program)
        self._run.budget.check()
        self._solves += 1
        node.bound = max(node.bound, found.bound)
        if node.origin is not None and math.isfinite(node.bound):
            column, way, distance, before = node.origin
            self._gains.setdefault((column, way), np.zeros(2))[:] += (
                (node.bound - before) / distance,
                1,
            )
        node.origin = None
        return found

    def _close(self, node: Node) -> None:
        self._closed, self._current = min(self._closed, node.bound), None
        self._latest = np.zeros(0)

    def _put_back(self, node: Node) -> None:
        heapq.heappush(self._open, node)
        self._current, self._latest = None, np.zeros(0)

    def _choose(self, columns: Indices, shares: Vector) -> int:
        """By pseudo-costs: the column whose two branches promise the largest product of gains."""
        means = {key: total / times for key, (total, times) in self._gains.items()}
        usual = sum(means.values()) / len(means) if any(means.values()) else 1.0
        down, up = (
            np.array([means.get((j, way), usual) for j in columns.tolist()]) for way in (0, 1)
        )
        scores = (down * shares + 1e-3 * usual) * (up * (1 - shares) + 1e-3 * usual)
        return int(columns[np.argmax(scores)])

    def _branch(self, node: Node, program: Program, found: Solution, j: int, at: float) -> None:
        """A dive goes on upwards, which settles the most and soonest reaches a whole point."""
        limits, below = node.limits | self._priced_out(program, found), math.floor(at)
        for way, ends in enumerate([(program.lower[j], below), (below + 1, program.upper[j])]):
            origin = j, way, max(abs(at - below - way), 1e-3), node.bound
            self._current = Node(node.bound, next(self._order), limits | {j: ends}, origin)
            if not (way and self._diving):
                self._put_back(self._current)

    def _priced_out(self, program: Program, found: Solution) -> dict[int, tuple[float, float]]:
        """Integers whose reduced cost alone would carry a step of theirs past the incumbent."""
        assert found.point is not None and found.column_duals is not None
        free = self._master.integer(program) & (program.lower < program.upper)
        reach = found.bound + np.abs(found.column_duals)
        stuck = np.flatnonzero(free & (reach >= self._ledger.cutoff) & (found.point % 1 == 0))
        self._closed = min(self._closed, reach[stuck].min(initial=math.inf))
        return {j: (found.point[j], found.point[j]) for j in stuck.tolist()}
