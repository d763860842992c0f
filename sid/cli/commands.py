"""The commands and their flags. Each imports what it needs when called, so help is instant."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import click

import sid
from sid.cli.console import Commands, finish

_FLAGS = {
    "model.name": ("--model", str, "The model that reads a data file.  [default: mdvrp]"),
    "method.name": ("--method", str, "See `sid list`.  [default: sid]"),
    "solver.name": ("--solver", str, "The MILP solver.  [default: highs]"),
    "run.seed": ("--seed", int, "The same seed gives the same answer.  [default: 0]"),
    "run.time_limit": ("--time-limit", float, "Search for this many seconds."),
    "run.max_evaluations": ("--max-evaluations", int, "The most inputs to simulate."),
    "run.max_replications": ("--max-replications", int, "The most simulation runs."),
    "run.target": ("--target", float, "Stop at an objective this good."),
    "run.workers": ("--workers", int, "Processes that simulate.  [default: 1]"),
    "run.out": ("--out", str, "A new folder to keep the run in."),
}
_Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def _flags(*keys: str) -> _Decorator:
    """`--set`, and a flag for each of these config keys."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        text = "Set a config key, such as method.alpha=0.2. May be repeated."
        command = click.option(
            "--set", "assignments", multiple=True, metavar="KEY=VALUE", help=text
        )(command)
        for key in reversed(keys):
            flag, kind, text = _FLAGS[key]
            command = click.option(flag, key.replace(".", "__"), type=kind, help=text)(command)
        return command

    return decorate


def _by_key(flags: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("__", "."): value for name, value in flags.items()}


_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sid.__version__, prog_name="sid")
def main() -> None:
    """Optimise problems that are part MILP, part simulation."""


@main.command()
@click.argument("source")
@_flags(*_FLAGS)
@_json
def solve(source: str, assignments: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Solve a problem.

    SOURCE is a bundled instance (morgantown-34), a data file, a run config (run.toml), or a
    function that returns a sid.Problem (my_model.py:build).
    """
    from sid.cli import job
    from sid.cli.config import Config

    config = Config.of(source, assignments, _by_key(flags))
    finish(lambda: job.run(config), as_json)


@main.command()
@click.argument("folder")
@_flags(
    "run.time_limit", "run.max_evaluations", "run.max_replications", "run.target", "run.workers"
)
@_json
def resume(folder: str, assignments: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Go on with a stopped or crashed run.

    No finished simulation is repeated. Limits count the whole run, and may be raised.
    """
    from sid.cli import job
    from sid.cli.config import Config

    changes = Config()
    changes.update(assignments, _by_key(flags))
    finish(lambda: job.resume_run(folder, changes), as_json)


@main.command()
def doctor() -> None:
    """Show versions, and which solvers and extras work."""
    from sid.cli.doctor import report

    for line in report():
        click.echo(line)


@main.command("list")
def list_() -> None:
    """Show the bundled models and instances, and the methods."""
    from sid.methods.registry import METHODS
    from sid.models.catalog import INSTANCES, MODELS

    click.echo("Models (--model) and their bundled instances")
    for name, entry in MODELS.items():
        instances = ", ".join(each for each, (owner, _) in INSTANCES.items() if owner == name)
        click.echo(f"  {name:19}{entry.summary}\n  {'':19}  {instances}")
    click.echo("\nMethods (--method)")
    for name, method in METHODS.items():
        click.echo(f"  {name:19}{inspect.cleandoc(method.__doc__).splitlines()[0]}")
