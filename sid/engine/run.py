"""What a method works with."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any, get_args

import numpy as np

from sid.core.errors import InputError
from sid.core.notes import Notes
from sid.core.problem import Problem
from sid.core.program import Program, Solution
from sid.core.protocols import Method, SessionSource
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.engine.bound import ROUNDING, Bound
from sid.engine.incumbent import Elite
from sid.engine.recorder import Recorder
from sid.evaluation.budget import Budget, Stop, until_stopped
from sid.evaluation.evaluator import Evaluator
from sid.evaluation.record import Evaluation
from sid.evaluation.visit import Assessor, Visit
from sid.formulation.domain import Domain, ModelDomain, domain_of
from sid.master.master import Master
from sid.master.theory import Theory

KNOWN_STARTS = 4
"""The best of the points known beforehand that count as starts. More would crowd a population."""


@dataclass(frozen=True)
class Brief:
    """What is settled before a search begins. sample, caution: as in `Assessor`."""

    sample: int | None = None
    caution: float = 1.0
    domain: Domain | None = None


@dataclass(frozen=True)
class Findings:
    """What a method returns when it has more to say than a status.

    race: whether, under noise, the elite are looked at again for the final choice.
    choose: in place of that race. It promotes the winner, and returns the finalists.
    """

    status: Status
    race: bool = True
    choose: Callable[[], list[Visit]] | None = None


class Run:
    """What a method of your own works with. SID makes it, and passes it to `search(run)`.

    The run does the caching, the counting, the history and the final check. At a limit, any of its
    calls may end the search by raising an exception, which you must let pass. Methods always
    minimise, so costs and bounds are negated when the problem maximises. On a Pyomo master, a point
    is a vector of all of its variables. Only the members that the reference lists are public. See
    docs/how-to/extending.md.

    problem: the `Problem`.
    evaluator, budget, solver, seed, target: what SID makes it from. They are the cache of calls,
        the limits, and three keywords of `solve`.
    rng: the seeded NumPy generator. Take random numbers only from it, or the run cannot be resumed.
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
        _brief: Brief | None = None,
    ) -> None:
        brief = _brief or Brief()
        self.problem, self.evaluator, self.budget = problem, evaluator, budget
        self.rng, self.notes = np.random.default_rng(seed), Notes()
        self.details: dict[str, Any] = {}
        self.domain = domain = brief.domain or domain_of(problem)
        self.assessor = Assessor(problem, domain, evaluator, brief.sample, brief.caution)
        self.objective, self.sample = self.assessor.objective, self.assessor.sample
        self.target = -inf if target is None else problem.sign * target + 1e-9 * abs(target)
        self._master: Master | None = None
        if isinstance(domain, ModelDomain):
            self._master = Master(problem, domain, solver, budget, self.notes)
        self._open_books()

    def _open_books(self) -> None:
        blurred = self._master and self.problem.noisy and not self.model.input_box.discrete
        self.elite = Elite(self.model.alike if blurred else None)
        self.start_visits: list[Visit] = []
        self.known: list[Visit] = []
        """The points whose calls were made before the search began."""
        self.today: Visit | None = None
        """The caller's first start, against which the gain is measured."""
        self.bound = Bound(self.elite, self.assessor)
        self.recorder = Recorder(self.problem, self.domain, self.budget, self.elite, self.bound)

    def on_streams(self, family: int) -> Run:
        """A run of its own on other random numbers, within the same limits."""
        twin = copy.copy(self)
        twin.assessor, twin.target = copy.copy(self.assessor), -inf
        twin.assessor.family = family
        twin._open_books()
        return twin

    @property
    def best(self) -> Visit | None:
        """The best `Visit` so far, or None before the first."""
        return self.elite.best

    @property
    def starts(self) -> list[Any]:
        """The points that the search was given to start from, best first."""
        visits = sorted([*self.start_visits, *self.best_known], key=lambda visit: visit.rank)
        return [visit.point for visit in visits]

    @property
    def best_known(self) -> list[Visit]:
        return sorted(self.known, key=lambda visit: visit.rank)[:KNOWN_STARTS]

    # Simulate and record

    def start_from(self, point: Any, today: bool = False) -> Visit:
        (visit,) = self.assessor.visits([point])
        self.start_visits.append(visit)
        self.today = visit if today else self.today
        self.elite.offer(visit)
        self.record(visit)
        return visit

    def visit(self, point: Any, sample: int | None = None, **expected: float | None) -> Visit:
        """Evaluate a point, record it in the history, and return its `Visit`.

        point: the point.
        sample: the number of replications, by default the oracles' own.
        expected: `theta` and `estimate`, for the `Iterate`.
        """
        (visit,) = self.assessor.visits([point], sample)
        self.elite.offer(visit)
        self.record(visit, **expected)
        return visit

    def assess(self, points: Sequence[Any], sample: int | None = None) -> list[Visit]:
        """Evaluate many `points` at once, and return a `Visit` for each.

        Only a new best is recorded in the history. `sample` is as in `visit`.
        """
        visits = []
        for visit in self.assessor.visits(points, sample):
            if self.elite.offer(visit):
                self.record(visit)
            visits.append(visit)
        return visits

    def probe(
        self, inputs: Iterable[tuple[int, Any]], sample: int | None = None
    ) -> list[Evaluation]:
        """Evaluate single oracles, at inputs that need not be feasible.

        It returns an evaluation for each, which has `feasible`, `value` and `samples`. Values are
        in the oracle's own sense.

        inputs: pairs of an oracle's place in the problem and the flat vector of its inputs.
        sample: as in `visit`.
        """
        return self.assessor.probe(inputs, sample)

    def prefetch(self, points: Sequence[Any], sample: int) -> None:
        """Evaluate points together that will be visited one by one."""
        with suppress(Stop):  # the visits take what was done, and then meet the limit themselves
            list(self.assessor.visits(points, sample))

    def promote(self, visit: Visit) -> None:
        """Make a visit the incumbent, by the method's own judgement, and record it."""
        self.elite.promote(visit)
        self.record(visit)

    def record(
        self, visit: Visit, theta: float | None = None, estimate: float | None = None
    ) -> None:
        """Add a visit to the history, and end the search if the target is reached."""
        self.recorder.record(visit, theta, estimate)
        self.check_target()

    def check_target(self) -> None:
        best = self.best
        if self.target == -inf or best is None or not best.feasible or best.sample < self.sample:
            return
        if best.cost <= self.target + ROUNDING * self.assessor.magnitude(best):
            raise Stop("target")

    # Solve

    @property
    def master(self) -> Master:
        if self._master is None:
            raise InputError(
                "This method needs a Pyomo master. On a search space, use tabu, annealing, "
                "genetic, simheuristic or enhance."
            )
        return self._master

    @property
    def model(self) -> ModelDomain:
        """The Pyomo master as arrays.

        `model.program` is its `Program`, and `model.input_columns` are the columns that the oracles
        read.
        """
        return self.master.model

    def theory(self, method: str) -> Theory:
        """The theoretical model, in which each oracle is replaced by its estimate."""
        theory, oracles = (
            Theory(self.problem, self.domain, self._master, method),
            self.problem.all_oracles,
        )
        if self.problem.requirements and all(oracle.estimate is None for oracle in oracles):
            self.note(
                "No oracle has an estimate, so the theoretical model does not know the "
                "requirements. Give estimate= to their oracles."
            )
        return theory

    def first_point(self) -> Vector:
        """Return a good point of the master without its oracles. The run ends if there is none."""
        return self.master.first_point()

    def optimise(self, program: Program, **effort: Any) -> Solution:
        """Solve a `program` within the time that is left, and return its `Solution`.

        The keywords `effort` are those of an `Effort`, such as `gap` and `nodes`.
        """
        return self.master.optimise(program, **effort)

    def settle(self, point: Vector | None) -> Vector | None:
        """Return a solver's `point` rounded and checked, or None if it breaks the constraints."""
        return self.master.settle(point)

    # Tell

    def note(self, text: str) -> None:
        """Add a sentence, `text`, to the result's notes."""
        self.notes.add(text)

    def report(self, **details: Any) -> None:
        """Add to the result's `details`."""
        self.details.update(details)

    def prove(self, bound: float) -> None:
        """Claim that no point costs less than `bound`. The result reports it as proven."""
        self.bound.prove(bound)

    def withdraw(self, reason: str = "") -> None:
        """Take back every bound claimed so far."""
        self.bound.withdraw()
        self.recorder.erase_bounds()
        if reason:
            self.notes.warn(reason)


def search_with(method: Method, run: Run, begin: Callable[[], object]) -> Findings:
    """begin: visits the starts."""

    def search() -> Any:
        begin()
        return method.search(run)

    found = until_stopped(search)
    if not isinstance(found, Findings) and found not in get_args(Status):
        raise InputError(f'search() must return a status, such as "converged", not {found!r}.')
    return found if isinstance(found, Findings) else Findings(found)
