"""A cut, and what a cut family is shown in order to make one.

Everything here is in the user's own sense: a cut bounds θ from below when minimising and
from above when maximising, so one formula serves both.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sid.core.oracle import Oracle
from sid.core.program import Program
from sid.core.shapes import Indices, Vector


class Tangent(NamedTuple):
    """A value at a point, and its slope in each input."""

    value: float
    slopes: Vector


class _Bounds(NamedTuple):
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]


class Box(_Bounds):
    """The bounds of an oracle's inputs.

    lower, upper: each input's bounds.
    integer: whether each input is an integer.
    grids: by input, the values of an expression that has few, such as a catalogue's sizes. An
        input's levels count its integers or its grid's values, from 0.
    """

    grids: Mapping[int, Vector] = {}

    @classmethod
    def of(cls, program: Program, columns: Indices) -> Box:
        return cls(program.lower[columns], program.upper[columns], program.integer[columns])

    def on_grids(self, grids: Mapping[int, Vector]) -> Box:
        box = Box(*self)
        box.grids = grids
        return box

    @property
    def discrete(self) -> bool:
        """Whether no input is continuous."""
        stepped = self.integer | (self.lower == self.upper)
        stepped[list(self.grids)] = True
        return bool(stepped.all())

    def levels(self, point: Vector) -> Vector:
        levels = point - self.lower
        for j, grid in self.grids.items():
            levels[j] = np.abs(grid - point[j]).argmin()
        return levels

    def at(self, levels: Vector) -> Vector:
        point = self.lower + levels
        for j, grid in self.grids.items():
            point[j] = grid[int(levels[j])]
        return point

    def value(self, j: int, level: float) -> float:
        return float(self.grids[j][int(level)]) if j in self.grids else round(self.lower[j] + level)


class Reading(Protocol):
    """One oracle's result at one point."""

    @property
    def feasible(self) -> bool:
        """Whether the oracle accepted the point."""

    @property
    def value(self) -> float:
        """The oracle's value. Under noise, it is the mean of the sample."""

    @property
    def proven(self) -> float:
        """The same as `value`, unless the oracle only searched for that and gave a bound."""

    @property
    def parts(self) -> Vector:
        """What adds up to `value`. It has a single entry if the oracle returns a number."""


class Duals(Protocol):
    """An oracle's `Relaxation`, ready to be solved at any point.

    A `Tangent` is a named pair of a `value` and its `slopes` in each input.
    """

    @property
    def convex(self) -> bool:
        """Whether its tangents hold at every point. A nonlinear model's need not."""

    def benders(self, point: Vector) -> Tangent | None:
        """Return the LP's value and its coupling rows' slopes at `point`; None if infeasible."""

    def copy_rows(self, point: Vector) -> Tangent | None:
        """As `benders`, with slopes from the duals of the rows that fix the copies to `point`."""

    def interior(self, point: Vector) -> Tangent | None:
        """As `benders`, with slopes from inside the set of optimal duals at `point`."""

    def pareto(self, point: Vector, core: Vector) -> Tangent | None:
        """As `benders`, with the optimal duals at `point` whose plane is tightest at `core`."""

    def lifted(self, point: Vector, parts: int) -> tuple[Vector, Vector] | None:
        """Return the constants and slopes of up to `parts` valid cuts, made at `point`.

        Their sum bounds the whole value. It is None if the relaxation is nonlinear, or infeasible
        here.
        """

    def slack(self, point: Vector) -> Tangent:
        """Return the least total violation of the LP's rows at `point`, and its slopes."""

    def lagrangian(self, slopes: Vector) -> tuple[float, Vector | None]:
        """Return a bound on the best objective − `slopes` · ξ of the MIP, and the copies ξ.

        The copies are free in this solve.
        """


