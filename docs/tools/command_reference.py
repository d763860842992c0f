"""Writes the reference of commands and of config keys from the source.

    python docs/tools/command_reference.py

A command is described by its help, and a key by its line `name: meaning` in its class's docstring.
"""

import inspect
import json
import re
import textwrap
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click

from sid.cli import main
from sid.cli.config import FORMAT
from sid.cli.file_problem import _Model, _Program, _Use
from sid.engine.settings import RunSettings
from sid.registry import METHODS
from sid.solvers import Solver

REFERENCE = Path(__file__).resolve().parents[1] / "reference"
FOOTER = "This page is written by [docs/tools/command_reference.py](../tools/command_reference.py)."
TYPES = {bool: "boolean", int: "integer", float: "number", str: "text", Path: "path", dict: "table"}
TYPES[Any] = "see meaning"
SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}

COMMANDS = """\
# Commands

This page lists every command with its arguments and flags. `sid COMMAND --help` prints the same
text, and `python -m sid` does the same as `sid`. For a first look, read
[Work from the command line](../how-to/command-line.md). [Stored formats](run-folders.md) describes
the exit statuses and the output of `--json`.

{overview}

These flags go before the command, as in `sid --version`:

{flags}

{commands}
"""

CONFIG = """\
# Config keys

A [run config](../how-to/command-line.md) is a TOML file with up to four sections: `[model]`,
`[method]`, `[solver]` and `[run]`. Only `source` under `[model]` is required. The file may begin
with `format = {format}`, which is the version that this page describes.
Paths are relative to the file.

On the command line, `--set SECTION.KEY=VALUE` sets any of these keys.

## `[run]`

These keys set the limits of a run, and say where it simulates and what it keeps.

{run}

## `[model]`

`source` says what to solve, and decides which other keys the section takes.

| `source` | Other keys |
|---|---|
| a bundled instance | those on [its model's page](../models/index.md) |
| a data file | `name`, the bundled model that reads it (default `"mdvrp"`), and that model's keys |
| `FILE.py:FUNCTION` | the arguments of that function |
| an MPS or LP file | those below |

### For an MPS or LP file

[Read an MPS or LP file](../how-to/mps-and-lp.md) has a whole example.

{model}

### `[model.oracles.NAME]`

Each of these tables describes one simulator.

{program}

### `[model.oracles.NAME.outputs.OUTPUT]`

Each of these tables says how one named output is used. If a simulator gives a single value, put
these keys in the simulator's own table instead.

{use}

## `[solver]`

[The reference of solvers](solvers.md) gives the meaning of each key, and
[Choose a solver](../how-to/solvers.md) lists the names.

{solver}

## `[method]`

`name` chooses the method, and is `"sid"` by default. The other keys depend on the method.
[The reference of methods](methods.md) gives their meaning, under the class that is named here.
In Python, some of them also take a function or an object of your own.

For `sid compare`, put each method's keys in a table of its own, such as `[method.tabu]`.

{methods}
"""


def table(header, rows):
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return "\n".join(["| " + " | ".join(header) + " |", "|---" * len(header) + "|", *lines])


def flag_table(command):
    rows = []
    for option in (each for each in command.params if isinstance(each, click.Option)):
        usage, text = option.get_help_record(click.Context(command))
        meaning, _, default = text.partition("  [default: ")
        rows.append([f"`{usage}`", meaning, default and f"`{default.removesuffix(']')}`"])
    return table(["Flag", "Meaning", "Default"], rows) if rows else ""


def command_section(name, command):
    usage = " ".join(["sid", name, *command.collect_usage_pieces(click.Context(command))])
    text = (textwrap.fill(each, 110) for each in inspect.cleandoc(command.help).split("\n\n"))
    parts = [f"## sid {name}", f"```text\n{usage}\n```", *text, flag_table(command)]
    return "\n\n".join(filter(None, parts))


def commands_page():
    commands = main.commands.items()
    overview = ([f"[`sid {n}`](#sid-{n})", c.help.splitlines()[0]] for n, c in commands)
    return COMMANDS.format(
        overview=table(["Command", "Purpose"], overview),
        flags=flag_table(main),
        commands="\n\n".join(command_section(*each) for each in commands),
    )


def meanings(options):
    """By key, from the docstrings of the class and its parents."""
    text = "\n".join(inspect.cleandoc(each.__doc__ or "") for each in reversed(options.__mro__))
    entries = re.findall(r"^(\w+(?:, \w+)*): (.*(?:\n +.*)*)", text, re.M)
    return {key: " ".join(words.split()) for keys, words in entries for key in keys.split(", ")}


def type_of(kind, rules=()):
    """In TOML's words. What only Python can give, such as a function, is left out."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return type_of(parts[0], parts[1:])
    if origin is Literal:
        return ", ".join(f"`{json.dumps(each)}`" for each in parts)
    if origin in (Union, UnionType):
        return " or ".join(filter(None, (type_of(each, rules) for each in parts)))
    if origin in (list, tuple):
        shape = "pair" if len(parts) == 2 and ... not in parts else "list"
        return (element := type_of(parts[0])) and f"{shape} ({element})"
    limits = [f"{s} {getattr(r, k)}" for r in rules for k, s in SIGNS.items() if hasattr(r, k)]
    name = TYPES.get(origin or kind, "")
    return name and f"{name} {' and '.join(limits)}".strip()


def default_of(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "not set" if default is None else f"`{json.dumps(default)}`"


def key_table(options, *, described=True, without=()):
    rows = [
        [f"`{key}`", type_of(field.annotation, field.metadata), default_of(field)]
        + ([meanings(options)[key]] if described else [])
        for key, field in options.model_fields.items()
        if key not in without
    ]
    return table(["Key", "Type", "Default"] + ["Meaning"] * described, rows)


def config_page():
    methods = (
        f"### {name}\n\nThe class is `sid.methods.{method.__name__}`.\n\n"
        + key_table(method, described=False)
        for name, method in METHODS.items()
    )
    return CONFIG.format(
        format=FORMAT,
        run=key_table(RunSettings),
        model=key_table(_Model),
        program=key_table(_Program, without=_Use.model_fields),
        use=key_table(_Use),
        solver=key_table(Solver, described=False),
        methods="\n\n".join(methods),
    )


def pages():
    made = {"commands.md": commands_page(), "config.md": config_page()}
    return {REFERENCE / name: f"{text}\n{FOOTER}\n" for name, text in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
