"""Plans as users give them: a dict, a result, a model, a file, or a point of a search space."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping, Set
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from sid.core.blocks import variables_of
from sid.core.errors import InputError
from sid.core.foreign import current_values, gurobi_kind
from sid.core.history import Nonzeros
from sid.core.problem import Problem
from sid.core.result import Result
from sid.core.space import frozen
from sid.evaluation.folder import RunFolder
from sid.instances.table import Column, TableSettings, looks_numeric, read_grid, read_table
from sid.instances.text import read_text

Plan = dict[str, Any]
"""Values by name; on a search space, the one value "point"."""

_NAME = Column("name", ("variable", "var", "input", "decision", "key"))
_VALUE = Column("value", ("val", "level", "amount", "start"))


def plans_of(given: Any, problem: Problem) -> list[Plan]:
    """One plan, or a list of them, or a function that gives either."""
    return list(each_plan(given, problem))


def each_plan(given: Any, problem: Problem, names: Set[str] = frozenset()) -> Iterator[Plan]:
    """Those that a function yields are made only as they are asked for.

    names: of variables, if they are at hand. Pyomo takes long to spell those of a large model.
    """
    given = given() if callable(given) else given
    several = isinstance(given, list) or (isinstance(given, tuple) and problem.space is None)
    if several and problem.space is not None and not any(map(_is_no_point, given)):
        several = not given or _depth(given) > _depth(problem.space.start(np.random.default_rng(0)))
    listed = [] if given is None else given if several or isinstance(given, Iterator) else [given]
    for each in listed:
        spelt = names and type(each) is dict and each.keys() <= names
        plain = spelt and all(type(v) in (int, float) and math.isfinite(v) for v in each.values())
        yield each if plain else plan_of(each, problem)


def _is_no_point(given: Any) -> bool:
    is_file = isinstance(given, Path) or (isinstance(given, str) and Path(given).exists())
    return is_file or isinstance(given, Result | Mapping)


def _depth(point: Any) -> int:
    nested = isinstance(point, tuple | list | range | np.ndarray)
    return 1 + max(map(_depth, point), default=0) if nested else 0


def plan_of(given: Any, problem: Problem) -> Plan:
    given = given() if callable(given) else given
    if isinstance(given, Path) or (
        isinstance(given, str) and (problem.space is None or _is_no_point(given))
    ):
        given = _read(Path(given), problem)
    if isinstance(given, Result) and given.objective is None:
        raise InputError(f"That result is no plan: its run ended as {given.status}, with no point.")
    if problem.space is not None:
        values = given.values if isinstance(given, Result) else given
        if isinstance(values, Mapping) and "point" not in values:
            raise InputError("On a search space, a plan is a point, or a result on that space.")
        return {"point": frozen(values["point"] if isinstance(values, Mapping) else values)}
    variables = [v.name for v in variables_of(problem.master)]
    if hasattr(given, "component_data_objects"):
        every = variables_of(given)
        given = Result("converged", values={v.name: v.value for v in every if v.value is not None})
    if gurobi_kind(given) == "Model":
        given = Result("converged", values=current_values(given, set(variables)))
    if isinstance(given, Result):  # it may have further variables, from another statement
        return {name: float(given.values[name]) for name in variables if name in given.values}
    if not isinstance(given, Mapping):
        raise InputError(
            "A plan is a dict from variable name to value, a result, the model or a file, "
            f"not {given!r:.60}."
        )
    if problem._translation is not None and any(map(gurobi_kind, given)):
        ours = problem._translation.term
        given = {ours(k, "A plan").name if gurobi_kind(k) else k: v for k, v in given.items()}
    zeros = dict.fromkeys(variables, 0.0) if isinstance(given, Nonzeros) else {}
    inputs = (each for oracle in problem.simulations for each in oracle.inputs)
    known = [*variables, *(each.name for each in inputs if each.is_named_expression_type())]
    return zeros | dict(_spelt(given, known))


def _spelt(given: Mapping[Any, Any], known: list[str]) -> Iterator[tuple[str, float]]:
    """The entries under Pyomo's own spelling of each name, whatever its quotes and spaces.

    The columns of a model file, which are `x[name]`, may go by their names alone.
    """
    exact, loose = set(known), {_loosely(name): name for name in known}
    for name, value in _flat(given):
        spellings = (name, f"x[{name}]", f"x['{name}']")
        own = next((each for each in spellings if each in exact), loose.get(_loosely(name)))
        if own is None:
            error = str(InputError.unknown("variable", name, known))
            raise InputError(
                f"In a plan: {error if len(error) < 300 else error.split(' Choose')[0]}"
            )
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise InputError(f"In a plan, {name} is {value!r:.40}. Give it a finite number.")
        yield own, float(value)


def _flat(given: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        name = str(getattr(key, "name", key))
        if isinstance(value, np.ndarray) and value.ndim:
            value = dict(np.ndenumerate(value))
        if not isinstance(value, Mapping):
            yield name, value
            continue
        for index, each in value.items():
            yield (
                f"{name}[{','.join(map(str, index)) if isinstance(index, tuple) else index}]",
                each,
            )


def _loosely(name: str) -> str:
    return re.sub(r"""[\s'"()]""", "", name)


def _read(path: Path, problem: Problem) -> Any:
    if path.is_dir():
        return RunFolder(path).result(history=False)
    if not path.is_file():
        raise InputError(f"{path}: no such file. A plan is a result.json, a run folder or a table.")
    if path.suffix.lower() == ".json":
        try:
            stored = json.loads(read_text(path))
        except ValueError as error:
            raise InputError(f"{path} is not JSON ({error}). Correct it.") from None
        if not (isinstance(stored, dict) and isinstance(stored.get("values"), dict)):
            return stored
        return Result(stored.get("status", ""), stored.get("objective", 0), values=stored["values"])
    if problem.space is not None:
        raise InputError(f"{path}: on a search space, give a point as JSON, or a run's result.")
    return _table(path)


def _table(path: Path) -> dict[str, float]:
    """Names and values: under a header, as the first two columns, or as the only two rows."""
    rows = read_grid(path, lambda _: 0).rows
    if [{*map(looks_numeric, row.cells)} for row in rows[:3]] == [{False}, {True}]:
        places = {str(k): k for k in range(1, len(rows[0].cells) + 1)}
        wide = read_table(path, [*map(Column, places)], TableSettings(columns=places))
        return {str(rows[0].cells[k - 1]): float(wide.numbers(c)[0]) for c, k in places.items()}
    bare = bool(rows) and len(rows[0].cells) > 1 and looks_numeric(rows[0].cells[1])
    settings = TableSettings(columns={"name": 1, "value": 2}) if bare else None
    table = read_table(path, [_NAME, _VALUE], settings)
    if "name" not in table or "value" not in table:
        raise InputError(f'{path.name} is no plan. Give it two columns, "name" and "value".')
    return dict(zip(table.ids("name"), table.numbers("value").tolist(), strict=True))
