"""A run whose simulator the user runs by hand.

Each round is a search of its own, which knows every answer so far and ends at the first calls that
it lacks. Promising points then fill the sheet, because a round may cost the user a day.
"""

from __future__ import annotations

import base64
import math
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, islice
from typing import Any

from sid.core.errors import StorageError
from sid.core.result import Status
from sid.engine.known import Known
from sid.engine.plans import Plan
from sid.engine.run import Run
from sid.engine.schedule import landscape_of
from sid.engine.starts import complete
from sid.evaluation.budget import Stop
from sid.evaluation.evaluator import SEARCH
from sid.evaluation.folder import RunFolder
from sid.evaluation.journal import Journal
from sid.evaluation.sheet import Filled, Sheet
from sid.evaluation.simulator import Call

Promising = Callable[[Run, Sequence[Any]], Iterable[Any]]
"""Given the points to start from, it gives others that are worth a simulation."""

LEAST_POINTS, MOST_POINTS, POINTS_AN_INPUT = 10, 40, 3
"""Of a round: enough for a step each way in every input, and half as many to try beside."""
ROUNDS_IN_A_LIMIT = 12
"""A round is larger if it would take more than so many to spend a limit."""
FRUITLESS_ROUNDS = 3
SIGNIFICANT = 1e-4
"""Of the objective. A smaller gain is not worth another round."""
ASKED = "asked.json"


class Rounds:
    def __init__(self, run: Run, folder: RunFolder, journal: Journal, known: Known) -> None:
        self._folder, self._journal, self._known, self._evaluator = (
            folder,
            journal,
            known,
            run.evaluator,
        )
        problem, simulator = run.problem, run.evaluator.simulator
        self._sheets = {
            p: Sheet(problem.simulations[p], p, simulator) for p in run.evaluator.by_hand
        }
        self._names = {
            place: f"pending-{k}.csv" if k > 1 else "pending.csv"
            for k, place in enumerate(self._sheets, 1)
        }
        self._samples = {
            own: run.objective.count(oracle, run.sample)
            for oracle, own in enumerate(problem.simulation_of)
        }
        self._asked: list[Call] = []
        if (folder.path / ASKED).is_file():
            with folder.reading(ASKED):
                self._asked = [
                    Call(int(oracle), base64.b64decode(key), int(family), int(number))
                    for oracle, key, family, number in folder.read_json(ASKED)["calls"]
                ]
        self._filled: dict[int, Filled] = {}
        for place, sheet in self._sheets.items():
            asked = [call for call in self._asked if call.oracle == place]
            if asked and (path := folder.path / self._names[place]).is_file():
                self._filled[place] = sheet.read(path, asked)

    def take_answers(self) -> None:
        """In the order of asking, so that sorting the sheet changes nothing."""
        for call in self._asked:
            replies = self._filled[call.oracle].replies if call.oracle in self._filled else {}
            if call in replies and call not in self._journal:
                self._journal.enter(call, replies[call], paid=True)

    def is_of_search(self, call: Call) -> bool:
        """Further replications belong to the final choice, which is replayed like any other."""
        return call.number < self._samples[call.oracle]

    @property
    def _still_empty(self) -> dict[Call, None]:
        drafts = {call for each in self._filled.values() for call in each.drafts}
        return {c: None for c in self._asked if c in drafts and not self._journal.settles(c)}

    def widen(self, run: Run, starts: Sequence[Plan], promising: Promising | None) -> Status:
        """Make a whole round of the calls that the search wants, or end a search that is over."""
        wanted, size = self._evaluator.wanted, _size(run)
        if _is_stalled(run, size):
            wanted.clear()
            return "converged"
        needed, empty = list(wanted), self._still_empty
        wanted.clear()
        wanted |= empty
        if all(call in empty for call in needed):  # the round before is not over
            return "waiting"
        for call in needed:  # with a whole sample, each probe can be a contender
            numbers = range(max(self._samples[call.oracle], call.number + 1))
            self._add(run, [call._replace(number=number) for number in numbers], anyway=call)
        with run.budget.overtime(), suppress(Stop):
            points = [complete(run, plan).point for plan in starts]
            others = promising(run, points) if promising and not run.problem.space else _near(run)
            for point in islice(chain(points, others), 4 * size):
                if len({call[:2] for call in wanted}) >= size * len(self._sheets):
                    break
                self._add(run, self._calls_at(run, point))
                if len(run.problem.simulations) > 1 and run.problem.space is None:
                    self._known.plans.append(run.domain.describe(point))
        return "waiting"

    def _calls_at(self, run: Run, point: Any) -> list[Call]:
        calls = []
        for place in self._sheets:
            inputs = run.domain.inputs(point, run.problem.simulation_of.index(place))
            key = self._evaluator.callees[place].encode(inputs)
            calls += [Call(place, key, SEARCH, number) for number in range(self._samples[place])]
        return calls

    def _add(self, run: Run, calls: list[Call], anyway: Call | None = None) -> None:
        """Those that are new, if the limits leave room for all of them."""
        wanted = self._evaluator.wanted
        more = wanted | {call: None for call in calls if not self._journal.settles(call)}
        inputs = sum(call.number == 0 for call in more)
        if inputs <= run.budget.evaluations_left and len(more) <= run.budget.replications_left:
            wanted |= more
        elif anyway is not None:
            wanted[anyway] = None

    def ask(self) -> str:
        """Write the sheets of the next round, if there is one, and say what the user is to do."""
        wanted, folder = self._evaluator.wanted, self._folder
        if wanted and all(call in self._still_empty for call in wanted):
            wanted |= self._still_empty
        for place, filled in self._filled.items():
            if filled.replies or any(filled.drafts.values()):
                self._put_aside(self._names[place])
        # The list keeps the old calls for now, so that a crash leaves either sheet readable.
        old = [call for call in self._asked if call not in wanted]
        self._write_asked([*wanted, *old])
        counts = []
        for place, sheet in self._sheets.items():
            name = self._names[place]
            if calls := [call for call in wanted if call.oracle == place]:
                folder.write_table(name, sheet.text(calls, self._filled.get(place)))
                counts.append(f"{len(calls)} row{'s' * (len(calls) > 1)} of {folder.path / name}")
            else:
                with suppress(OSError):
                    (folder.path / name).unlink()
        self._write_asked(list(wanted))
        return f"Fill in the {' and the '.join(counts)}, and resume the run." if counts else ""

    def _write_asked(self, calls: list[Call]) -> None:
        listed = [(c.oracle, base64.b64encode(c.key).decode(), c.family, c.number) for c in calls]
        self._folder.write_json(ASKED, {"calls": listed}, indent=None)

    def _put_aside(self, name: str) -> None:
        """The user's own file, with its comments."""
        answered = self._folder.path / "answered"
        copies = (answered / f"{number:03}-{name}" for number in count(1))
        try:
            answered.mkdir(exist_ok=True)
            shutil.copyfile(self._folder.path / name, next(c for c in copies if not c.exists()))
        except OSError as error:
            raise StorageError.writing(answered, error) from error


