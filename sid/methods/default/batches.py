"""Without noise a point is a single call, which would leave all workers but one idle. So other
promising points go along with it.

The size of a batch depends on neither the workers nor the clock, so the seed fixes the answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain

from sid.core.shapes import Vector
from sid.engine.run import Run
from sid.evaluation.budget import Stop
from sid.methods.default import tuning

Query = tuple[int, Vector]
"""An oracle, and inputs for it."""


class Batches:
    """given: the size that the user asks for. spares: gives promising points to reach that."""

    def __init__(self, run: Run, given: int | None) -> None:
        self._run, self._given, self._gained_at = run, given, 0
        self.spares: Callable[[int], Iterable[Vector]] = lambda _: ()
        self.grows = False

    @property
    def size(self) -> int:
        """Unless it is given, it doubles as the search goes on without a gain. While each point
        teaches something, it is better to choose the next one afterwards."""
        if self._run.problem.noisy:
            return 1
        if self._given or not self.grows:
            return self._given or 1
        stalls = (self._run.budget.evaluations - self._gained_at) // tuning.STALL_A_CALL
        return min(1 << max(stalls.bit_length() - 1, 0), tuning.LARGEST_BATCH)

    def gained(self) -> None:
        self._gained_at = self._run.budget.evaluations

    def queries(self, points: Iterable[Vector]) -> list[Query]:
        model, oracles = self._run.model, range(len(self._run.problem.all_oracles))
        return [(oracle, model.inputs(point, oracle)) for point in points for oracle in oracles]

    def fill(self, queries: Sequence[Query], first: Iterable[Vector] = ()) -> list[Vector]:
        """Simulate these together with points that make up whole batches, and return those.

        first: points to take before any spare one.
        """
        if (size := self.size) == 1:
            return []
        run, added = self._run, []
        calls = run.evaluator.lacking(queries)
        goal = min(-(-len(calls) // size) * size, run.budget.evaluations_left)
        for point in chain(first, self._spares(2 * size)) if len(calls) < goal else ():
            if (
                len(calls)
                < len(more := calls | run.evaluator.lacking(self.queries([point])))
                <= goal
            ):
                calls = more
                added.append(point)
            if len(calls) == goal:
                break
        with suppress(Stop):  # the caller takes what was done, and then meets the limit itself
            run.probe([*queries, *self.queries(added)])
        return added

    def _spares(self, count: int) -> Iterator[Vector]:
        """Unasked for, they would take from the cuts' share of the budget, and so cost quality."""
        yield from self.spares(count) if self._given else ()
