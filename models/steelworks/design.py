"""What is decided, and what it costs to own."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from sid import InputError
from sid.models.common.checks import is_positive
from sid.models.steelworks.instance import Instance


@dataclass(frozen=True)
class Design:
    """A plant's equipment. `volume` is a torpedo's tonnes, and `furnaces` the steel furnaces."""

    torpedoes: int
    volume: float
    cranes: int
    furnaces: int

    def __post_init__(self) -> None:
        for name in ("torpedoes", "cranes", "furnaces"):
            count = getattr(self, name)
            if not (isinstance(count, Integral) and int(count) >= 1):
                raise InputError(f"{name} must be a whole number from 1, not {count!r}.")
        if not is_positive(self.volume):
            raise InputError(f"volume must be a positive number, not {self.volume!r}.")


def equipment_cost(instance: Instance, design: Any) -> Any:
    """The linear part of the amortisation, of a design or of the master's variables."""
    return (
        instance.torpedo_price * design.torpedoes
        + instance.crane_price * design.cranes
        + instance.furnace_price * design.furnaces
    )


def volume_cost(instance: Instance, design: Design) -> float:
    """The rest of the amortisation: a product of two decisions, which no MILP objective holds."""
    return instance.volume_price * design.torpedoes * design.volume
