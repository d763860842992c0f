"""A proof for oracles that each have few points, however many oracles there are.

Each point of an oracle gets a weight in the master, and costs its floor: the least that it may,
given the evaluations so far. That is the convex hull of all monotone or integer cuts, so the
master's LP is nearly tight.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import cycle, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sid.core.cut import Cut
from sid.core.program import Builder, Program, Solution
from sid.core.shapes import Indices, Vector
from sid.engine.loop import Proposal
from sid.engine.run import Run
from sid.formulation.domain import ModelDomain
from sid.master.indicators import UNARY_LEVELS, Indicators
from sid.methods.exact.corners import Corners
from sid.methods.exact.ledger import Ledger

MOST_POINTS, MOST_IN_ALL = 1000, 20_000
"""Of one oracle, and of all together."""
CEILING = 4
"""A table claims at most this many times the size of the incumbent's terms, or a penalty in it
would drown the other entries."""
SPREAD = 1e6
"""The widest ratio of two coefficients in a table's row. With more, CBC loses feasible points."""


def tables_fit(run: Run) -> bool:
    if not all(box.discrete for box in run.model.boxes):
        return False
    tops = [box.levels(box.upper) for box in run.model.boxes]
    sizes = [math.prod((top + 1).tolist()) for top in tops]
    few = max(sizes) <= MOST_POINTS and sum(sizes) <= MOST_IN_ALL
    return few and all(top.max(initial=0) <= UNARY_LEVELS for top in tops)


class Table(NamedTuple):
    """All points of an oracle, and the column of each one's weight."""

    corners: Corners
    points: Vector
    weights: Indices


class Tables:
    def __init__(self, ledger: Ledger, corners: list[Corners]) -> None:
        self._ledger, self._run, self._corners = ledger, ledger.run, corners
        self._master = ledger.separator.master
        self._linked, self._tables = self._link()

    def proposals(self) -> Iterator[Proposal]:
        """Simulate what the LP's optimum weighs. Only if that teaches nothing, solve the MILP."""
        ledger, whole = self._ledger, False
        going = not ledger.closed and (yield from self._find_floors())
        while going and not ledger.closed:
            found = self._solve(whole=whole)
            if not whole and self._probe(found):
                continue
            if (whole or self._is_whole(found)) and (yield from self._visit(found)):
                whole = False
            else:
                going, whole = not whole, True

    def _is_whole(self, found: Solution) -> bool:
        if found.point is None:
            return False
        integers = found.point[np.flatnonzero(self._linked.integer)]
        return bool(np.abs(integers - integers.round()).max(initial=0) < 1e-9)

    def _floors(self) -> list[Vector]:
        return [each.floors(points) for each, points, _ in self._tables]

    def _find_floors(self) -> Generator[Proposal, None, bool]:
        """Without a bound or a best corner, some points have no floor. Simulate feasible plans
        with such points until there is none, and say whether that succeeded."""
        heights = np.zeros(self._linked.width)  # a better point gives more of the others a floor
        for each, points, weights in self._tables:
            levels = np.array([*map(self._run.model.box(each.place).levels, points)]).sum(axis=1)
            heights[weights] = levels[:: each.way]
        while len(bottomless := self._where(every := self._floors(), np.isneginf)):
            program = self._linked.fixed(self._where(every, np.isposinf), 0.0)
            cost = np.zeros(program.width)
            cost[bottomless] = -1 - heights[bottomless]
            found = self._run.optimise(replace(program, cost=cost, offset=0.0), gap=0.1)
            if found.bound > -0.5:
                break
            if not (yield from self._visit(found)):
                return False
        return True

    def _where(self, every: list[Vector], holds: Callable[[Vector], NDArray[np.bool_]]) -> Indices:
        """The weights of the points whose floors are like that."""
        pairs = zip(self._tables, every, strict=True)
        return np.concatenate([table.weights[holds(floors)] for table, floors in pairs])

    def _solve(self, *, whole: bool) -> Solution:
        run, ledger, master, every = self._run, self._ledger, self._master, self._floors()
        lowest = [each[np.isfinite(each)].min(initial=np.inf) for each in every]
        if math.inf in lowest:
            ledger.prove(math.inf)
            return Solution("infeasible")
        ledger.fit()
        assert run.best is not None
        ceiling = CEILING * run.assessor.magnitude(run.best) or math.inf
        builder, shared = Builder(self._linked), run.objective.worst_case
        thetas = [
            builder.column(cost=master.unit) for _ in range(1 if shared else run.objective.size)
        ]
        own = zip(self._tables[: run.objective.size], every, lowest, cycle(thetas), strict=False)
        for (each, _, weights), floors, low, theta in own:
            master.is_steep(each.place, float(floors[np.isfinite(floors)].max() - low))
            rises = np.clip((np.minimum(floors, ceiling) - low) / master.unit, 0, SPREAD)
            rises[rises < max(rises.max(), 1) / SPREAD] = 0
            builder.row([theta, *weights], [1, *-rises], low / master.unit)
        program = builder.build().fixed(self._where(every, np.isinf), 0.0)
        if whole:
            cutoff = ledger.cutoff if math.isfinite(ledger.cutoff) else None
            found = run.optimise(program, gap=ledger.gap / 4, cutoff=cutoff)
        else:
            found = run.optimise(program.relaxed())
        if run.master.session.can_prove(program):
            ledger.prove(found.bound - master.resolution, master.resolution)
        return found

    def _probe(self, found: Solution) -> bool:
        """Learn more of each new point that has a weight, and say whether there was any."""
        if found.point is None or self._ledger.closed:
            return False
        wanted, reduced = [], found.column_duals
        for each, points, weights in self._tables:
            if not self._run.model.may_probe(each.place):
                continue
            known = np.array([each.knows(point) for point in points])
            places = np.flatnonzero((found.point[weights] > 1e-6) & ~known).tolist()
            if places and reduced is not None and each.monotone:
                out = np.isinf(each.floors(points)) | (self._linked.upper[weights] == 0)
                costs = np.where(out, np.inf, reduced[weights])
                places = [_most_telling(each.way * points, costs, known, k) for k in places]
            wanted += [(each, points[place]) for place in places]
        self._run.probe((each.place, point) for each, point in wanted)
        for each, point in wanted:
            each.read(point)
        return bool(wanted)

    def _visit(self, found: Solution) -> Generator[Proposal, None, bool]:
        """Whether the MILP's point taught anything, or became the incumbent."""
        model, before = self._run.model, self._run.best
        if found.point is None or self._ledger.closed:
            return False
        if (point := self._run.settle(found.point[: model.program.width])) is None:
            return False
        yield Proposal(point)
        new = [each.read(model.inputs(point, each.place)) for each in self._corners]
        return any(new) or self._run.best is not before

    def _link(self) -> tuple[Program, list[Table]]:
        """The user's model with the weights. The outputs of one simulation share theirs."""
        model, sources = self._run.model, self._run.problem.simulation_of
        builder, made = Builder(model.program), dict[int, tuple[Vector, Indices]]()
        indicators = Indicators(model, builder)
        for source, place in {sources[each.place]: each.place for each in self._corners}.items():
            points = _points(model, place)
            weights = np.array(
                [builder.column(0, not no) for no in _hopeless(model, place, points)]
            )
            builder.row(weights, np.ones(len(points)), 1, 1)
            for j, values in enumerate(points.T):
                for value in np.unique(values)[1:].tolist():
                    reached = Cut(0.0, steps={(j, value): -1.0})
                    columns, coefficients, _ = indicators.linear([(place, reached)])
                    above = weights[values >= value]
                    builder.row([*columns, *above], [*coefficients, *np.ones(len(above))], 0, 0)
            made[source] = points, weights
        return builder.build(), [Table(each, *made[sources[each.place]]) for each in self._corners]


