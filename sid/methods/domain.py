"""The master as the loop sees it: which points are allowed, what they cost, what oracles get."""

from __future__ import annotations

from typing import Any

import numpy as np

from sid.core.cut import Box
from sid.core.errors import InputError
from sid.core.problem import Problem
from sid.core.shapes import Indices, Vector
from sid.evaluation.fingerprint import of_program
from sid.solvers.formulation import Formulation


class ModelDomain(Formulation):
    """A Pyomo master. A point is the vector of all of its variables."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.master, problem.sign)
        self.oracle_columns = [
            self.columns(oracle.variables, f'Oracle "{oracle.name}"')
            for oracle in problem.all_oracles
        ]
        self.input_columns: Indices = np.unique(np.concatenate(self.oracle_columns))
        """Those that any oracle reads."""
        program = self.program
        self.input_box = self._box(self.input_columns)
        for oracle, columns in zip(problem.all_oracles, self.oracle_columns, strict=True):
            for j in columns[~np.isfinite(program.upper - program.lower)[columns]]:
                raise InputError(
                    f'The input {self.names[j]} of oracle "{oracle.name}" needs a lower and an '
                    "upper bound. Declare it with bounds=(low, high)."
                )

    def inputs(self, point: Vector, oracle: int) -> Vector:
        return point[self.oracle_columns[oracle]]

    def box(self, oracle: int) -> Box:
        return self._box(self.oracle_columns[oracle])

    def _box(self, columns: Indices) -> Box:
        program = self.program
        return Box(program.lower[columns], program.upper[columns], program.integer[columns])

    def cost(self, point: Vector) -> float:
        return self.program.value(point)

    def key(self, point: Vector) -> bytes:
        """Equal for points that every oracle sees alike."""
        seen = point[self.input_columns]
        nonzero = np.flatnonzero(seen)
        return nonzero.astype(np.int32).tobytes() + seen[nonzero].tobytes()

    def fingerprint(self) -> dict[str, str]:
        return of_program(self.program, self.names)

    def describe(self, point: Vector) -> Any:
        return self.values(point, np.flatnonzero(point))
