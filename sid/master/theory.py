"""The theoretical model: the problem with each oracle replaced by its estimate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from sid.core.errors import InputError, OracleError, SidError
from sid.core.problem import Problem
from sid.core.program import Builder, Program
from sid.core.shapes import Vector
from sid.core.statistics import quantile, standard_error
from sid.evaluation.objective import Objective, excesses
from sid.evaluation.visit import Visit
from sid.formulation.domain import Domain
from sid.formulation.formulation import Formulation
from sid.formulation.scaling import balanced
from sid.master.master import Master
from sid.master.parameters import parameters_of


class Theory:
    """Costs are negated when maximising, as in the run. A requirement's oracle that has an
    estimate makes a constraint of it, unless it need hold less than half of the time."""

    def __init__(
        self, problem: Problem, domain: Domain, master: Master | None, method: str
    ) -> None:
        self._problem, self._domain, self._objective = problem, domain, Objective(problem)
        self._master: Any = master
        for name, oracle in zip(problem.oracle_names, problem.oracles, strict=False):
            if oracle.estimate is None and not oracle.tunes:
                raise InputError(
                    f'The method "{method}" needs a theoretical model, but oracle "{name}" has no '
                    'estimate. Give it estimate=, or use the method "sid".'
                )
        self.space = problem.space
        self.parameters = parameters_of(problem)
        self._required = [
            (requirement, oracle)
            for requirement, oracle in self._objective.requirements
            if requirement.oracle.estimate is not None and (requirement.probability or 1) >= 0.5
        ]
        for requirement, _ in self._required:
            if np.ndim(requirement.limit):
                raise InputError(
                    f'The requirement on "{requirement.oracle.name}" has a vector of limits, but '
                    "an estimate is one number. Drop the estimate, or return each element by name."
                )
        self._margins = [0.0] * len(self._required)
        self.refresh()

    def tighten(self, visit: Visit) -> None:
        """Keep the estimates further inside the limits, by what a visit missed them."""
        for place, (requirement, oracle) in enumerate(self._required):
            evaluation, limit = visit.evaluations[oracle], self._limit(place)
            tightest = np.argmax(excesses(requirement, evaluation))
            sample = requirement.sign * evaluation.table[:, tightest]
            level = requirement.probability
            # Two standard errors, so that it still holds on the final, larger samples.
            if level is None:
                reached = float(sample.mean()) + (
                    2 * standard_error(sample) if len(sample) > 1 else 0
                )
            else:
                reached = quantile(sample, level + 2 * math.sqrt(level * (1 - level) / len(sample)))
            if (missed := reached - requirement.sign * requirement.limit) > 0:
                predicted = requirement.sign * self._estimate(oracle, visit.point)
                self._margins[place] += limit - predicted + missed + 1e-5 * (abs(limit) or missed)

    def _limit(self, place: int) -> float:
        """On a requirement's estimate, signed so that it is an upper one."""
        requirement, _ = self._required[place]
        return requirement.sign * requirement.limit - self._margins[place]

    def refresh(self) -> None:
        """Take in the parameters' current values."""
        oracles = self._problem.all_oracles
        if self.space is not None:
            self._arguments = [
                {each.measure: each.shaped() for each in self.parameters if each.oracle == place}
                for place in range(len(oracles))
            ]
            return
        with self._tuned():
            self.model = Formulation(
                self._problem.master, self._objective.sign, read=self._master.model.variables
            )
            self._estimates = [
                self.model.linear(
                    0 if oracle.estimate is None else oracle.estimate,
                    f'estimate of oracle "{oracle.name}"',
                )
                for oracle in oracles
            ]

    @contextmanager
    def _tuned(self) -> Iterator[None]:
        """The user's Params hold our values only while the model is read."""
        pairs = [
            (param, value)
            for each in self.parameters
            for param, value in zip(each.params, each.values.tolist(), strict=True)
        ]
        originals = [param.value for param, _ in pairs]
        try:
            for param, value in pairs:
                try:
                    param.set_value(value)
                except ValueError:
                    raise InputError(
                        f"{param.name} cannot be tuned to {value:g}, which is outside its domain. "
                        "Declare it within=pyo.Reals."
                    ) from None
            yield
        finally:
            for (param, _), original in zip(pairs, originals, strict=True):
                param.set_value(original)

    def theta(self, point: Any) -> float:
        """The oracles' share of the cost; infinite where an estimate misses a requirement."""
        for place, (requirement, oracle) in enumerate(self._required):
            excess = requirement.sign * self._estimate(oracle, point) - self._limit(place)
            if excess > 1e-6 * (abs(requirement.limit) or 1):
                return math.inf
        terms = [
            self._objective.sign * self._estimate(oracle, point)
            for oracle in range(self._objective.size)
        ]
        return max(terms, default=0.0) if self._objective.worst_case else sum(terms)

    def cost(self, point: Any) -> float:
        if self.space is None:
            return self.model.program.value(point) + self.theta(point)
        if not self.space.allows(point):
            return math.inf
        return self._domain.cost(point) + self.theta(point)

    def _estimate(self, place: int, point: Any) -> float:
        if self.space is None:
            slopes, constant = self._estimates[place]
            return float(slopes @ point) + constant
        oracle = self._problem.all_oracles[place]
        try:
            value = float(oracle.estimate(point, **self._arguments[place]))
            if math.isnan(value):
                raise ValueError("it is NaN")
        except SidError:
            raise
        except Exception as error:
            raise OracleError(
                f'The estimate of oracle "{oracle.name}" failed at {point!r:.200}: '
                f"{type(error).__name__}: {error}. It is called as estimate(point, **tunes), "
                "and returns a number."
            ) from error
        return value

    def program(self) -> Program:
        """For a Pyomo master: the MILP, whose first columns are the master's."""
        builder = Builder(self.model.program)
        columns = np.arange(self.model.program.width)
        worst = (
            builder.column(cost=1.0)
            if self._objective.worst_case and self._objective.size
            else None
        )
        for slopes, constant in self._estimates[: self._objective.size]:
            theta = builder.column(cost=1.0) if worst is None else worst
            builder.row(
                [theta, *columns],
                [1, *(-self._objective.sign * slopes)],
                self._objective.sign * constant,
            )
        for place, (requirement, oracle) in enumerate(self._required):
            slopes, constant = self._estimates[oracle]
            side = requirement.sign
            builder.row(columns, side * slopes, upper=self._limit(place) - side * constant)
        return balanced(builder.build())

    def optimum(self, program: Program) -> Vector | None:
        """The solver's point of such a MILP, checked by us; None if it has none."""
        master = self._master
        solution = master.optimise(program, gap=1e-4, nodes=5000)
        if solution.point is None and solution.status == "stopped":
            solution = master.optimise(program, gap=1.0)
        if solution.status == "unbounded":
            raise InputError(
                "The theoretical model is unbounded. Add the missing bound or constraint."
            )
        master.budget.check()
        return master.settle(solution.point, self.model)
