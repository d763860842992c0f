"""Which parts of a Pyomo model count, and the values that it held at some moment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from sid.core.errors import InputError


def check_model(model: Any, role: str) -> None:
    """It must be a concrete model, or one block of such a model. `role` names it."""
    from pyomo.core.base.block import Block, BlockData

    if type(model).__module__.startswith("pyomo.core.kernel") or hasattr(model, "child_key"):
        cure = "is a pyomo.kernel block. Build it with pyomo.environ's ConcreteModel"
    elif isinstance(model, Block) and model.is_indexed():
        cure = f"is the indexed block {model.name}. Give one of its members, as in {model.name}[i]"
    elif not isinstance(model, BlockData):
        cure = f"must be a concrete Pyomo model, not {type(model).__name__}"
    elif not model.parent_component().is_constructed():
        cure = "is abstract. Give it data with create_instance(), or build a ConcreteModel"
    else:
        return
    raise InputError(f"{role[0].upper()}{role[1:]} {cure}.")


def active_blocks(model: Any) -> list[Any]:
    """The model and the active blocks in it. The model itself counts even if deactivated."""
    from pyomo.core import Block

    found = {id(model): model}
    for child in model.component_data_objects(Block, descend_into=False):
        if child.active:
            found |= {id(block): block for block in active_blocks(child)}
    return list(found.values())


def members(blocks: Iterable[Any], kind: Any) -> list[Any]:
    """The blocks' own active components of one kind, each once."""
    every = (each for b in blocks for each in b.component_data_objects(kind, descend_into=False))
    return list({id(each): each for each in every if getattr(each, "active", True)}.values())


def variables_of(model: Any) -> list[Any]:
    """All that a result can give a value: those in disjuncts and the Boolean ones too."""
    from pyomo.core import Block, BooleanVar, Var
    from pyomo.gdp import Disjunct

    return list(model.component_data_objects((Var, BooleanVar), descend_into=(Block, Disjunct)))


def objective_of(model: Any) -> Any:
    """The one active objective of a Pyomo model, or None."""
    from pyomo.core import Objective

    active = members(active_blocks(model), Objective)
    if len(active) > 1:
        names = ", ".join(objective.name for objective in active)
        raise InputError(
            f"The model has several objectives ({names}). Deactivate all but one, and any block "
            "that serves as a subproblem."
        )
    return active[0] if active else None


def sign_of(model: Any) -> int | None:
    """1 if the model minimises, −1 if it maximises, and None if it has no objective."""
    objective = objective_of(model)
    return None if objective is None else 1 if objective.is_minimizing() else -1


class Snapshot:
    """What makes a model into one scenario: its mutable Params, and each variable's bounds and
    fixed value."""

    def __init__(self, model: Any) -> None:
        from pyomo.core import Param, Var
        from pyomo.gdp import Disjunct

        blocks, above = active_blocks(model), model
        for block in blocks:  # which grows as disjuncts are found
            blocks += (b for each in members([block], Disjunct) for b in active_blocks(each))
        variables = members(blocks, Var)
        while (above := above.parent_block()) is not None:
            blocks.append(above)
        params = (p for b in blocks for p in b.component_objects(Param, descend_into=False))
        parts = [*(each for p in params if p.mutable for each in p.values()), *variables]
        self._states = [(part, _state(part)) for part in parts]

    def differences(self, other: Snapshot) -> list[Any]:
        theirs = {id(part): state for part, state in other._states}
        return [part for part, state in self._states if theirs.get(id(part), state) != state]

    @contextmanager
    def restored(self, parts: Iterable[Any]) -> Iterator[None]:
        """These parts hold their old values within the block."""
        chosen = set(map(id, parts))
        old = [(part, state) for part, state in self._states if id(part) in chosen]
        now = [(part, _state(part), part(exception=False)) for part, _ in old]
        try:
            for part, state in old:
                _set_state(part, state)
            yield
        finally:
            for part, state, value in now:
                _set_state(part, state)
                if part.is_variable_type():
                    part.set_value(value, skip_validation=True)


class _Same:
    """A bound that is an expression, compared by identity since == would build a constraint."""

    def __init__(self, held: Any) -> None:
        self.held = held

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.held is self.held


def _state(part: Any) -> tuple[Any, ...]:
    if not part.is_variable_type():
        return (part(exception=False),)
    bounds = (b if b is None or isinstance(b, int | float) else _Same(b) for b in _bounds(part))
    return *bounds, part.fixed, part.value if part.fixed else None


def _bounds(variable: Any) -> tuple[Any, Any]:
    """As declared. Pyomo's public properties would merge the domain's into them."""
    return variable._lb, variable._ub


def _set_state(part: Any, state: tuple[Any, ...]) -> None:
    if not part.is_variable_type():
        if state[0] is not None:
            part.set_value(state[0])
        return
    part.lower, part.upper = (b.held if isinstance(b, _Same) else b for b in state[:2])
    part.fixed = state[2]
    if part.fixed:
        part.set_value(state[3], skip_validation=True)
