"""The master around a centre: local cuts, a trust region, and what rejected points taught."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sid.core.program import Builder
from sid.core.shapes import Indices, Vector
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.default.geometry import Geometry
from sid.methods.default.local import LocalMaster, Row
from sid.methods.default.terms import Facet, Terms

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
        run: Run,
        terms: Terms,
        geometry: Geometry,
        centre: Vector,
        facets: list[Facet],
        steps: Vector,
        visit: Visit | None = None,
    ) -> None:
        self._run, self._terms, self._geometry = run, terms, geometry
        self.centre, self._facets, self._steps = centre, facets, steps
        base = run.model.program
        sizes = [np.abs([f.up, f.down]).max() for f in facets[: terms.size]]
        own = np.abs(base.cost * steps)[geometry.free].max(initial=0.0)
        self._scale = max(*sizes, own, 0.0) or 1.0
        self._units = [
            self._scale if f.term < terms.size else np.abs([f.up, f.down]).max() or 1.0
            for f in facets
        ]
        self.flat = not any(f.up.any() or f.down.any() for f in facets)
        offset = -float(base.cost @ centre) / self._scale
        self._builder = Builder(replace(base, cost=base.cost / self._scale, offset=offset))
        self._segments = {j: self._split(j) for j in np.flatnonzero(geometry.general).tolist()}
        self._base = self._builder.build()
        self._own_cuts = [self._cut(facet) for facet in facets]
        self._local = LocalMaster(self._base, *self._objective(visit), len(facets))
        for term, (columns, coefficients, constant) in enumerate(self._own_cuts):
            self._add(term, columns, coefficients, constant)
        self.discrete = geometry.free & geometry.integer & (steps == 1)
        """The inputs that move by single steps, and so count towards the radius."""

    def _split(self, j: int) -> tuple[Indices, Vector, Vector]:
        """Columns for an input's segments, and each one's signed start and end."""
        geometry, builder, at = self._geometry, self._builder, self.centre[j]
        single = bool(geometry.integer[j] and self._steps[j] == 1)
        ends = WHOLE_STEPS if single else SEGMENTS * self._steps[j]
        columns: list[int] = []
        starts: list[float] = []
        stops: list[float] = []
        sides = []
        for sign, room in ((1, geometry.upper[j] - at), (-1, at - geometry.lower[j])):
            knots = np.unique(np.minimum(np.round(ends) if geometry.integer[j] else ends, room))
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
        for facet in self._facets:
            for k in np.flatnonzero(self._inputs(facet) == j):
                if facet.up[k] * facet.fall[k] + facet.down[k] * facet.rise[k] < 0:
                    return True
        return False

    def _inputs(self, facet: Facet) -> Indices:
        return self._run.model.oracle_columns[self._terms.oracles[facet.term]]

    def _cut(self, facet: Facet) -> tuple[Indices, Vector, float]:
        """A term's change from the centre, in its unit: columns, coefficients and a constant."""
        inputs, geometry = self._inputs(facet), self._geometry
        binary = geometry.binary[inputs]
        columns, coefficients = [inputs[binary]], [facet.slopes[binary]]
        constant = -float(coefficients[0] @ facet.anchor[binary])
        for k in np.flatnonzero(geometry.general[inputs]).tolist():
            own, starts, stops = self._segments[inputs[k]]
            columns.append(own)
            coefficients.append(facet.curve(k, stops) - facet.curve(k, starts))
        unit = self._units[facet.term]
        return np.concatenate(columns), np.concatenate(coefficients) / unit, constant / unit

    def _objective(self, visit: Visit | None) -> tuple[Vector, Vector]:
        """Each θ's weight, and the scenarios over which the worst θ is averaged."""
        size, objective = self._terms.size, self._run.objective
        if not objective.worst_case or not size:
            return np.ones(size), np.zeros((0, size))
        levels = np.array([[facet.value for facet in self._facets[:size]]]) + self._terms.handicaps
        if objective.joint and visit is not None and objective.risk is None:
            samples = [np.resize(each.samples, visit.sample) for each in visit.evaluations[:size]]
            drawn = objective.sign * np.array(samples).T
            levels = levels + (drawn - drawn.mean(axis=0))[:SCENARIOS]
        scenarios = (levels - levels.max(axis=1, keepdims=True)) / self._scale
        return np.full(size, self._terms.tilt / size), scenarios

    def _add(self, term: int, columns: Indices, coefficients: Vector, constant: float) -> None:
        if term >= self._terms.size:  # a requirement's θ is its excess, not its change
            constant += self._facets[term].value / self._units[term]
        self._local.add(Row(term, columns, coefficients, constant))

    def _exclude(self, point: Vector, inputs: Indices) -> None:
        columns, coefficients, constant = self._distance(point, inputs)
        self._local.add(Row(self._local.hard, columns, -coefficients, 1 - constant))

    def add(self, facet: Facet) -> None:
        """A plane from another point, lowered if it would cut the centre off."""
        inputs, unit, slopes = self._inputs(facet), self._units[facet.term], facet.slopes
        above = facet.value + slopes @ (self.centre[inputs] - facet.anchor)
        above -= self._facets[facet.term].value
        constant = min(float(above), 0.0) - slopes @ self.centre[inputs]
        self._add(facet.term, inputs, slopes / unit, float(constant) / unit)

    def reject(self, visit: Visit) -> None:
        """Rule a point out, and charge each term's surprise to the moves that made it."""
        point, geometry = visit.point, self._geometry
        if self.moves(point) or self.discrete[geometry.free].all():
            self._exclude(point, np.flatnonzero(self.discrete))
        for term, evaluation in enumerate(
            visit.evaluations[o] for o in self._terms.oracles if visit.evaluations
        ):
            inputs = self._inputs(self._facets[term])
            moved = inputs[point[inputs] != self.centre[inputs]]
            if len(moved) == 0 or not self.discrete[moved].all():
                continue
            if not evaluation.feasible:
                self._exclude(point, inputs[self.discrete[inputs]])
                continue
            actual = self._terms.level(term, evaluation) - self._facets[term].value
            surprise = (actual - self.predicted(term, point)) / self._units[term]
            if surprise > 1e-6:
                # θ ≥ cut + surprise · (1 − moves not repeated)
                columns, coefficients, constant = self._distance(point, moved)
                own, slopes, level = self._own_cuts[term]
                self._add(
                    term,
                    np.append(own, columns),
                    np.append(slopes, -surprise * coefficients),
                    level + surprise * (1 - constant),
                )

    def back_off(self, visit: Visit) -> None:
        """A step along a curved requirement lands just outside it. Move that cut in by as much."""
        for term in range(self._terms.size, len(self._facets)):
            actual = self._terms.level(term, visit.evaluations[self._terms.oracles[term]])
            surprise = actual - self._facets[term].value - self.predicted(term, visit.point)
            if actual > 0 and surprise > 0:
                columns, coefficients, constant = self._own_cuts[term]
                margin = (surprise + 0.3 * actual) / self._units[term]
                self._add(term, columns, coefficients, constant + margin)

    def predicted(self, term: int, point: Vector) -> float:
        facet = self._facets[term]
        inputs = self._inputs(facet)
        offsets, binary = point[inputs] - facet.anchor, self._geometry.binary[inputs]
        general = np.flatnonzero(~binary & (offsets != 0))
        curved = sum(float(facet.curve(k, offsets[k : k + 1])[0]) for k in general.tolist())
        return float(facet.slopes[binary] @ offsets[binary]) + curved

    def _distance(self, point: Vector, inputs: Indices) -> tuple[Indices, Vector, float]:
        """The steps between `point` and the master's, over single-step inputs."""
        geometry = self._geometry
        binary = inputs[geometry.binary[inputs]]
        signs = 1 - 2 * (point[binary] - geometry.lower[binary])
        columns, coefficients, constant = [binary], [signs], -float(signs @ point[binary])
        for j in inputs[geometry.general[inputs]].tolist():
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
        run, base = self._run, self._base
        wide = np.flatnonzero(self._geometry.general)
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
        if self._geometry.annealer is not None and not thorough:
            found = self._geometry.annealer(self._local, rows, self.centre, start)
        else:
            found = self._local.solve(run, rows, box, self.centre if start is None else None)
        proposals: dict[bytes, tuple[Vector, float]] = {}
        for raw, change in found:
            if (point := run.settle(raw)) is not None:
                proposals.setdefault(run.model.key(point), (point, change * self._scale))
        return list(proposals.values())
