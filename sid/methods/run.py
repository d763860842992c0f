"""The loop that every method shares: propose, evaluate, record, refine."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from time import perf_counter
from typing import Any

import numpy as np

from sid.core.errors import InputError, SidWarning
from sid.core.history import History, Iterate
from sid.core.problem import Problem
from sid.core.program import Effort, Program, Solution
from sid.core.protocols import Session, SessionSource
from sid.core.shapes import Vector
from sid.evaluation.budget import Budget, Stop
from sid.evaluation.evaluator import SEARCH, Evaluator, Request
from sid.evaluation.objective import Objective, excess
from sid.evaluation.record import Evaluation
from sid.formulation.formulation import Formulation, Strain
from sid.formulation.scenarios import check_subproblems, relaxation_of, subproblems
from sid.methods.domain import ModelDomain, SpaceDomain
from sid.methods.visit import Elite, Visit
from sid.solvers.careful import Careful
from sid.solvers.duals import CompiledRelaxation

SAFE = 2.5
"""Standard errors."""
ROUNDING = 1e-12
"""Of the size of a cost's terms: what adding them up may lose."""


class Run:
    """What a method works with. Any call may end the search, when a limit is reached.

    Methods always minimise: costs and bounds here are negated when the problem maximises.
    """

    def __init__(
        self,
        problem: Problem,
        evaluator: Evaluator,
        budget: Budget,
        solver: SessionSource,
        *,
        seed: int,
        target: float | None = None,
    ) -> None:
        self.problem, self.evaluator, self.budget = problem, evaluator, budget
        self.solver, self.session = solver, Careful(solver.open())
        self.rng = np.random.default_rng(seed)
        self.sign = problem.sign
        self.domain: ModelDomain | SpaceDomain = (
            ModelDomain(problem) if problem.space is None else SpaceDomain(problem.space, self.sign)
        )
        self.objective = Objective(problem)
        self.sample = self.objective.sample
        """The replications of a visit, unless it asks for another number."""
        self.caution = 1.0
        """Standard errors by which the search wants noisy requirements to hold."""
        self.target = -math.inf if target is None else self.sign * target + 1e-9 * abs(target)
        self.family = SEARCH
        self.racing = True
        """Whether, under noise, the elite are raced for the final choice."""
        self.final_choice: Callable[[], list[Visit]] | None = None
        """In place of that race: it crowns the winner, and returns the finalists."""
        self.opening: Any = None
        """A point for a search to start from."""
        self.details: dict[str, Any] = {}
        """What a method adds to the result."""
        continuous = problem.space is None and not self.model.input_box.discrete
        self.elite = Elite(self.model.alike if continuous and problem.noisy else None)
        self.history = History()
        self.notes: list[str] = []
        self.on_iterate: Callable[[Iterate], None] = lambda _: None
        self.requirements = [(r, problem.all_oracles.index(r.oracle)) for r in problem.requirements]
        self._names = problem.oracle_names
        self._bound, self._resolution = -math.inf, 0.0
        self._relaxations: dict[int, CompiledRelaxation] = {}
        self._seconds = dict.fromkeys(("master", "oracle", "relaxation"), 0.0)
        self._reported = self._seconds.copy()
        check_subproblems(problem, self.warn)

    @property
    def best(self) -> Visit | None:
        return self.elite.best

    @property
    def model(self) -> ModelDomain:
        """The Pyomo master as matrices."""
        if not isinstance(self.domain, ModelDomain):
            raise InputError(
                "This method needs a Pyomo master. On a search space, use tabu, annealing, "
                "genetic, simheuristic or enhance."
            )
        return self.domain

    def on_streams(self, family: int) -> Run:
        """A run of its own on other random numbers, within the same limits."""
        twin = copy.copy(self)
        twin.family, twin.elite, twin.history = family, Elite(self.elite.alike), History()
        twin._bound = twin.target = -math.inf
        twin.on_iterate = lambda _: None
        return twin

    # Evaluate

    def probe(
        self, inputs: Iterable[tuple[int, Any]], sample: int | None = None
    ) -> list[Evaluation]:
        """Single oracles, by number, at inputs that need not be feasible."""
        size, count = sample or self.sample, self.objective.count
        requests = [Request(oracle, point, count(oracle, size)) for oracle, point in inputs]
        return list(self.evaluator.evaluate(requests, self.family))

    def visit(self, point: Any, sample: int | None = None, **expected: float | None) -> Visit:
        """Evaluate a point and record it as an iterate, with `theta` and `estimate` if given."""
        (visit,) = self.evaluated([point], sample)
        self.elite.offer(visit)
        self.record(visit, **expected)
        return visit

    def assess(self, points: Sequence[Any], sample: int | None = None) -> list[Visit]:
        """Evaluate many points at once. Only a new best is recorded as an iterate."""
        visits = []
        for visit in self.evaluated(points, sample):
            if self.elite.offer(visit):
                self.record(visit)
            visits.append(visit)
        return visits

    def prefetch(self, points: Sequence[Any], sample: int) -> None:
        """Evaluate points together that will be visited one by one."""
        with suppress(Stop):  # the visits take what was done, and then meet the limit themselves
            list(self.evaluated(points, sample))

    def evaluated(
        self,
        points: Sequence[Any],
        sample: int | None = None,
        family: int | None = None,
        *,
        checked: bool = True,
    ) -> Iterator[Visit]:
        """Evaluate points without taking note of them.

        checked: False takes the master's constraints to hold.
        """
        size, domain = sample or self.sample, self.domain
        counts = [self.objective.count(oracle, size) for oracle in range(len(self._names))]
        allowed = [not checked or domain.satisfies(point) for point in points]
        requests = [
            Request(oracle, domain.inputs(point, oracle), count)
            for point, fine in zip(points, allowed, strict=True)
            for oracle, count in enumerate(counts * fine)
        ]
        stream = self.evaluator.evaluate(requests, self.family if family is None else family)
        for point, fine in zip(points, allowed, strict=True):
            yield self._judge(point, size, [next(stream) for _ in counts * fine])

    def _judge(self, point: Any, sample: int, evaluations: list[Evaluation]) -> Visit:
        key = self.domain.key(point)
        if not evaluations or not all(each.feasible for each in evaluations):
            return Visit(point, key, sample, evaluations)
        cost = self.domain.cost(point) + self.objective.total(evaluations)
        if not self.requirements:
            return Visit(point, key, sample, evaluations, cost, True, 0.0)
        met = all(excess(r, evaluations[o]) <= 0 for r, o in self.requirements)
        missed = sum(max(excess(r, evaluations[o], self.caution), 0) for r, o in self.requirements)
        safe = not missed and all(
            excess(r, evaluations[o], SAFE) <= 0 for r, o in self.requirements
        )
        return Visit(point, key, sample, evaluations, cost, met, missed, safe)

    def difference(self, visit: Visit, other: Visit) -> tuple[float, float]:
        """The paired estimate of `visit.cost − other.cost`, and its standard error."""
        sample = min(visit.sample, other.sample)
        costs, influences = [], []
        for each in (visit, other):
            heads = [
                e.head(self.objective.count(o, sample)) for o, e in enumerate(each.evaluations)
            ]
            costs.append(self.domain.cost(each.point) + self.objective.total(heads))
            influences.append(self.objective.influence(heads))
        length = min(map(len, influences))
        if length == 1:
            return costs[0] - costs[1], math.inf if self.objective.noisy else 0.0
        paired = influences[0][:length] - influences[1][:length]
        return costs[0] - costs[1], float(paired.std(ddof=1)) / math.sqrt(length)

    def outcomes(self, visit: Visit) -> Vector:
        """The objective in each replication, in the user's own sense."""
        own = self.domain.cost(visit.point)
        return self.sign * (own + self.objective.outcomes(visit.evaluations))

    # Record

    def crown(self, visit: Visit) -> None:
        """Make a visit the best, by the method's own judgement, and record it."""
        self.elite.crown(visit)
        self.record(visit)

    def record(
        self, visit: Visit, theta: float | None = None, estimate: float | None = None
    ) -> None:
        """Add a visit to the history, and end the search if the target is reached."""
        best = self.best if self.best is not None and self.best.feasible else None
        self._seconds["oracle"] = self.evaluator.seconds
        spent = {
            account: total - self._reported[account] for account, total in self._seconds.items()
        }
        self._reported = self._seconds.copy()
        iterate = Iterate(
            iteration=len(self.history),
            point=self.domain.describe(visit.point),
            objective=self.shown(visit.cost) if visit.feasible else None,
            oracle_values={
                name: each.value if each and each.feasible else None
                for name, each in zip_longest(self._names, visit.evaluations)
            },
            theta=self.shown(theta),
            estimate=self.shown(estimate),
            best=None if best is None else self.shown(best.cost),
            bound=self.shown(self.bound),
            gap=self.gap,
            cuts=0,
            evaluations=self.budget.evaluations,
            replications=self.budget.replications,
            seconds=self.budget.seconds,
            master_seconds=spent["master"],
            oracle_seconds=spent["oracle"],
            relaxation_seconds=spent["relaxation"],
        )
        self.history.append(iterate)
        self.on_iterate(iterate)
        if best is None or best.sample < self.sample or math.isinf(self.target):
            return
        if best.cost <= self.target + ROUNDING * self.magnitude(best):
            raise Stop("target")

    def count_cuts(self, count: int) -> None:
        """Credit cuts to the latest iterate."""
        if self.history:
            self.history[-1].cuts += count

    def shown(self, cost: float | None) -> float | None:
        """A cost in the user's own sense."""
        return None if cost is None or math.isinf(cost) else self.sign * float(cost) + 0.0

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        self.note(text)
        warnings.warn(text, SidWarning, stacklevel=2)

    # Prove

    def magnitude(self, visit: Visit) -> float:
        """The size of the terms of a visit's cost, before any cancel."""
        terms = map(self.objective.term, visit.evaluations[: self.objective.size])
        return self.domain.magnitude(visit.point) + sum(map(abs, terms))

    @property
    def bound(self) -> float:
        """No point costs less. Minus infinity until a method proves otherwise."""
        best = self.best
        if best is None or not best.feasible or math.isinf(self._bound):
            return self._bound
        if self.overshot:
            return -math.inf
        # No relative gap closes at a cost of 0, so there the solver's resolution is enough.
        nothing = abs(best.cost) <= ROUNDING * self.magnitude(best)
        if nothing and self._bound >= best.cost - 4 * self._resolution:
            return best.cost
        return min(self._bound, best.cost)

    @property
    def overshot(self) -> bool:
        """Whether the bound has passed a feasible point, so that it cannot be true."""
        best = self.best
        if best is None or not best.feasible or best.sample != self.sample:
            return False
        passed = self._bound - best.cost - 1e-7 * abs(best.cost) - self._resolution
        return passed > 0 and passed > 1e-9 * self.magnitude(best)

    @property
    def gap(self) -> float | None:
        best, bound = self.best, self.bound
        if best is None or not best.feasible or math.isinf(bound):
            return None
        distance = best.cost - bound
        return distance and distance / max(abs(best.cost), 1e-9 * distance)

    def prove(self, bound: float, *, resolution: float = 0.0) -> None:
        """Claim that no point costs less. resolution: what the solver could not have seen."""
        self._bound, self._resolution = max(self._bound, bound), resolution

    def strain(self) -> Strain:
        """The worst of the master, the subproblems and the relaxations in use."""
        compiled = (each.recourse for each in self._relaxations.values())
        models = (*subproblems(self.problem).values(), *compiled)
        return max([self.model.strain(self.model.program), *(each.strain for each in models)])

    def withdraw(self, reason: str = "") -> None:
        """Take back every bound claimed so far."""
        self._bound = -math.inf
        for iterate in self.history:
            iterate.bound = iterate.gap = None
        if reason:
            self.warn(reason)

    # Solve

    def optimise(self, program: Program, *, aside: bool = False, **effort: Any) -> Solution:
        """Solve a master within the time left. The other keywords are those of `Effort`.

        aside: on a solver of its own, for when the run's is in the middle of a solve.
        """
        session = Careful(self.solver.open()) if aside else self.session
        return self._solve(session, program, "master", **effort)

    def settle(self, point: Vector | None, model: Formulation | None = None) -> Vector | None:
        """A solver's point, rounded and checked by us; None if it does not hold up.

        model: the master with other parameters.
        """
        if point is None:
            return None
        model = model or self.model
        point = model.clean(point)
        if model.satisfies(point):
            return point
        whole = np.flatnonzero(model.program.integer)
        for kept in (np.union1d(whole, self.model.input_columns), whole):
            mended = self.optimise(model.program.fixed(kept, point[kept]).relaxed()).point
            if mended is not None and model.satisfies(mended := model.clean(mended)):
                return mended
        return None

    def first_point(self) -> Vector:
        """A good point of the master alone. Ends the run if the master has none."""
        solution = self.optimise(self.model.program, nodes=200, gap=1e-4)
        if solution.point is None and solution.status == "stopped":
            solution = self.optimise(self.model.program, gap=1.0)
        if solution.status == "unbounded":
            raise InputError(
                "The master is unbounded: its objective can improve without end. "
                "Add the missing bound or constraint."
            )
        if solution.status == "infeasible" and not self.session.can_prove(self.model.program):
            self.note(f"The solver finds no point, but {self.strain().text} may have misled it.")
            raise Stop("converged")
        if solution.status == "infeasible":
            self.note("The master's own constraints cannot all hold.")
            raise Stop("infeasible")
        if solution.point is None:
            self.budget.check()
            raise Stop("time_limit")
        if (point := self.settle(solution.point)) is None:
            raise InputError(
                "The solver's answer breaks the master's constraints once it is rounded. "
                f"Make {self.strain().text or 'its largest coefficients'} smaller."
            )
        return point

    def relaxation(self, oracle: int) -> CompiledRelaxation:
        if oracle not in self._relaxations:
            with self.timed("relaxation"):
                recourse = relaxation_of(self.problem, oracle, self.note, self.warn)
                self._relaxations[oracle] = CompiledRelaxation(
                    recourse, self.model.box(oracle), recourse.sign or self.sign, self._relax
                )
        return self._relaxations[oracle]

    def _relax(self, session: Session, program: Program) -> Solution:
        solution = self._solve(session, program, "relaxation", gap=1e-7)
        if solution.status in ("stopped", "interrupted"):
            self.budget.check()
            raise Stop("time_limit")
        return solution

    def _solve(self, session: Session, program: Program, account: str, **effort: Any) -> Solution:
        self.budget.check()
        with self.timed(account):
            solution = session.solve(program, Effort(self.budget.solver_seconds, **effort))
        self.budget.interrupted |= solution.status == "interrupted"
        return solution

    @contextmanager
    def timed(self, account: str) -> Iterator[None]:
        """Charge a block's time, less that of oracles, to "master" or "relaxation"."""
        began = perf_counter() - self.evaluator.seconds
        try:
            yield
        finally:
            self._seconds[account] += perf_counter() - self.evaluator.seconds - began
