"""The master as the loop sees it: which points are allowed, what they cost, what oracles get."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Block, Var
from pyomo.core.expr.visitor import identify_variables

from sid.core.cut import Box
from sid.core.errors import InputError
from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.program import Program
from sid.core.shapes import Indices, Vector
from sid.core.space import Space, frozen
from sid.formulation.formulation import Formulation
from sid.formulation.inputs import Choices, InputMap, with_implied_bounds
from sid.formulation.scenarios import subproblems


class ModelDomain(Formulation):
    """A Pyomo master. A point is the vector of all of its variables.

    maps: each oracle's inputs. input_columns: the variables that any of them reads.
    """

    def __init__(self, problem: Problem) -> None:
        self._master, self._sign, self._oracles = problem.master, problem.sign, problem.all_oracles
        estimates = (o.estimate for o in self._oracles if o.estimate is not None)
        read = [v for oracle in self._oracles for v in oracle.variables]
        read += [v for estimate in estimates for v in identify_variables(estimate)]
        super().__init__(problem.master, problem.sign, read=read)
        maps = [self._map(oracle) for oracle in problem.simulations]
        self.maps = [maps[simulation] for simulation in problem.simulation_of]
        self.input_columns: Indices = np.unique(np.concatenate([each.columns for each in maps]))
        program = self.scaled(self._within_copies(problem))
        self.program = program = with_implied_bounds(program, self.input_columns)
        self.input_box, self.choices = Box.of(program, self.input_columns), Choices(program)
        boxes = [each.box(program, self.choices) for each in maps]
        self.boxes = [boxes[simulation] for simulation in problem.simulation_of]
        self._admitted: set[bytes] = set()

    def _map(self, oracle: Oracle) -> InputMap:
        who = f'oracle "{oracle.name}"'
        if oracle.variables is oracle.inputs:
            return InputMap(self.columns(oracle.variables, who))
        every = [self._reader.terms(each, f"input of {who}") for each in oracle.inputs]
        return InputMap.of(
            [(self.columns(t.linear_vars, who), t.linear_coefs, t.constant) for t in every]
        )

    def _within_copies(self, problem: Problem) -> Program:
        """A subproblem is infeasible outside its copies' bounds and domains, so the inputs take
        these over."""
        written = self.written
        lower, upper, whole = written.lower.copy(), written.upper.copy(), written.integer.copy()
        for place, recourse in subproblems(problem).items():
            if self.maps[place].matrix is None:
                columns, own = self.maps[place].columns, recourse.box
                lower[columns] = np.maximum(lower[columns], own.lower)
                upper[columns] = np.minimum(upper[columns], own.upper)
                whole[columns] |= own.integer
        lower[whole], upper[whole] = np.ceil(lower[whole] - 1e-9), np.floor(upper[whole] + 1e-9)
        return replace(written, lower=lower, upper=upper, integer=whole)

    def check_bounds(self) -> None:
        program = self.program
        for oracle, own in zip(self._oracles, self.maps, strict=True):
            for j in own.columns[~np.isfinite(program.upper - program.lower)[own.columns]]:
                raise InputError(
                    f'The input {self.names[j]} of oracle "{oracle.name}" needs a lower and an '
                    "upper bound. Declare it with bounds=(low, high), or give the default method "
                    "a start."
                )

    def binding_probes(self, oracle: int) -> NDArray[np.bool_]:
        """The rows that even a probe keeps: equations and choices among this oracle's inputs."""
        program, rows = self.program, self.program.rows
        others = program.lower < program.upper
        others[self.maps[oracle].columns] = False
        inside = (abs(rows.matrix) @ others == 0) & (np.diff(rows.matrix.indptr) > 0)
        return inside & ((rows.lower == rows.upper) | self.choices.rows)

    def may_probe(self, oracle: int) -> bool:
        """Whether an oracle may be called anywhere in the box of its inputs."""
        if oracle not in self._probed:
            free = not self._oracles[oracle].feasible_only
            self._probed[oracle] = free and not self.binding_probes(oracle).any()
        return self._probed[oracle]

    @cached_property
    def _probed(self) -> dict[int, bool]:
        return {}

    def callable_at(self, point: Vector) -> bool:
        """Whether the oracles may be called at a point that may break the constraints."""
        program, (lower, upper) = self.program, self.widened
        if any(oracle.feasible_only for oracle in self._oracles):
            return self.satisfies(point)
        activity, own = program.rows.matrix @ point, self.input_columns
        kept = np.any([self.binding_probes(place) for place in range(len(self.maps))], axis=0)
        broken = (activity < lower) | (activity > upper)
        return not broken[kept].any() and bool((self.clean(point)[own] == point[own]).all())

    def admit(self, point: Vector) -> None:
        """Allow a point that has been checked against the master with tuned parameters."""
        self._admitted.add(point.tobytes())

    def satisfies(self, point: Vector) -> bool:
        admitted = self._admitted and point.tobytes() in self._admitted
        return bool(admitted) or super().satisfies(point)

    def point(self, values: Mapping[str, Any]) -> Vector:
        return np.array([values.get(name, 0) for name in self.names], dtype=float)

    @cached_property
    def priced_beyond_inputs(self) -> bool:
        """Whether variables that no oracle reads can change the cost."""
        priced, curves = self.program.cost != 0, self.program.curves
        if curves is not None:
            owners, columns = curves.tape.jacobian_places
            priced[columns[priced[curves.columns[owners]]]] = True
            priced[curves.columns] = False
        return bool(np.delete(priced, self.input_columns).any())

    def inputs(self, point: Vector, oracle: int) -> Vector:
        return self.maps[oracle](point)

    @cached_property
    def countable(self) -> bool:
        """Whether the inputs have finitely many values, so that single points can be ruled out."""
        box = self.input_box
        return box.discrete and bool(np.isfinite(box.upper - box.lower).all())

    def box(self, oracle: int) -> Box:
        return self.boxes[oracle]

    def cost(self, point: Vector) -> float:
        return self.program.value(point)

    def magnitude(self, point: Vector) -> float:
        """The size of the cost's terms, before any cancel."""
        return float(np.abs(self.program.cost) @ np.abs(point))

    def key(self, point: Vector) -> bytes:
        """Equal for points that agree on every variable that an oracle reads."""
        seen = point[self.input_columns]
        (nonzero,) = seen.nonzero()
        return nonzero.astype(np.int32).tobytes() + seen[nonzero].tobytes()

    def alike(self, point: Vector, other: Vector) -> bool:
        """Whether the inputs differ only by a thousandth of their size, and of their range."""
        box, ours, theirs = self.input_box, point[self.input_columns], other[self.input_columns]
        room = 1e-3 * np.minimum(box.upper - box.lower, np.abs(ours)) * ~box.integer
        return bool((np.abs(ours - theirs) <= room).all())

    def whole(self) -> Formulation:
        """With the unused variables of deactivated blocks too, as stored runs describe it."""
        every = list(self._master.component_data_objects(Var, descend_into=Block))
        if len(every) > len(self.variables):
            with suppress(InputError):
                return Formulation(self._master, self._sign, read=[*every, *self.variables])
        return self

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
