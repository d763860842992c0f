"""What users' programs may rely on. A line of the pinned list may be added, never taken away.

To add the new ones: python tests/test_public_interface.py
"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import click
from pydantic import BaseModel

import sid
from sid.cli import main
from sid.engine.settings import RunSettings
from sid.models.catalog import INSTANCES, MODELS
from sid.registry import METHODS

PINNED = Path(__file__).with_name("public_interface.txt")
PACKAGES = [
    "cuts",
    "experiments",
    "methods",
    "methods.rules",
    "models",
    "oracles",
    "report",
    "solvers",
]
PACKAGES += ["oracles.roads", "instances.table", "instances.distributions"]
PACKAGES += ["instances", "instances.clock", "instances.limits", "instances.downtown"]
PACKAGES += ["oracles.roads.sphere"]
PACKAGES += [f"models.{model.replace('-', '_')}" for model in MODELS]

# The rest of a run's members are the engine's own.
DOCUMENTED = {
    "sid.methods.Run": "visit assess probe first_point optimise settle note prove",
    "sid.solvers.Program": "fixed bounded relaxed value",
    "sid.cuts.Cut": "through",
}


def parameters(name, function):
    """A positional parameter is pinned with its place."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and not each.name.startswith("_"):
            where = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
            yield f"{name}({each.name}{where})"


def is_own(kind, member):
    ours = (each for each in kind.__mro__ if each.__module__.startswith("sid"))
    return not member.startswith("_") and any(member in vars(each) for each in ours)


def members(name, thing):
    yield name
    if inspect.isclass(thing) and issubclass(thing, BaseModel):
        yield from (f"{name}({field})" for field in thing.model_fields)
    elif inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from parameters(name, thing)
    elif inspect.isclass(thing) and issubclass(thing, BaseException):
        yield from (
            f"{name}.{each}" for each in vars(thing) if each in ("unknown", "missing", "emit")
        )
    elif inspect.isclass(thing):
        if "__init__" in vars(thing) or dataclasses.is_dataclass(thing) or issubclass(thing, tuple):
            yield from parameters(name, thing)
        if name.count(".") == 1 or name.endswith(("Comparison", "CutPoint")):
            yield from (f"{name}.{each}" for each in dir(thing) if is_own(thing, each))
        for method in DOCUMENTED.get(name, "").split():
            yield from members(f"{name}.{method}", getattr(thing, method))


def interface():
    for module in (sid, *(import_module(f"sid.{package}") for package in PACKAGES)):
        for name in module.__all__:
            yield from members(f"{module.__name__}.{name}", getattr(module, name))
    for name, command in main.commands.items():
        yield f"command {name}"
        options = (each for each in command.params if isinstance(each, click.Option))
        yield from (f"command {name} {flag}" for option in options for flag in option.opts)
    yield from (f"method {name}" for name in METHODS)
    yield from (f"instance {name}" for name in INSTANCES)
    yield from (f"config run.{key}" for key in RunSettings.model_fields)
    yield from (f"json {key}" for key in sid.Result("converged").to_dict())


def test_nothing_public_is_lost_and_nothing_is_added_by_accident():
    pinned, current = set(PINNED.read_text().splitlines()), set(interface())
    assert not pinned - current, "users rely on these"
    assert not current - pinned, "pin these, or make them private"


if __name__ == "__main__":
    lines = {*interface(), *(PINNED.read_text().splitlines() if PINNED.exists() else ())}
    PINNED.write_text("\n".join(sorted(lines)) + "\n")
