"""Points judged on the same random numbers, which no run has seen."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sid.core.problem import Problem
from sid.core.shapes import Vector
from sid.core.statistics import TAIL, standard_error
from sid.evaluation.budget import Budget
from sid.evaluation.evaluator import Evaluator
from sid.evaluation.visit import Assessor
from sid.formulation.domain import domain_of

JUDGING = 2**20
"""A family of random streams far from those of any run."""


class Judge:
    def __init__(self, problem: Problem, replications: int) -> None:
        self._domain, self._evaluator = domain_of(problem), Evaluator(problem, Budget(), 0)
        self._assessor = Assessor(problem, self._domain, self._evaluator)
        self.replications = replications

    def outcomes(self, values: Mapping[str, Any], replications: int | None = None) -> Vector | None:
        """One number a replication, whose mean is the objective; None if the point, given as
        a result's `values`, is infeasible here."""
        objective = self._assessor.objective
        point, sample = self._domain.point(values), replications or self.replications
        try:
            (visit,) = self._assessor.visits([point], sample, JUDGING, checked=False)
        finally:
            self._evaluator.simulator.close()
        if not visit.feasible:
            return None
        influence = objective.influence(visit.evaluations)
        return objective.sign * (influence - influence.mean() + visit.cost)


class Estimate(NamedTuple):
    """A mean, its standard error, and that error's degrees of freedom."""

    mean: float
    error: float
    freedom: float

    @classmethod
    def of(cls, outcomes: Any) -> Estimate:
        """From a sample, or from a row of the same replications for each seed. Both the seeds
        and the replications then add to the error."""
        matrix = np.atleast_2d(np.asarray(outcomes, dtype=float))
        margins = [each for each in (matrix.mean(axis=0), matrix.mean(axis=1)) if len(each) > 1]
        shares = [(standard_error(each) ** 2, len(each) - 1) for each in margins]
        variance, spread = sum(v for v, _ in shares), sum(v**2 / n for v, n in shares)
        freedom = variance**2 / spread if spread else math.inf  # Welch and Satterthwaite
        return cls(float(matrix.mean()), math.sqrt(variance), freedom)

    @property
    def half_width(self) -> float:
        return float(special.stdtrit(min(self.freedom, 1e9), 1 - TAIL)) * self.error

    @property
    def p_value(self) -> float:
        """Two-sided, of a true mean of 0."""
        if abs(self.mean) < 1e-9 or not self.error:
            return float(abs(self.mean) < 1e-9)
        return float(2 * special.stdtr(min(self.freedom, 1e9), -abs(self.mean) / self.error))

    def text(self, digits: int, sign: str = "") -> str:
        return f"{self.mean + 0.0:{sign},.{digits}f} ± {self.half_width:,.{digits}f}"
