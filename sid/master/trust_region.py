"""The master around a centre: local cuts, a trust region, and what rejected points taught."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sid.core.program import Builder
from sid.core.shapes import Indices, Vector
from sid.cuts.secant import SecantCut
from sid.evaluation.terms import Terms
from sid.evaluation.visit import Visit
from sid.master.annealer import Annealer
from sid.master.local import LocalMaster, Row
from sid.master.master import Master
from sid.master.structure import Structure

NEGLIGIBLE = 1e-4
"""Of a cut's largest coefficient. Leaving smaller ones out keeps the master sparse."""
SCENARIOS = 16
SEGMENTS = np.array([0.125, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0])
"""Where, in steps from the centre, the piecewise-linear cut of a wide input bends."""
WHOLE_STEPS = np.array([1.0, 2.0, 3.0])


class Region:
    """The objective is the predicted change from the centre, in units of a typical slope.

    A binary enters a cut by its secant. Any other input is the centre plus segments up and
    less segments down, priced by the parabola through its two secants.
    """

    def __init__(
        self,
        master: Master,
        terms: Terms,
        structure: Structure,
        annealer: Annealer | None,
        centre: Vector,
        cuts: list[SecantCut],
        steps: Vector,
        visit: Visit | None,
        held: Indices,
    ) -> None:
        self._master, self._terms, self._structure = master, terms, structure
        self.centre, self._steps = centre, steps
        self.flat = not any(cut.up.any() or cut.down.any() for cut in cuts)
        base, barred = master.model.program, np.union1d(self._unseen(cuts), held)
        self._annealer = None if len(barred) else annealer
        self.annealed = self._annealer is not None
        self._cuts = cuts = [cut for cut in cuts if cut.term < terms.size or _may_bind(cut)]
        self._kept = np.array([cut.term for cut in cuts], dtype=int)
        sizes = [float(np.abs([cut.up, cut.down]).max(initial=0)) for cut in cuts]
        own = np.abs(base.cost * steps)[structure.free].max(initial=0.0)
        self._scale = max(*sizes[: terms.size], own, 0.0) or 1.0
        self._units = [self._scale] * terms.size + [size or 1.0 for size in sizes[terms.size :]]
        offset = -float(base.cost @ centre) / self._scale
        scaled = replace(base, cost=base.cost / self._scale, offset=offset)
        self._builder = Builder(scaled.fixed(barred, centre[barred]) if len(barred) else scaled)
        self._segments = {j: self._split(j) for j in np.flatnonzero(structure.general).tolist()}
        self._base = self._builder.build()
        self._own_cuts = [self._row(place) for place in range(len(cuts))]
        self._local = LocalMaster(self._base, *self._objective(visit), len(cuts))
        for place, (columns, coefficients, constant) in enumerate(self._own_cuts):
            self._add(place, columns, coefficients, constant)
        self.discrete = structure.free & structure.integer & (steps == 1)
        """The inputs that move by single steps, and so count towards the radius."""

    def _unseen(self, cuts: list[SecantCut]) -> Indices:
        """The inputs that no probe could move. They stay as they are."""
        unseen = np.concatenate(
            list({id(cut.stencil): cut.stencil.unseen for cut in cuts}.values())
        )
        return np.unique(unseen[self._structure.free[unseen]])

    def _split(self, j: int) -> tuple[Indices, Vector, Vector]:
        """Columns for an input's segments, and each one's signed start and end."""
        structure, builder, at = self._structure, self._builder, self.centre[j]
        single = bool(structure.integer[j] and self._steps[j] == 1)
        ends = WHOLE_STEPS if single else SEGMENTS * self._steps[j]
        columns: list[int] = []
        starts: list[float] = []
        stops: list[float] = []
        sides = []
        for sign, room in ((1, structure.upper[j] - at), (-1, at - structure.lower[j])):
            knots = np.unique(np.minimum(np.round(ends) if structure.integer[j] else ends, room))
            knots = np.append(0.0, knots[knots > 1e-9 * self._steps[j]])
            made = [builder.column(0, 1, integer=single) for _ in knots[1:]]
            for inner, outer in pairwise(made):
                builder.row([inner, outer], [1, -1], 0)
            sides += made[:1]
            columns += made
            starts += (sign * knots[:-1]).tolist()
            stops += (sign * knots[1:]).tolist()
        lengths = np.subtract(stops, starts)
        unit = self._steps[j]
        builder.row([j, *columns], np.append(1, -lengths) / unit, at / unit, at / unit)
        if len(sides) == 2 and single:
            builder.row(sides, [1, 1], upper=1)
        elif len(sides) == 2 and self._concave(j):
            upwards = builder.column(0, 1, integer=True)
            builder.row([sides[0], upwards], [1, -1], upper=0)
            builder.row([sides[1], upwards], [1, 1], upper=1)
        return np.array(columns, dtype=np.intp), np.array(starts), np.array(stops)

    def _concave(self, j: int) -> bool:
        for cut in self._cuts:
            for k in np.flatnonzero(cut.stencil.columns == j):
                if cut.up[k] * cut.stencil.fall[k] + cut.down[k] * cut.stencil.rise[k] < 0:
                    return True
        return False

    def _row(self, place: int) -> tuple[Indices, Vector, float]:
        """A term's change from the centre, in its unit: columns, coefficients and a constant."""
        cut, unit = self._cuts[place], self._units[place]
        inputs, structure = cut.stencil.columns, self._structure
        binary = structure.binary[inputs] & (
            np.abs(cut.slopes) > NEGLIGIBLE * unit * (place >= self._terms.size)
        )
        columns, coefficients = [inputs[binary]], [cut.slopes[binary]]
        constant = -float(coefficients[0] @ cut.stencil.anchor[binary])
        for k in np.flatnonzero(structure.general[inputs]).tolist():
            own, starts, stops = self._segments[inputs[k]]
            columns.append(own)
            coefficients.append(cut.curve(k, stops) - cut.curve(k, starts))
        return np.concatenate(columns), np.concatenate(coefficients) / unit, constant / unit

    def _objective(self, visit: Visit | None) -> tuple[Vector, Vector]:
        """Each θ's weight, and the scenarios over which the worst θ is averaged."""
        terms, size, problem = self._terms, self._terms.size, self._master.problem
        if problem.combine == "sum" or not size:
            return np.ones(size), np.zeros((0, size))
        levels = np.array([[cut.value for cut in self._cuts[:size]]]) + terms.surcharges
        if terms.by_replication and visit is not None:
            samples = [np.resize(each.samples, visit.sample) for each in visit.evaluations[:size]]
            drawn = problem.sign * np.array(samples).T
            levels = levels + (drawn - drawn.mean(axis=0))[:SCENARIOS]
        scenarios = (levels - levels.max(axis=1, keepdims=True)) / self._scale
        return np.full(size, terms.mean_weight / size), scenarios

    def _add(self, place: int, columns: Indices, coefficients: Vector, constant: float) -> None:
        if place >= self._terms.size:  # a requirement's θ is its excess, not its change
            constant += self._cuts[place].value / self._units[place]
        self._local.add(Row(place, columns, coefficients, constant))

    def _exclude(self, point: Vector, inputs: Indices) -> None:
        columns, coefficients, constant = self._distance(point, inputs)
        self._local.add(Row(self._local.hard, columns, -coefficients, 1 - constant))

    def add(self, cut: SecantCut) -> None:
        """A plane from another point, lowered if it would cut the centre off."""
        inputs, unit, slopes = cut.stencil.columns, self._units[cut.term], cut.slopes
        above = cut.value + slopes @ (self.centre[inputs] - cut.stencil.anchor)
        above -= self._cuts[cut.term].value
        constant = min(float(above), 0.0) - slopes @ self.centre[inputs]
        self._add(cut.term, inputs, slopes / unit, float(constant) / unit)

    def keep_inside(self, edges: Iterable[tuple[Indices, Vector, float]]) -> None:
        """Feasibility cuts, as columns, coefficients and a constant that add up to at most 0."""
        for columns, coefficients, constant in edges:
            unit = float(np.abs(coefficients * self._steps[columns]).max()) or 1.0
            self._local.add(Row(self._local.hard, columns, coefficients / unit, constant / unit))

    def reject(self, visit: Visit) -> None:
        """Rule a point out, and charge each term's surprise to the moves that made it."""
        point, maps = visit.point, self._master.model.maps
        if self.moves(point) or self.discrete[self._structure.free].all():
            self._exclude(point, np.flatnonzero(self.discrete))
        moved = point != self.centre
        for oracle, evaluation in enumerate(visit.evaluations):
            inputs = maps[oracle].columns
            if (
                not evaluation.feasible
                and moved[inputs].any()
                and self.discrete[inputs[moved[inputs]]].all()
            ):
                self._exclude(point, inputs[self.discrete[inputs]])
        for place, surprise, _ in self._surprises(visit):
            inputs = self._cuts[place].stencil.columns
            if len(inputs := inputs[moved[inputs]]) and self.discrete[inputs].all():
                # θ ≥ cut + surprise · (1 − moves not repeated)
                columns, coefficients, constant = self._distance(point, inputs)
                own, slopes, level = self._own_cuts[place]
                coefficients = np.append(slopes, -surprise * coefficients)
                self._add(
                    place, np.append(own, columns), coefficients, level + surprise * (1 - constant)
                )

    def back_off(self, visit: Visit) -> None:
        """A step along a curved requirement lands just outside it. Move that cut in by as much."""
        for place, surprise, excess in self._surprises(visit):
            if place >= self._terms.size:
                columns, coefficients, constant = self._own_cuts[place]
                self._add(place, columns, coefficients, constant + surprise + 0.3 * excess)

    def _surprises(self, visit: Visit) -> Iterator[tuple[int, float, float]]:
        """Each cut that was too hopeful where it matters: its place, by how much, and the level."""
        if math.isinf(visit.cost):
            return
        levels = self._terms.levels(visit.evaluations)[self._kept]
        for place, (cut, unit) in enumerate(zip(self._cuts, self._units, strict=True)):
            if place < self._terms.size or levels[place] > 0:
                surprise = (levels[place] - cut.value - self._predicted(cut, visit.point)) / unit
                if surprise > 1e-6:
                    yield place, surprise, levels[place] / unit

    def _predicted(self, cut: SecantCut, point: Vector) -> float:
        inputs = cut.stencil.columns
        offsets, binary = point[inputs] - cut.stencil.anchor, self._structure.binary[inputs]
        general = np.flatnonzero(~binary & (offsets != 0))
        curved = sum(float(cut.curve(k, offsets[k : k + 1])[0]) for k in general.tolist())
        return float(cut.slopes[binary] @ offsets[binary]) + curved

    def _distance(self, point: Vector, inputs: Indices) -> tuple[Indices, Vector, float]:
        """The steps between `point` and the master's, over single-step inputs."""
        structure = self._structure
        binary = inputs[structure.binary[inputs]]
        signs = 1 - 2 * (point[binary] - structure.lower[binary])
        columns, coefficients, constant = [binary], [signs], -float(signs @ point[binary])
        for j in inputs[structure.general[inputs]].tolist():
            own, _, stops = self._segments[j]
            offset = point[j] - self.centre[j]
            taken = (stops * offset > 0) & (np.abs(stops) <= abs(offset))
            columns.append(own)
            coefficients.append(1.0 - 2 * taken)
            constant += taken.sum()
        return np.concatenate(columns), np.concatenate(coefficients), constant

    def moves(self, point: Vector) -> float:
        return float(np.abs(point - self.centre)[self.discrete].sum())

    def propose(
        self,
        radius: float,
        reach: float,
        *,
        least: float = 0,
        start: Vector | None = None,
        thorough: bool = False,
    ) -> list[tuple[Vector, float]]:
        """Distinct feasible points, best first, each with its predicted change.

        radius, least: the most and fewest single steps. reach: how far one input may go.
        start: a feasible point. With it, proposals need not improve on the centre.
        thorough: use the solver even where the compiled search could serve.
        """
        master, base = self._master, self._base
        wide = np.flatnonzero(self._structure.general)
        room = reach * self._steps[wide]
        room = np.where(base.integer[wide], np.maximum(np.floor(room), 1), room)
        box = (
            wide,
            np.maximum(base.lower[wide], self.centre[wide] - room),
            np.minimum(base.upper[wide], self.centre[wide] + room),
        )
        rows = []
        if self.discrete.any():
            columns, signs, constant = self._distance(self.centre, np.flatnonzero(self.discrete))
            if math.isfinite(radius):
                rows.append(Row(self._local.hard, columns, signs, constant - radius))
            if least:
                rows.append(Row(self._local.hard, columns, -signs, least - constant))
        if self._annealer is not None and not thorough:
            found = self._annealer(self._local, rows, self.centre, start)
        else:
            found = self._local.solve(master, rows, box, self.centre if start is None else None)
        proposals: dict[bytes, tuple[Vector, float]] = {}
        for raw, change in found:
            if (point := master.settle(raw)) is not None:
                proposals.setdefault(master.model.key(point), (point, change * self._scale))
        return list(proposals.values())


def _may_bind(cut: SecantCut) -> bool:
    """Whether a requirement could be missed with every input three steps out."""
    return bool(cut.value + 3 * (np.abs(cut.up).sum() + np.abs(cut.down).sum()) >= 0)
