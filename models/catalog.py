"""The bundled models and instances by name, without importing any of them.

A model is a package with `Settings`, the keys of a config's `[model]` section, and
`load(path, settings) -> Problem`.
"""

from __future__ import annotations

import hashlib
import importlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sid import InputError, SidWarning
from sid.instances import bundled
from sid.models.common.stated import stated_for

if TYPE_CHECKING:
    from sid import Problem


@dataclass(frozen=True)
class Entry:
    summary: str
    files: tuple[str, ...]
    """Bundled files; each one's name, less the suffix, is the name of an instance."""
    unread: str = ""
    """The settings that no oracle's value depends on. Calls can be reused when they change."""


MODELS = {
    "mdvrp": Entry(
        "assign customers to hubs and route their trucks",
        ("morgantown-12.csv", "morgantown-23.csv", "morgantown-34.csv", "morgantown-106.csv"),
    ),
    "facility": Entry("open sites and split the demand among them", ("facility-12.txt",)),
    "server-location": Entry(
        "open servers before knowing which clients will come", ("server-location-6.json",)
    ),
    "smps": Entry("any two-stage stochastic program in SMPS files", ("depots-9",)),
    "staffing": Entry(
        "choose shifts so that requests wait least",
        ("staffing-day.csv",),
        "shift_hours min_level max_level staff_hours replications",
    ),
    "bus-line": Entry("lay out the bus route that satisfies passengers most", ("downtown-109",)),
    "knapsack": Entry(
        "pack items so that a target return is most likely", ("knapsack-100.csv",), "replications"
    ),
    "steelworks": Entry(
        "size a plant's torpedoes, cranes and furnaces",
        ("steelworks.csv",),
        "max_torpedoes min_volume max_volume max_cranes max_furnaces replications",
    ),
    "flow-shop": Entry(
        "order jobs whose processing times are random",
        ("flow-shop-20.txt",),
        "removed replications",
    ),
    "vrpsd": Entry("route vehicles before demands are known (extra vrp)", ("vrpsd-40.vrp",)),
    "inventory-routing": Entry(
        "refill retailers and route to them (extra vrp)", ("retailers-30.csv",)
    ),
    "availability": Entry(
        "rent the cheapest hosts that keep a service up",
        ("hosts-12.csv",),
        "availability probability replications",
    ),
    "water": Entry(
        "size pipes so that pressures hold (extra water)", ("hillside-14.inp",), "min_pressure"
    ),
    "logistics": Entry(
        "keep the KPIs of warehouses in their corridors",
        ("wholesaler-7",),
        "min_cost max_cost min_productivity max_productivity min_otif max_otif budget "
        "level_price listing_price supplier_price replications",
    ),
}
INSTANCES = {Path(file).stem: (name, file) for name, e in MODELS.items() for file in e.files}


def load(
    source: str | Path, model: str | None = None, *, method: str = "sid", **settings: Any
) -> Problem:
    """Return the `Problem` of a bundled instance or a data file.

    source: the name of a bundled instance, such as "morgantown-34", or the path of your data.
    model: the model that reads your data, such as "flow-shop". By default it is "mdvrp".
    method: return the form of the problem that this method solves, so that you can look at it.
        `solve` does not need this.
    settings: the keys of the model's `Settings`.
    """
    return stated_for(load_with(source, model, settings), method)


def load_with(source: str | Path, model: str | None, settings: dict[str, Any]) -> Problem:
    path = Path(source)
    if str(source) in INSTANCES and not path.is_file():
        owner, file = INSTANCES[str(source)]
        if model not in (None, owner) and model in MODELS:
            raise InputError(f"{source} is an instance of {owner}, not of {model}. Drop --model.")
        model, path = model or owner, bundled(file)
    elif not path.exists():
        if path.suffix or len(path.parts) > 1:
            raise InputError(f"{source}: no such file. Check the path.")
        raise InputError.unknown("instance or file", source, INSTANCES)
    model = model or "mdvrp"
    if model not in MODELS:
        raise InputError.unknown("model", model, MODELS)
    package = importlib.import_module(f"sid.models.{model.replace('-', '_')}")
    checked = package.Settings(**settings)
    with SidWarning._overhearing() as caveats:
        problem: Problem = package.load(path, checked)
    problem._caveats = tuple(caveats)
    given = {"": str(path), **checked.model_dump(mode="json", exclude_defaults=True)}
    unread = MODELS[model].unread.split()
    read = {key: value for key, value in given.items() if key not in unread}

    def digest_with(others: Mapping[str, Any]) -> str:
        theirs = package.Settings(
            **settings | {key: others[key] for key in unread if key in others}
        )
        limits = theirs.model_dump(
            mode="json", exclude_defaults=True, include=others.keys() & unread
        )
        return version_of(read | limits)

    problem._loaded(f"{model} {version_of(read)}", version_of(given), digest_with)
    return problem


def version_of(settings: dict[str, Any]) -> str:
    """A digest of the settings, with each file's content in place of its path."""
    hasher = hashlib.blake2b(digest_size=8)
    for key, value in sorted(settings.items()):
        if isinstance(value, str) and key == "" and os.path.isdir(value):
            value = version_of({file.name: str(file) for file in Path(value).iterdir()})
        if isinstance(value, dict) and "observations" in value:
            value = version_of(value)
        is_file = isinstance(value, str) and os.path.isfile(value)
        hasher.update(
            key.encode() + (Path(value).read_bytes() if is_file else repr(value).encode())
        )
    return hasher.hexdigest()
