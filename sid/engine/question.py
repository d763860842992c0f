"""What a frontier asks, and the single problems into which that is broken."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from sid.core.errors import InputError
from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.risk import Requirement

ANY_LEVEL = 1e100
"""A limit that every plan keeps, so that the output is simulated and decides nothing."""


@dataclass(frozen=True)
class Question:
    """sign: 1 if a lower output is better. Levels are times that, so lower is always better."""

    problem: Problem
    output: Oracle
    sign: int
    points: int

    @classmethod
    def of(cls, problem: Problem, output: Any, better: Any, points: Any) -> Question:
        if better not in ("lower", "higher"):
            raise InputError.unknown("value of better", better, ("lower", "higher"))
        if not isinstance(points, Integral) or points < 2:
            raise InputError(f"points must be a whole number from 2, not {points!r}.")
        output = _named(problem, output) if isinstance(output, str) else output
        if not isinstance(output, Oracle):
            raise InputError(
                f'The output of a frontier is an oracle, or oracle["name"], not {output!r:.60}.'
            )
        return cls(problem, output, 1 if better == "lower" else -1, int(points))

    def to_dict(self) -> dict[str, Any]:
        output, better = self.output, "lower" if self.sign > 0 else "higher"
        which = {"oracle": output.source.name, "output": output.key, "weight": output.weight}
        return which | {"better": better, "points": self.points}

    def whole(self) -> Problem:
        """The problem with the output simulated at every point, and any level allowed."""
        whole, explain = self.limited(ANY_LEVEL), self.problem.explain
        if explain is not None:
            own = len(self.problem.all_oracles)
            whole.explain = lambda values, solutions: explain(values, solutions[:own])
        whole._refresh()
        return whole

    def limited(self, level: float, weight: float = 0.0) -> Problem:
        """The problem with a limit on the level, which is its last requirement."""
        problem, side = self.problem, "at_most" if self.sign > 0 else "at_least"
        limit = Requirement(self.output, **{side: self.sign * level})
        additive = weight and problem.combine == "sum" and problem.risk is None
        terms = [*problem.oracles, *([self._term(weight, problem.sign)] if additive else ())]
        return problem._restated(terms, [*problem.requirements, limit])

    def weighted(self, weight: float) -> Problem:
        """The level far outweighs the rest, which therefore need be only roughly the objective."""
        problem = self.problem
        summed = problem._restated([], problem.requirements, summed=True)
        terms = list(problem.oracles) if summed.sign == problem.sign else []
        return summed._restated([*terms, self._term(weight, summed.sign)], problem.requirements)

    def _term(self, weight: float, sense: int) -> Oracle:
        # A weight of exactly 1 would list the oracle itself again, which simulates it twice.
        return sense * self.sign * weight * (1 + 1e-12) * self.output


def _sources(problem: Problem) -> list[Oracle]:
    return list(dict.fromkeys([*problem.simulations, *problem._idle]))


def _named(problem: Problem, name: str) -> Oracle:
    """An oracle by its name, or an output as "wait" or "oracle.wait"."""
    sources, found = _sources(problem), []
    for oracle in sources:
        if name in oracle._outputs or name.startswith(f"{oracle.name}."):
            found.append(oracle[name.removeprefix(f"{oracle.name}.")])
        elif name == oracle.name:
            found.append(oracle)
    if not found and len(sources) == 1:  # its first call will tell whether it has that output
        return sources[0][name]
    if len(found) != 1:
        known = (
            f"{o.name}.{key}" if key else o.name for o in sources for key in o._outputs or [""]
        )
        raise InputError.unknown("output", name, set(known))
    return found[0]


def stored_output(problem: Problem, asked: dict[str, Any]) -> Oracle:
    """The output of a stored `Question`."""
    found = [oracle for oracle in _sources(problem) if oracle.name == asked["oracle"]]
    if len(found) != 1:
        raise InputError(
            f'The problem does not tell which oracle is "{asked["oracle"]}", the output of this '
            "frontier. To go on, call sid.frontier again with the same out=."
        )
    return (found[0] if asked["output"] is None else found[0][asked["output"]]) * asked["weight"]