def _size(run: Run) -> int:
    """The points of a round."""
    budget, problem = run.budget, run.problem
    inputs = max(len(problem.simulations[p].inputs) for p in run.evaluator.by_hand)
    usual = min(max(POINTS_AN_INPUT * inputs, LEAST_POINTS), MOST_POINTS) if inputs else MOST_POINTS
    limit = min(budget.max_evaluations, budget.max_replications / run.sample)
    return usual if math.isinf(limit) else max(usual, math.ceil(limit / ROUNDS_IN_A_LIMIT))


def _is_stalled(run: Run, size: int) -> bool:
    """A proof goes on to its end, and any search to its limit. Otherwise a few rounds with no
    gain end it, since the methods' own patience is meant for calls that cost nobody a day."""
    budget, best = run.budget, run.best
    limited = min(budget.max_evaluations, budget.max_replications) < math.inf
    if limited or best is None or run.bound.value > -math.inf:
        return False
    good = best.cost + SIGNIFICANT * abs(best.cost)
    as_good = (v.rank[:2] <= best.rank[:2] and v.cost <= good for v in run.known)
    since = len(run.known) - next((k for k, yes in enumerate(as_good, 1) if yes), len(run.known))
    return since >= FRUITLESS_ROUNDS * size * (1 if best.feasible else 2)


def _near(run: Run) -> Iterator[Any]:
    """On a search space: neighbours of the best point or, with none, starts."""
    landscape = landscape_of(run)
    while True:
        yield landscape.start() if run.best is None else landscape.mutated(run.best.point)
