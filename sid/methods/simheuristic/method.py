"""The scheme of Juan et al.'s review, sections 4 and 5."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, model_validator

from sid.core.analysis import Criterion, RiskAnalysis
from sid.core.errors import InputError
from sid.core.options import Options, check_call
from sid.core.result import Status
from sid.core.space import frozen
from sid.engine.incumbent import ELITE
from sid.engine.run import Findings, Run
from sid.evaluation.budget import Stop, until_stopped
from sid.evaluation.visit import Visit
from sid.master.landscape import SpaceLandscape
from sid.master.theory import Theory
from sid.methods.simheuristic.engines import (
    Engine,
    MasterEngine,
    iterated_local_search,
    multi_start,
)
from sid.methods.simheuristic.steering import Steering

LONG = 20
"""The default long simulation, in short ones."""
MOST_GROWTH = 8


class Simheuristic(Options):
    """Search the problem without its randomness, and simulate what looks promising.

    Its name is "simheuristic", and it follows Juan et al. Each oracle needs an `estimate`, its
    value without randomness. A promising candidate gets a short simulation, of the oracle's
    `replications`. The very best then get a long one, and are ranked again. It proves nothing.
    `result.details["deterministic"]` has the point with the best estimate.

    engine: what proposes the next candidate, from a base point that the simulations steer. It is
        one of the names below, or a function `engine(base, loss, rng)` that returns a point, or
        None to end the search. `base` is None at first, and a lower `loss(point)` is better.
        "ils": iterated local search, `improve(perturb(base))`. The default on a search space.
        "multistart": `improve(start())`, on a search space.
        "master": the next best solution of the master with the estimates, and neighbours of the
            base. The default on a Pyomo model.
    long: the replications of the long simulation, as far as the limits allow. By default it is 20
        times the short one.
    growth: double the short simulation, up to eightfold, after this many without a new best. None
        never does.
    paired: end a short simulation after a quarter if it is 2.5 standard errors behind the best.
    patience: stop after this many candidates without a new best. Under a limit on evaluations or
        replications, count the candidates without a simulation instead. A time limit overrides it.
    choose: pick the winner by "mean", "spread", "quantile", "cvar" or "probability", as in a
        `RiskAnalysis`. By default the objective decides.
    level: of that quantile or CVaR.
    limit: the value, such as a deadline, that "probability" refers to.
    """

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "simheuristic"
    needs: ClassVar[str] = "estimate"

    engine: Literal["ils", "multistart", "master"] | Callable[..., Any] | None = None
    long: int | None = Field(default=None, ge=2)
    growth: PositiveInt | None = 100
    paired: bool = True
    patience: PositiveInt = 200
    choose: Criterion | None = None
    level: float = Field(default=0.95, gt=0, lt=1)
    limit: float | None = None

    @model_validator(mode="after")
    def _limit_given(self) -> Self:
        if self.choose == "probability" and self.limit is None:
            raise ValueError("A choice by probability needs method.limit, such as a deadline.")
        return self

    def search(self, run: Run) -> Findings:
        check_call(self.engine, "engine", "base", "loss", "rng")
        theory, leaders = run.theory(self.name), [(math.inf, None)]
        status = until_stopped(lambda: self._steer(run, theory, leaders))
        return Findings(status, choose=lambda: self._rerank(run, leaders[-1][1]))

    def _steer(self, run: Run, theory: Theory, leaders: list[tuple[float, Any]]) -> Status:
        """leaders: gets each new optimum of the counterpart, with its estimate."""
        engine, steering, budget = self._engine(run, theory), Steering(run, self.paired), run.budget
        landscape = None if theory.space is None else SpaceLandscape(theory.space, run.rng)
        stalled = idle = fruitless = 0
        for start in run.starts:
            if math.isfinite(estimate := theory.cost(start)):
                steering.consider(start, estimate)
        while True:
            budget.check()
            best, spent = run.best, budget.replications
            with run.budget.timed("master") if theory.space else nullcontext():
                point = engine(steering.base and steering.base.point, theory.cost, run.rng)
            if point is None:
                return "converged"
            point = point if theory.space is None else frozen(point)
            if math.isfinite(estimate := theory.cost(point)):
                if estimate < leaders[-1][0]:
                    leaders.append((estimate, point))
                    found = run.domain.describe(point), run.objective.shown(estimate)
                    run.report(deterministic={"point": found[0], "estimate": found[1]})
                # A slow engine's first candidate is still an answer.
                with run.budget.overtime() if best is None else nullcontext():
                    steering.consider(point, estimate)
            if landscape and budget.replications == spent and steering.base is not None:
                # The engine keeps to the counterpart's optima, and the best may lie beside them.
                nearby = landscape.mutated(steering.centre)
                steering.consider_aside(nearby, theory.cost(nearby))
            simulated = budget.replications > spent
            stalled, fruitless = (
                (stalled + 1, fruitless + simulated) if run.best is best else (0, 0)
            )
            idle = 0 if simulated else idle + 1
            if (
                math.isinf(budget.time_limit)
                and (idle if budget.limited else stalled) >= self.patience
            ):
                return "converged"
            due = self.growth and fruitless >= self.growth and run.problem.noisy
            if due and steering.sample < MOST_GROWTH * run.sample:
                steering.grow()
                fruitless = 0

    def _engine(self, run: Run, theory: Theory) -> Engine:
        if callable(self.engine):
            return self.engine
        if theory.space is None and self.engine in (None, "master"):
            return MasterEngine(run, theory)
        if theory.space is None or self.engine == "master":
            fitting = '"master"' if theory.space is None else '"ils" or "multistart"'
            raise InputError(f'The engine "{self.engine}" does not fit this master. Use {fitting}.')
        return partial(
            multi_start if self.engine == "multistart" else iterated_local_search, theory.space
        )

    def _rerank(self, run: Run, deterministic: Any) -> list[Visit]:
        """The elite and the deterministic optimum on one long sample, within the limits."""
        finalists = run.elite.members()[: ELITE - 1]
        points = {visit.key: visit.point for visit in finalists}
        if deterministic is not None:
            points[run.domain.key(deterministic)] = deterministic
        sample = max((visit.sample for visit in finalists), default=run.sample)
        long = max(self.long or LONG * run.sample, sample)
        with suppress(Stop):
            while True:
                judged = list(run.assessor.visits(list(points.values()), sample))
                finalists = sorted(judged, key=lambda visit: visit.rank)
                if sample == long:
                    break
                sample = min(run.objective.whole(math.ceil(1.5 * sample)), long)
        if feasible := [visit for visit in finalists if visit.feasible]:
            run.promote(feasible[self._choice(run, feasible)])
        elif finalists:
            run.promote(finalists[0])
        return finalists

    def _choice(self, run: Run, finalists: list[Visit]) -> int:
        if self.choose is None:
            return 0
        run.note(f"The point was chosen among the elite by its {self.choose}.")
        samples = [run.assessor.outcomes(visit) for visit in finalists]
        return RiskAnalysis(samples, run.objective.sign, self.level, self.limit).choose(self.choose)