def _points(model: ModelDomain, place: int) -> Vector:
    box = model.box(place)
    tops = box.levels(box.upper).astype(int)
    return np.array([box.at(np.array(each, float)) for each in product(*map(range, tops + 1))])


def _hopeless(model: ModelDomain, place: int, points: Vector) -> NDArray[np.bool_]:
    """The points that break a row, whatever the other variables are."""
    inputs, program, (lower, upper) = model.maps[place], model.program, model.widened
    if inputs.matrix is not None or len(set(inputs.columns.tolist())) < len(inputs.columns):
        return np.zeros(len(points), bool)
    rows = np.flatnonzero(abs(program.rows.matrix[:, inputs.columns]).sum(axis=1))
    matrix, others = program.rows.matrix[rows], program.fixed(inputs.columns, 0.0)
    up, down = matrix.maximum(0), matrix.minimum(0)
    own = points @ matrix[:, inputs.columns].T
    least, most = up @ others.lower + down @ others.upper, up @ others.upper + down @ others.lower
    return np.asarray(((own + least > upper[rows]) | (own + most < lower[rows])).any(axis=1))


def _most_telling(points: Vector, costs: Vector, known: NDArray[np.bool_], place: int) -> int:
    """A point tempts the LP if its reduced cost beats every known point's. Of those that lie above
    `place`, this is the one above the most others, since it raises all of their floors."""
    level = max(costs[known].min(initial=np.inf), costs[place])
    tempting = ~known & np.isfinite(costs) & (costs <= level + 1e-9 * abs(level))
    above = np.flatnonzero(tempting & (points >= points[place]).all(axis=1))
    counts = (points[tempting] <= points[above, None]).all(axis=2).sum(axis=1)
    return int(above[counts.argmax()]) if len(above) else place
