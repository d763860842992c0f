"""Sites, clients and scenarios, and their JSON file."""

from __future__ import annotations

import json
import math
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveInt,
    ValidationError,
    model_validator,
)

from sid import InputError, Options
from sid.instances.table import read_text

_ROUNDING = 1e-3  # lets 0.3333 stand for a third


class Settings(Options):
    """The keys of a config's `[model]` section. See docs/models/server-location.md."""

    section: ClassVar[str] = "model"

    max_servers: PositiveInt | None = None


class Instance(BaseModel):
    """The sites, the clients and the scenarios.

    `revenue` and `demand` go by client and site, and `client_present` by scenario and client.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    capacity: NonNegativeFloat
    overflow_penalty: NonNegativeFloat
    fixed_cost: Annotated[list[float], Field(min_length=1)]
    revenue: list[list[float]]
    demand: list[list[NonNegativeFloat]]
    probability: list[NonNegativeFloat]
    client_present: list[list[Literal[0, 1]]]
    max_servers: PositiveInt | None = None
    n_servers: PositiveInt | None = None
    n_clients: PositiveInt | None = None
    name: str = ""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        sites = (self.n_servers or len(self.fixed_cost), "site")
        clients = (self.n_clients or len(self.revenue), "client")
        for key, outer, inner in (
            ("fixed_cost", sites, None),
            ("revenue", clients, sites),
            ("demand", clients, sites),
            ("client_present", (len(self.probability), "probability"), clients),
        ):
            _check_length(key, getattr(self, key), *outer)
            if inner:
                for index, row in enumerate(getattr(self, key)):
                    _check_length(f"{key}[{index}]", row, *inner)
        if abs((total := sum(self.probability)) - 1) > _ROUNDING:
            raise ValueError(f"the probabilities add up to {total:g}. Make them add up to 1.")
        if not self.scenarios():
            raise ValueError("no client is ever present. Put a 1 in client_present.")
        return self

    def scenarios(self) -> dict[tuple[int, ...], float]:
        """The probability of each set of clients that can occur, the empty one aside."""
        merged: dict[tuple[int, ...], float] = {}
        total = math.fsum(self.probability)
        for probability, present in zip(self.probability, self.client_present, strict=True):
            clients = tuple(client for client, here in enumerate(present) if here)
            if probability and clients:
                merged[clients] = merged.get(clients, 0.0) + probability / total
        return merged


def read(path: str | Path, settings: Settings | None = None) -> Instance:
    """Read a JSON object whose keys are the fields of `Instance`."""
    path = Path(path)
    try:
        instance = Instance.model_validate_json(_with_our_keys(path, read_text(path)))
    except ValidationError as error:
        raise InputError(f"{path.name}: {_first_fault(error)}") from None
    return instance.model_copy(update=(settings or Settings()).model_dump(exclude_none=True))


def _with_our_keys(path: Path, text: str) -> str:
    """Keys may be in any letter case. Of a repeated one, a parser would keep just the last."""

    def folded(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key.lower() for key, _ in pairs).most_common(1):
            if count > 1:
                raise InputError(f'{path.name}: the key "{key}" is given twice. Keep one.')
        return {key.lower(): value for key, value in pairs}

    try:
        return json.dumps(json.loads(text, object_pairs_hook=folded))
    except (ValueError, RecursionError):
        return text  # Pydantic says what is wrong with it


def _check_length(key: str, entries: list[object], count: int, each: str) -> None:
    if len(entries) != count:
        raise ValueError(f"{key} has length {len(entries)}, not {count}. Give one entry a {each}.")


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if not fault["loc"]:
        return f"{fault['msg']}. Give one JSON object with the instance's keys."
    key, *indices = fault["loc"]
    if fault["type"] == "extra_forbidden":
        return str(InputError.unknown("key", key, Instance.model_fields))
    if fault["type"] == "missing":
        return f'the key "{key}" is missing. Add it.'
    place = str(key) + "".join(f"[{index}]" for index in indices)
    reason = fault["msg"].replace("Input should", "it should")
    return f"{place} cannot be {fault['input']!r:.40}: {reason}."
