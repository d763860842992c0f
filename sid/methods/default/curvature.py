"""Steps to the minimum of a quadratic model, for inputs along which the outputs are smooth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from sid.core.shapes import Indices, Vector
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.state import State, Steps
from sid.surrogates.minimum import Polytope, constrained_minimum
from sid.surrogates.quadratic import Quadratic, fitted
from sid.surrogates.threads import one_thread


@dataclass(frozen=True)
class Frame:
    """The trust region as the unit ball: a step s moves the master's `columns` by `axes` · s."""

    centre: Visit
    columns: Indices
    axes: Vector

    def steps(self, offsets: Vector) -> Vector:
        return np.asarray(np.linalg.solve(self.axes, offsets.T).T, dtype=float)

    def step_to(self, point: Vector) -> Vector:
        return self.steps((point - self.centre.point)[self.columns])


class Plan(NamedTuple):
    """gain: predicted; 0 for a point that only fills a gap. gaps: whether there are any."""

    point: Vector
    gain: float = 0.0
    length: float = 0.0
    gaps: bool = False


class Curvature:
    """The trust region is an ellipsoid, which slowly takes the shape of the objective's contours.
    Its radius is a share of the inputs' sizes."""

    def __init__(self, state: State) -> None:
        self._state, structure = state, state.structure
        self._columns = np.flatnonzero(structure.general)
        self._whole, count = structure.integer[self._columns], len(self._columns)
        self._radius, self._shape = tuning.FIRST_RADIUS, np.eye(count)
        self._hessian = np.zeros((count, count))
        """Of the objective, in the inputs' own units."""
        self._centre = self._leader = state.lead
        self._failed, self._repairs = False, 0
        rows = state.run.model.program.rows
        others = (structure.lower < structure.upper) & ~structure.general & ~structure.integer
        own = (abs(rows.matrix) @ structure.general > 0) & (abs(rows.matrix) @ others == 0)
        self._rows = rows.matrix[np.flatnonzero(own)].toarray(), rows.lower[own], rows.upper[own]

    @property
    def tired(self) -> bool:
        return self._leader is self._state.leader and not self._moving().any()

    def _moving(self) -> NDArray[np.bool_]:
        """Integers stay put once the region is too small for them."""
        state = self._state
        least = (
            tuning.NOISY_RADIUS / math.sqrt(state.sample)
            if state.run.problem.noisy
            else tuning.LEAST_RADIUS
        )
        reach = self._radius * state.structure.size[self._columns]
        return np.where(self._whole, reach >= tuning.LEAST_WHOLE_STEP, self._radius >= least)

    def turn(self) -> Steps[None]:
        self._follow(self._state.lead)
        with one_thread():
            plan = self._plan()
        if plan is None:
            self._radius, self._repairs = tuning.STUCK_SHRINKING * self._radius, 0
            return
        centre, state = self._centre, self._state
        leader = state.lead
        visit = yield from state.visit(plan.point, beside=self._around(plan.point))
        if state.terms.improves(visit, centre):
            self._centre = visit = yield from state.completed(visit)
        if state.lead is not leader:  # perhaps another of the batch
            self._centre = state.lead
        self._leader = state.lead
        if plan.gain:
            self._resize(self._gain(visit, centre) / plan.gain, plan.length, plan.gaps)

    def _frame(self, moving: NDArray[np.bool_]) -> Frame:
        columns = self._columns[moving]
        sizes = self._radius * self._state.structure.size[columns, None]
        return Frame(self._centre, columns, sizes * self._shape[np.ix_(moving, moving)])

    def _around(self, point: Vector) -> Iterator[Vector]:
        """For a batch: points in every direction from this one, which tell the next model most."""
        frame, rng = self._frame(self._moving()), self._state.rng
        step = frame.step_to(point)
        spread = tuning.BATCH_SPREAD * max(float(np.linalg.norm(step)), tuning.MOST_SHRINKING)
        for _ in range(2 * self._state.batches.size):
            way = rng.standard_normal(len(step))
            if (other := self._point(frame, step + spread * way / np.linalg.norm(way))) is not None:
                yield other

    def _plan(self) -> Plan | None:
        """The model's minimum or, if the model is too unsure, a point that tells it more."""
        centre, moving = self._centre, self._moving()
        if math.isinf(centre.cost) or not moving.any():
            return None
        frame, block = self._frame(moving), np.ix_(moving, moving)
        steps, changes, errors, here = self._data(frame, moving)
        gap, model, point, gain = self._widest_gap(frame, steps), None, None, 0.0
        if len(steps):
            before = np.zeros((changes.shape[1], *frame.axes.shape))
            before[0] = frame.axes.T @ self._hessian[block] @ frame.axes
            model, inverse = fitted(steps, changes, before, errors), np.linalg.inv(frame.axes)
            self._hessian[block] = inverse.T @ model.hessians[0] @ inverse
            point, gain = self._minimum(frame, model, here)
        if gap is not None and self._repairs <= len(self._columns):
            doubt = math.inf if model is None else gap @ model.doubt @ gap
            doubted = (self._failed or point is None) and doubt > (tuning.DOUBT * gain) ** 2
            if doubted or len(steps) < len(gap):
                self._failed, self._repairs = False, self._repairs + 1
                if (probe := self._along(frame, gap, model)) is not None:
                    return Plan(probe)
        if point is None or model is None:
            return None
        if len(steps) > 2 * len(frame.columns):
            self._reshape(model.hessians[0], moving)
        return Plan(point, gain, float(np.linalg.norm(frame.step_to(point))), gap is not None)

    def _follow(self, leader: Visit) -> None:
        """Another kind of step may have found a better point, or the sample may have grown."""
        if leader is not self._leader:
            structure, centre = self._state.structure, self._centre
            shares = (leader.point - centre.point)[structure.free] / structure.size[structure.free]
            moved = min(float(np.linalg.norm(shares)) / 2, 2 * tuning.FIRST_RADIUS)
            regrown = tuning.REGROWN_RADIUS * (leader.sample > centre.sample)
            self._radius = max(self._radius, moved, regrown)
            self._centre = self._leader = leader

    def _gain(self, visit: Visit, centre: Visit) -> float:
        if centre.violation:
            return centre.violation - visit.violation
        merit = self._state.terms.merit
        return -math.inf if visit.violation else merit(centre)[2] - merit(visit)[2]

    def _resize(self, ratio: float, length: float, gaps: bool) -> None:
        """ratio: of the gain to the predicted one. gaps: the points may be to blame for a miss."""
        if ratio >= tuning.GOOD_STEP:
            self._radius = min(self._radius * min(max(2 * length, 0.5), 2), 1.0)
        elif ratio >= tuning.POOR_STEP:
            self._radius *= max(length, 0.5)
        elif gaps and not self._failed and self._repairs < 2:
            self._radius *= max(tuning.GENTLE_SHRINKING * length, 0.5)
        else:
            self._radius, self._repairs = (
                self._radius * max(tuning.SHRINKING * length, tuning.MOST_SHRINKING),
                0,
            )
        self._failed = ratio < tuning.POOR_STEP
        self._repairs *= self._failed

    def _reshape(self, hessian: Vector, moving: NDArray[np.bool_]) -> None:
        """Stretch the region where the objective is flat, keeping its volume."""
        real = ~self._whole[moving]
        values, vectors = np.linalg.eigh(hessian[np.ix_(real, real)])
        if len(values) < 2 or not (top := np.abs(values).max()):
            return
        logs = np.log(np.maximum(np.abs(values), tuning.FLATTEST * top))
        stretch = np.exp(-tuning.RESHAPING / len(values) * (logs - logs.mean()))
        block = np.ix_(~self._whole, ~self._whole)
        shape = self._shape[block] @ (vectors * stretch) @ vectors.T
        if np.linalg.cond(shape) < tuning.MOST_STRETCH:
            self._shape[block] = shape

    def _data(
        self, frame: Frame, moving: NDArray[np.bool_]
    ) -> tuple[Vector, Vector, Vector, Vector]:
        """The steps to the nearest points; the changes there in the objective and the tightest
        limits; the first's errors; and those limits' excess at the centre."""
        state, archive, terms = self._state, self._state.archive, self._state.terms
        own = state.structure.general_features[moving]
        offsets = archive.features - state.structure.features(frame.centre.point)
        steps, offsets[:, own] = frame.steps(offsets[:, own]), 0
        lengths = np.einsum("ij,ij->i", steps, steps)
        rows = np.flatnonzero(
            ~offsets.any(axis=1) & (lengths > tuning.TOO_CLOSE**2) & ~np.isnan(archive.levels[:, 0])
        )
        count = min(
            max(int(tuning.OVERDETERMINED * math.comb(len(own) + 2, 2)), 2 * len(own) + 3),
            tuning.MOST_FITTED,
        )
        rows = rows[np.argsort(lengths[rows], kind="stable")[:count]]
        levels, here = archive.levels[rows], terms.levels(frame.centre.evaluations)
        swings = np.abs(levels - here).max(axis=0, initial=0) + 1e-12
        limits = (
            terms.size
            + np.argsort(-(here / swings)[terms.size :], kind="stable")[: tuning.MOST_LIMITS]
        )
        costs = archive.costs[rows] + terms.share(levels)
        costs -= state.run.model.cost(frame.centre.point) + terms.share(here)
        errors = (
            tuning.SMALLER_SAMPLE_ERROR
            * np.abs(costs)
            * np.sqrt(np.maximum(state.sample / archive.samples[rows] - 1, 0))
        )
        return (
            steps[rows],
            np.column_stack([costs, (levels - here)[:, limits]]),
            errors,
            here[limits],
        )

    def _widest_gap(self, frame: Frame, steps: Vector) -> Vector | None:
        """A feasible direction in which no nearby point lies, if there is one."""
        matrix, lower, upper = self._rows
        equations = matrix[lower == upper][:, frame.columns] @ frame.axes
        basis = linalg.null_space(equations) if len(equations) else np.eye(len(frame.columns))
        if not basis.size:
            return None
        lengths = np.linalg.norm(steps, axis=1)[:, None]
        seen = steps / np.maximum(lengths, 1) * np.minimum(1, tuning.NEAR / lengths) ** 3 @ basis
        # Among equal gaps, any one, so that seeds take different paths.
        ties = np.diag(1e-9 * self._state.rng.random(basis.shape[1]))
        values, vectors = np.linalg.eigh(seen.T @ seen + ties)
        vectors *= self._state.rng.choice([-1, 1])
        return basis @ vectors[:, 0] if values[0] < tuning.GAP else None

    def _along(self, frame: Frame, direction: Vector, model: Quadratic | None) -> Vector | None:
        """A new feasible point a radius away, on the side that looks better."""
        ways = sorted((direction, -direction), key=lambda way: model(way)[0] if model else 0)
        points = [self._point(frame, way) for way in ways]
        moved = [0 if p is None else abs(direction @ frame.step_to(p)) for p in points]
        best = 0 if moved[0] > 0.6 * moved[1] else 1
        return points[best] if moved[best] > 0.1 else None

    def _point(self, frame: Frame, step: Vector) -> Vector | None:
        """The feasible point that a step leads to, if it is new."""
        state, model, wish = self._state, self._state.run.model, frame.centre.point.copy()
        wish[frame.columns] += frame.axes @ step
        # A step that ends on a bound must do so exactly.
        for end in (state.structure.lower, state.structure.upper):
            wish = np.where(
                np.abs(wish - end) < 1e-9 * self._radius * state.structure.size, end, wish
            )
        point: Vector | None = model.clean(wish)
        if point is not None and not model.satisfies(point):
            point = next(iter(state.moves.mended(point[None], frame.centre.point[None])), None)
        return None if point is None or model.key(point) in state.visited else point

    def _minimum(self, frame: Frame, model: Quadratic, here: Vector) -> tuple[Vector | None, float]:
        """The model's best point, with the integers rounded first, and its predicted gain."""
        structure, centre, columns = self._state.structure, frame.centre, frame.columns
        matrix, low, high = self._rows
        activity = matrix @ centre.point
        polytope = Polytope(
            np.vstack([frame.axes, matrix[:, columns] @ frame.axes]),
            np.append((structure.lower - centre.point)[columns], np.minimum(low - activity, 0)),
            np.append((structure.upper - centre.point)[columns], np.maximum(high - activity, 0)),
        )
        margin = tuning.MARGIN_AFTER_A_MISS if self._failed else tuning.MARGIN
        margin *= min(self._radius / tuning.FIRST_RADIUS, 1) ** 0.5
        step = constrained_minimum(model, polytope, here, margin)
        if len(whole := np.flatnonzero(structure.integer[columns])) not in (0, len(columns)):
            polytope.lower[whole] = polytope.upper[whole] = np.round(frame.axes @ step)[whole]
            step = constrained_minimum(model, polytope, here, margin)
        if (point := self._point(frame, step)) is None:
            return None, 0.0
        change = model(frame.step_to(point))
        gain = -change[0]
        if centre.violation:
            gain = np.maximum(here, 0).sum() - np.maximum(here + change[1:], 0).sum()
        worthwhile = gain > 1e-14 * abs(centre.violation or centre.cost)
        return (point, float(gain)) if worthwhile else (None, 0.0)