class CutPoint(Reading, Protocol):
    """What a cut family is given, which is one oracle at one point.

    Its figures are in the sense of your own objective.
    """

    @property
    def oracle(self) -> Oracle:
        """The `Oracle`."""

    @property
    def point(self) -> Vector:
        """The inputs' values as a flat vector."""

    @property
    def box(self) -> Box:
        """The `Box` of the inputs' bounds."""

    @property
    def sign(self) -> int:
        """1 where low values are good, −1 where high ones are."""

    @property
    def bound(self) -> float | None:
        """A value that the oracle never beats, if one is known."""

    @property
    def relaxation(self) -> Duals:
        """The `Duals` of the oracle's relaxation. It is an error to ask if there is none."""

    @property
    def probing(self) -> bool:
        """Whether `evaluate` may be asked about any point of the box."""

    @property
    def theta(self) -> Vector:
        """What the master expected of each part here. It is infinite if that is not known."""

    @property
    def losing(self) -> float:
        """A value at which this point is no better than the best so far. It is infinite if that is
        not known. A cut need claim no more to rule the point out."""

    def evaluate(self, points: Sequence[Vector]) -> Sequence[Reading]:
        """Evaluate the same oracle at other `points`, through the cache.

        Each answer has `feasible`, `value`, `proven` and `parts`.
        """


@dataclass(frozen=True)
class Cut:
    """The claim that θ is no better than constant + slopes · x + Σ steps[j, k] · [x_j ≥ k].

    Here x is the oracle's inputs, and [x_j ≥ k] is 1 if that holds, and otherwise 0. The cut bounds
    θ from below when minimising, and from above when maximising. `cut(x)` gives the right side.

    constant: the constant term.
    slopes: a coefficient for each input, or None for none.
    steps: by (j, k), what is added once the integer input j reaches the value k.
    valid: declares that it holds at every point. The method "exact" takes only such cuts, and
        checks them against the evaluations.
    part: which part of a vector it bounds, or None for their total.
    feasibility: it has no θ, and says that the right side is at most 0 wherever the oracle is
        feasible.
    """

    constant: float
    slopes: Vector | None = None
    steps: Mapping[tuple[int, Any], float] = field(default_factory=dict)
    valid: bool = False
    part: int | None = None
    feasibility: bool = False

    @classmethod
    def through(
        cls, at: CutPoint, slopes: ArrayLike, *, level: float | None = None, valid: bool = False
    ) -> Cut:
        """Make the cut that passes through the oracle's value at a point.

        at: the `CutPoint`.
        slopes: one for each input.
        level: a height to pass through, in place of the oracle's value.
        valid: declares that the cut holds at every point.
        """
        gradient = np.asarray(slopes, dtype=float)
        height = at.value if level is None else level
        return cls(height - float(gradient @ at.point), gradient, valid=valid)

    def __str__(self) -> str:
        slopes = () if self.slopes is None else enumerate(np.ravel(self.slopes).tolist())
        terms = [f"{slope:+.6g} x{j}" for j, slope in slopes if slope]
        terms += [f"{weight:+.6g} [x{j} >= {level}]" for (j, level), weight in self.steps.items()]
        return " ".join([f"{self.constant:.6g}", *terms[:12], *["..."] * (len(terms) > 12)])

    def __call__(self, points: Vector) -> Vector:
        """The right side at a point, or at each row of a matrix of points."""
        total = np.full(points.shape[:-1], self.constant)
        if self.slopes is not None:
            total = total + points @ self.slopes
        if self.steps:
            inputs, levels = np.array(list(self.steps)).T
            reached = points[..., inputs.astype(int)] >= levels - 1e-12 * np.abs(levels)
            total = total + reached @ np.fromiter(self.steps.values(), float)
        return total


def distance_steps(point: Vector, box: Box) -> tuple[float, dict[tuple[int, float], float]]:
    """The number of discrete inputs that differ from `point`, as a constant and steps."""
    steps, levels, top = {}, box.levels(point), box.levels(box.upper)
    for j, level in enumerate(levels.tolist()):
        if level > 0:
            steps[j, box.value(j, level)] = -1.0
        if level < top[j]:
            steps[j, box.value(j, level + 1)] = 1.0
    return float((levels > 0).sum()), steps


def no_good(point: Vector, box: Box) -> Cut:
    """At least one integer input differs from `point`."""
    constant, steps = distance_steps(point, box)
    negated = {step: -weight for step, weight in steps.items()}
    return Cut(1 - constant, steps=negated, valid=True, feasibility=True)
