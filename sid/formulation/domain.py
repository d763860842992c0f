"""The master as the loop sees it: which points are allowed, what they cost, what oracles get."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import Block, Var
from pyomo.core.expr.visitor import identify_variables

from sid.core.cut import Box
from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.program import Program
from sid.core.shapes import Indices, Vector
from sid.core.space import Space, frozen
from sid.formulation.formulation import Formulation
from sid.formulation.scenarios import subproblems


def read_by_oracles(problem: Problem) -> list[Any]:
    """The master's variables that are inputs or stand in an estimate."""
    oracles = problem.all_oracles
    estimated = (
        v for o in oracles if o.estimate is not None for v in identify_variables(o.estimate)
    )
    return [*(v for oracle in oracles for v in oracle.variables), *estimated]


class ModelDomain(Formulation):
    """A Pyomo master. A point is the vector of all of its variables."""

    def __init__(self, problem: Problem) -> None:
        self._master, self._sign = problem.master, problem.sign
        super().__init__(problem.master, problem.sign, read=read_by_oracles(problem))
        self.oracle_columns = [
            self.columns(oracle.variables, f'oracle "{oracle.name}"')
            for oracle in problem.all_oracles
        ]
        self.input_columns: Indices = np.unique(np.concatenate(self.oracle_columns))
        """Those that any oracle reads."""
        self._admitted: set[bytes] = set()
        self.program = program = self.scaled(self._within_copies(problem))
        self.input_box = Box.of(program, self.input_columns)
        for oracle, columns in zip(problem.all_oracles, self.oracle_columns, strict=True):
            for j in columns[~np.isfinite(program.upper - program.lower)[columns]]:
                raise InputError(
                    f'The input {self.names[j]} of oracle "{oracle.name}" needs a lower and an '
                    "upper bound. Declare it with bounds=(low, high)."
                )

    def _within_copies(self, problem: Problem) -> Program:
        """A subproblem is infeasible outside its copies' bounds and domains, so the inputs take
        these over."""
        written = self.written
        lower, upper, whole = written.lower.copy(), written.upper.copy(), written.integer.copy()
        for place, recourse in subproblems(problem).items():
            columns, own = self.oracle_columns[place], recourse.box
            lower[columns] = np.maximum(lower[columns], own.lower)
            upper[columns] = np.minimum(upper[columns], own.upper)
            whole[columns] |= own.integer
        lower[whole], upper[whole] = np.ceil(lower[whole] - 1e-9), np.floor(upper[whole] + 1e-9)
        return replace(written, lower=lower, upper=upper, integer=whole)

    def admit(self, point: Vector) -> None:
        """Allow a point that has been checked against the master with tuned parameters."""
        self._admitted.add(point.tobytes())

    def satisfies(self, point: Vector) -> bool:
        admitted = self._admitted and point.tobytes() in self._admitted
        return bool(admitted) or super().satisfies(point)

    def point(self, values: Mapping[str, Any]) -> Vector:
        return np.array([values.get(name, 0) for name in self.names], dtype=float)

    def inputs(self, point: Vector, oracle: int) -> Vector:
        return point[self.oracle_columns[oracle]]

    def box(self, oracle: int) -> Box:
        return Box.of(self.program, self.oracle_columns[oracle])

    def cost(self, point: Vector) -> float:
        return self.program.value(point)

    def key(self, point: Vector) -> bytes:
        """Equal for points that every oracle sees alike."""
        seen = point[self.input_columns]
        (nonzero,) = seen.nonzero()
        return nonzero.astype(np.int32).tobytes() + seen[nonzero].tobytes()

    def alike(self, point: Vector, other: Vector) -> bool:
        """Whether the inputs differ only by a thousandth of their size, and of their range."""
        box, ours, theirs = self.input_box, point[self.input_columns], other[self.input_columns]
        room = 1e-3 * np.minimum(box.upper - box.lower, np.abs(ours)) * ~box.integer
        return bool((np.abs(ours - theirs) <= room).all())

    def magnitude(self, point: Vector) -> float:
        """The size of the cost's terms, before any cancel."""
        return float(np.abs(self.program.cost) @ np.abs(point))

    def whole(self) -> Formulation:
        """With the unused variables of deactivated blocks too, as stored runs describe it."""
        every = list(self._master.component_data_objects(Var, descend_into=Block))
        whole: Formulation = self
        if len(every) > len(self.variables):
            with suppress(InputError):
                whole = Formulation(self._master, self._sign, read=[*every, *self.variables])
        return whole

    def describe(self, point: Vector) -> Any:
        return self.values(point, np.flatnonzero(point))


class SpaceDomain:
    """A search space. A point is a tuple, and every oracle gets all of it."""

    def __init__(self, space: Space, sign: int) -> None:
        self._space, self._sign = space, sign

    def satisfies(self, point: Any) -> bool:
        return bool(self._space.allows(point))

    def point(self, values: Mapping[str, Any]) -> Any:
        return frozen(values["point"])

    def values(self, point: Any) -> dict[str, Any]:
        return {"point": point}

    def inputs(self, point: Any, oracle: int) -> Any:
        return point

    def cost(self, point: Any) -> float:
        return self._sign * float(self._space.cost(point))

    def magnitude(self, point: Any) -> float:
        return abs(self.cost(point))

    def key(self, point: Any) -> Any:
        return point

    def describe(self, point: Any) -> Any:
        return point


Domain = ModelDomain | SpaceDomain


def domain_of(problem: Problem) -> Domain:
    return (
        ModelDomain(problem) if problem.space is None else SpaceDomain(problem.space, problem.sign)
    )
