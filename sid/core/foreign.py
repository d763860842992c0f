"""gurobipy's objects, where Pyomo's are expected. Nothing here imports gurobipy."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from typing import Any

from sid.core.errors import InputError
from sid.core.text import shortened


def gurobi_kind(thing: Any) -> str | None:
    """The name of its class in gurobipy, such as "Var"; None if it is not gurobipy's."""
    theirs = (kind for kind in type(thing).__mro__ if kind.__module__.startswith("gurobipy"))
    return next((kind.__name__ for kind in theirs), None)


def unpacked(thing: Any) -> Any:
    """A matrix of variables or expressions as nested lists; anything else as it is."""
    if gurobi_kind(thing) not in ("MVar", "MLinExpr", "MQuadExpr"):
        return thing
    return [unpacked(row) for row in thing] if thing.ndim else thing.item()


def name_among(variable: Any, names: Container[str]) -> str:
    """A variable's name in a result. Where gurobipy's names repeat, its index follows."""
    if gurobi_kind(variable) != "Var":
        if gurobi_kind(variable) or not variable.is_variable_type():
            raise InputError("A result holds no expression. Work it out from its variables.")
        return str(variable.name)
    try:
        name = variable.VarName
    except Exception as error:  # gurobipy's own error cannot be named without importing it
        raise InputError(
            "That gurobipy variable was removed, or awaits update(). Use one of the solved model."
        ) from error
    numbered = f"{name}#{variable.index}"
    return numbered if numbered in names else str(name)


def load_starts(model: Any, values: Mapping[str, float]) -> None:
    """A solution cannot be written into a gurobipy model, but a start can."""
    model.update()
    names = [name_among(variable, values) for variable in model.getVars()]
    if missing := [name for name in names if name not in values]:
        raise InputError(f"The result has no variable {shortened(missing, 3)}. Is it this model's?")
    model.setAttr("Start", model.getVars(), [values[name] for name in names])
    model.update()


def current_values(model: Any, names: Container[str]) -> dict[str, float]:
    """A gurobipy model's solution or, with none, the starts that are set."""
    model.update()
    variables = model.getVars()
    values = model.getAttr("X" if model.SolCount else "Start", variables)
    found = {name_among(v, names): x for v, x in zip(variables, values, strict=True) if x < 1e100}
    if not found:
        raise InputError(
            "The gurobipy model is no plan, as it has no solution. Optimise it, or set its "
            "variables' Start."
        )
    return found


class Written(list[Any]):
    """An oracle's inputs as the user gave them. gurobipy's objects stay in their own process."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def stand_in(given: Any, owner: str) -> Any:
    """A Pyomo variable that holds the place of a Var or LinExpr until its model is translated.

    Only the problem can do that: a Var does not know its model, nor its own type before update().
    """
    from pyomo.core import Integers, Reals, Var

    kind = gurobi_kind(given)
    if kind not in ("Var", "LinExpr"):
        raise InputError(
            f"{owner} include a gurobipy {kind}. Give variables or linear expressions, and work "
            "out anything else in the function."
        )
    integer = False
    with suppress(ValueError):  # as gurobipy 13 raises before update()
        integer = kind == "Var" and given.index >= 0 and getattr(given, "VType", "C") in "BIN"
    variable = Var(domain=Integers if integer else Reals)
    variable.construct()
    variable.stands_for = given if kind == "Var" else given.copy()
    return variable


def written(inputs: Iterable[Any]) -> Written | None:
    """None unless there is a stand-in among the inputs."""
    given = Written(getattr(each, "stands_for", each) for each in inputs)
    return given if any(map(gurobi_kind, given)) else None
