"""The nonlinear side of a program.

Each nonlinear term of a model gets a column t of its own, which takes its place in the rows and in
the objective. Those stay linear, and all that is left over is a list of curves t ≥ f(x).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sid.core.shapes import Indices, Vector
from sid.core.tape import Step, Sum, Tape


class Curve(NamedTuple):
    """column ≥ formula, or column = formula if it is an `equation`. owner: for messages."""

    column: int
    formula: Sum
    equation: bool
    owner: str


@dataclass(frozen=True, eq=False)
class Curves:
    """steps: what the formulas are made of. hints: the user's own first values, by column.

    convex: every formula is known or declared to be convex, and none is an equation.
    """

    steps: tuple[Step, ...]
    members: tuple[Curve, ...]
    hints: Mapping[int, float]
    convex: bool = False

    @classmethod
    def joined(cls, parts: Sequence[tuple[Curves, Indices]]) -> Curves:
        """Those of several programs as one, given where each one's columns now stand."""
        steps: list[Step] = []
        members: list[Curve] = []
        hints: dict[int, float] = {}
        for own, columns in parts:
            moved = _mover(columns.tolist(), len(steps))
            steps += [Step(kind, moved(u), moved(v)) for kind, u, v in own.steps]
            members += [
                c._replace(column=int(columns[c.column]), formula=moved(c.formula))
                for c in own.members
            ]
            hints |= {int(columns[j]): value for j, value in own.hints.items()}
        return cls(tuple(steps), tuple(members), hints, all(own.convex for own, _ in parts))

    @cached_property
    def tape(self) -> Tape:
        formulas = (Step("sum", each.formula) for each in self.members)
        return Tape([*self.steps, *formulas], len(self.members))

    @cached_property
    def columns(self) -> Indices:
        return np.array([each.column for each in self.members], dtype=np.intp)

    def defined(self, point: Vector) -> Vector:
        """The point with each t at its formula's value. NaN where there is none."""
        full, values = point.copy(), self.tape.at(point).values
        full[self.columns] = np.where(np.isfinite(values), values, np.nan)
        return full

    def degree(self, formula: Sum) -> float:
        """As a polynomial; infinite if it is none."""
        return _degree(formula, self._degrees)

    @cached_property
    def _degrees(self) -> list[float]:
        degrees: list[float] = []
        for kind, u, v in self.steps:
            if kind == "product":
                degrees.append(_degree(u, degrees) + _degree(v, degrees))
            elif kind == "power" and v.constant > 0 and v.constant % 1 == 0:
                degrees.append(_degree(u, degrees) * v.constant)
            else:
                degrees.append(np.inf)
        return degrees

    def expressions(
        self, columns: Any, total: Callable[[Any], Any], functions: Mapping[str, Any]
    ) -> list[Any]:
        """The formulas in a modelling library's own variables, sum, and exp, log and so on."""
        made: list[Any] = []

        def written(own: Sum) -> Any:
            terms = (a * (columns[slot] if slot >= 0 else made[~slot]) for slot, a in own.terms)
            return total(terms) + own.constant

        for kind, u, v in self.steps:
            if kind == "product":
                made.append(written(u) * written(v))
            elif kind == "power":
                made.append(written(u) ** (v.constant if v.constant % 1 else int(v.constant)))
            else:
                made.append(functions[kind](written(u)))
        return [written(each.formula) for each in self.members]


def _degree(own: Sum, degrees: Sequence[float]) -> float:
    return max((1 if slot >= 0 else degrees[~slot] for slot, _ in own.terms), default=0)


def _mover(columns: list[int], shift: int) -> Callable[[Sum], Sum]:
    return lambda own: own._replace(
        terms=tuple((columns[slot] if slot >= 0 else slot - shift, a) for slot, a in own.terms)
    )
