"""The relaxed master, Liu's MP (2): the user's model, a θ for each oracle, and the cut pool."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sid.core.cut import Cut
from sid.core.errors import InputError
from sid.core.program import Builder, Program, power_of_two
from sid.core.safety import printable
from sid.core.shapes import Vector
from sid.formulation.formulation import Strain
from sid.master.cardinality import add_cardinalities
from sid.master.indicators import Indicators
from sid.master.master import Master
from sid.master.taming import damped, steepness, tightened

FEWEST_UNITS, USUAL_UNITS, MOST_UNITS = 2**4, 2**12, 2**16
"""The objective's size in θ's unit: large beside a solver's tolerance, and far from overflow."""
TOLERANCE = 1e-6
"""A solver's, in θ's unit."""
STEEPEST_WHOLE, STEEPEST = 1e3, 1e5
"""How many times the objective's terms a valid cut may rise in one step: on integers, where other
cuts close the gap, and otherwise."""
UNUSABLE = 1e10
"""In θ's unit. A valid cut that is still steeper is left out."""
FINE_EDGE = 256.0
"""The steepness of a feasibility cut on continuous inputs. Cuts close in on a curved edge from
outside, and only as far as the solver's tolerance lets them."""

log = logging.getLogger("sid.master")


class RelaxedMaster:
    """θ enters the objective once cuts or declared bounds keep it from running away.

    θ is measured in a `unit` that follows the size of the objective. The rows are written anew
    from the pool of cuts when that changes.
    """

    def __init__(self, master: Master) -> None:
        self._model, problem = master.model, master.problem
        self._sign, self._worst_case = problem.sign, problem.combine != "sum"
        self._names, self._oracles = [*map(printable, problem.oracle_names)], len(problem.oracles)
        self._pool: list[Callable[[], object]] = []
        self.unit, self._magnitude = 1.0, math.inf
        self.counted = False
        """Whether θ was in the objective of the latest program."""
        self.strain = Strain()
        """Of the cuts as they were made."""
        self._write()

    def fit(self, cost: float, magnitude: float) -> None:
        """Suit the unit to an objective of about `cost`, whose terms add up to `magnitude`."""
        size = max(min(abs(cost), magnitude), magnitude / 100)
        refit = size and not FEWEST_UNITS <= size / self.unit <= MOST_UNITS
        if refit or (magnitude and not 1 / 16 < magnitude / self._magnitude < 16):
            self.unit = float(power_of_two(size / USUAL_UNITS)) if refit else self.unit
            self._magnitude = magnitude
            self._write()

    @property
    def resolution(self) -> float:
        """The least difference in cost that a solve can be trusted to see."""
        return TOLERANCE * self.unit

    def _write(self) -> None:
        self._builder = builder = Builder(self._model.program)
        self.total = builder.column()
        self.thetas = [builder.column() for _ in range(self._oracles)]
        self._margin = builder.column(0, 0)
        self._parts: dict[int, list[int]] = {}
        self._limited: set[int] = set()
        self._floors: dict[int, float] = {}
        self._indicators = Indicators(self._model, builder)
        if self._worst_case and self.thetas:
            for theta in self.thetas:
                builder.row([self.total, theta], [1, -1], 0)
        else:
            builder.row([self.total, *self.thetas], [1] + [-1] * len(self.thetas), 0)
        for write in self._pool:
            write()

    def _keep(self, write: Callable[[], object]) -> None:
        write()
        self._pool.append(write)

    @property
    def bounded(self) -> bool:
        """Whether θ counts, so that the optimum bounds the whole problem's."""
        limited = [
            theta in self._limited or self._limited.issuperset(self._parts.get(place, [theta]))
            for place, theta in enumerate(self.thetas)
        ]
        return any(limited) if self._worst_case and limited else all(limited)

    @property
    def program(self) -> Program:
        program = self._builder.build()
        cost, self.counted = program.cost.copy(), self.bounded
        cost[self.total] = self.unit * self.counted
        return replace(program, cost=cost)

    def integer(self, program: Program) -> NDArray[np.bool_]:
        """Which columns of one of its programs are integers, although that may be relaxed."""
        return self._builder.build().integer[: program.width]

    def count_binaries(self) -> None:
        """Where a row needs some of its binaries to be 1, or allows only some, say how many. A
        MILP solver works that out for itself, but an LP does not."""
        self._keep(lambda: add_cardinalities(self._model.program, self._builder))

    def within(self, margin: float) -> Program:
        """The program with room to spare in its feasibility cuts. It gives points, not bounds."""
        return self.program.fixed(np.array([self._margin]), margin)

    def theta_total(self, solution: Vector) -> float:
        return self.unit * float(solution[self.total]) if self.counted else -math.inf

    def theta(self, solution: Vector, oracle: int, part: int | None = None) -> float:
        """As a cost; −∞ if nothing held it when `solution` was found."""
        parts = self._parts.get(oracle, [])
        column = self.thetas[oracle] if part is None or not parts else parts[part]
        held = column < len(solution) and self.counted
        return self.unit * float(solution[column]) if held else -math.inf

    def expected(self, solution: Vector, oracle: int) -> Vector:
        """θ of each of an oracle's parts, in the user's sense."""
        parts = range(len(self._parts[oracle])) if oracle in self._parts else [None]
        return self._sign * np.array([self.theta(solution, oracle, part) for part in parts])

    def split(self, oracle: int, count: int) -> None:
        """Give each of an oracle's parts a θ of its own."""
        if count > 1 and oracle not in self._parts:
            self._keep(partial(self._split, oracle, count))

    def _split(self, oracle: int, count: int) -> None:
        parts = self._parts[oracle] = [self._builder.column() for _ in range(count)]
        self._builder.row([self.thetas[oracle], *parts], [1] + [-1] * count, 0)

    def exclude(self, point: Vector) -> bool:
        """Rule out one point's inputs, if they are all bounded integers."""
        log.debug("no-good cut on one point")
        self._keep(lambda: self._indicators.exclude(point))
        return self._model.countable

    def expand(self) -> bool:
        """Make every indicator that a cut could need, if that is possible."""
        return self._indicators.expand()

    def add(self, oracle: int, cut: Cut) -> None:
        if cut.feasibility:
            log.debug('feasibility cut on "%s": %s', self._names[oracle], cut)
            self._keep(
                lambda: self._indicators.forbid(oracle, self.tamed(oracle, cut), self._margin)
            )
        else:
            self.add_sum({oracle: cut})

    def add_sum(self, cuts: Mapping[int, Cut]) -> None:
        """One row for the sum of these oracles' θ, from a cut of each."""
        for oracle, cut in cuts.items():
            log.debug('cut on "%s": %s', self._names[oracle], cut)
        self._keep(partial(self._row, dict(cuts)))

    def _column(self, oracle: int, cut: Cut) -> int:
        parts = self._parts.get(oracle, [self.thetas[oracle]])
        if cut.part is not None and not 0 <= cut.part < len(parts):
            raise InputError(f"A cut names part {cut.part}, but the oracle has {len(parts)}.")
        return self.thetas[oracle] if cut.part is None else parts[cut.part]

    def _row(self, cuts: Mapping[int, Cut]) -> None:
        """Σ θ ≥ Σ cuts."""
        thetas = [self._column(oracle, cut) for oracle, cut in cuts.items()]
        tamed = {oracle: self.tamed(oracle, cut) for oracle, cut in cuts.items()}
        if any(math.isinf(cut.constant) for cut in tamed.values()):
            return
        columns, coefficients, constant = self._indicators.linear(tamed.items())
        signed = -self._sign * np.array(coefficients) / self.unit
        self._builder.row(
            [*thetas, *columns],
            [1] * len(thetas) + signed.tolist(),
            self._sign * constant / self.unit,
        )
        self._limited.update(thetas)
        if len(thetas) == 1 and not signed.any():
            self._floors.setdefault(thetas[0], constant)

    def tamed(self, oracle: int, cut: Cut) -> Cut:
        """The cut as the solver gets it."""
        box, steps = self._model.box(oracle), self._steps(oracle)
        if not cut.valid or (cut.slopes is not None and np.shape(cut.slopes) != steps.shape):
            return cut
        if cut.feasibility:
            cut = tightened(cut, box, 1, 0.0)
            size = 1.0 if box.discrete else FINE_EDGE
            return damped(cut, 0.0, size / float(power_of_two(steepness(cut, steps) or 1.0)))
        if not self.is_steep(oracle, steepness(cut, steps)):
            return cut
        most = self._steepest(oracle)
        known = cut.part is None or oracle in self._parts
        if (floor := self._floors.get(self._column(oracle, cut)) if known else None) is not None:
            cut = tightened(cut, box, self._sign, floor)
            cut = damped(cut, floor, most / max(steepness(cut, steps), most))
        usable = steepness(cut, steps) <= UNUSABLE * self.unit
        return cut if usable else Cut(-self._sign * math.inf, valid=True)

    def is_steep(self, oracle: int, slope: float) -> bool:
        """Whether it is too much for a solver. If so, it is kept as the `strain`."""
        if steep := slope > self._steepest(oracle):
            text = f'a slope of {slope:g} in the cuts of oracle "{self._names[oracle]}"'
            self.strain = max(self.strain, Strain(slope / self._magnitude, text))
        return steep

    def _steepest(self, oracle: int) -> float:
        return (STEEPEST_WHOLE if self._model.box(oracle).discrete else STEEPEST) * self._magnitude

    def _steps(self, oracle: int) -> Vector:
        """A step of each input that a solver sees as one of ordinary size."""
        inputs = self._model.maps[oracle]
        units = self._model.program.column_units[inputs.columns]
        return units if inputs.matrix is None else abs(inputs.matrix * units).max(axis=1).toarray()
