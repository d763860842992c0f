"""From a config to a comparison or a study."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from sid.cli.config import Config
from sid.cli.job import problem_from
from sid.core.errors import InputError, SidWarning
from sid.experiments import Comparison, compare, reproduce
from sid.experiments.lab import Effort
from sid.registry import method_of
from sid.solvers import Solver

_SHARED = ("time_limit", "max_evaluations", "max_replications", "sampling", "workers")


def run_comparison(
    config: Config, methods: str, seeds: int, replications: int | None
) -> Comparison:
    """`[method]` gives the options of the method that it names; `[method.NAME]` those of NAME."""
    names = [name.strip() for name in methods.split(",") if name.strip()]
    if len(set(names)) < len(names):
        raise InputError(f"--methods {methods} lists a method twice. List each once.")
    options = {name: config.method.pop(name, {}) for name in names}
    for name, own in options.items():
        if not isinstance(own, dict):
            raise InputError(f"method.{name} needs a key, as in method.{name}.KEY={own}.")
    if "name" in config.method:
        method_of(config.method)
    if (named := config.method.pop("name", None)) in options:
        options[named] = config.method | options[named]
    elif config.method and named is None:
        key = next(iter(config.method))
        raise InputError(
            f"method.{key} does not say which method it is for. Write method.NAME.{key}."
        )
    chosen = {name: method_of({"name": name, **options[name]}) for name in names}
    for key in config.run.keys() - {*_SHARED, "seed", "out"}:
        raise InputError.unknown(
            "key for a comparison", f"run.{key}", (f"run.{each}" for each in _SHARED)
        )
    for key, flag in (("seed", "--seeds"), ("out", "--out")):
        if key in config.run:  # allowed, so that one config serves solve and compare
            SidWarning.emit(f"A comparison does not use run.{key}. It takes {flag} instead.")
    settings = {key: value for key, value in config.run.items() if key in _SHARED}

    problem = problem_from(config)
    with _counter("runs") as progress:
        return compare(
            problem,
            chosen,
            seeds=seeds,
            solver=Solver(**config.solver),
            replications=replications,
            progress=progress,
            **settings,
        )


def run_study(name: str, budget: Effort, config: Config) -> Path:
    if config.method or config.run.keys() - {"workers", "out"}:
        raise InputError(
            "A study fixes its own methods and limits. Set only model and solver keys."
        )
    with _counter("cells") as progress:
        return reproduce(
            name,
            budget=budget,
            solver=Solver(**config.solver),
            model=config.model,
            progress=progress,
            **config.run,
        )


@contextmanager
def _counter(what: str) -> Iterator[Callable[[int, int], None]]:
    columns = *Progress.get_default_columns()[:2], MofNCompleteColumn()
    console, silent = Console(stderr=True), not sys.stderr.isatty()
    with Progress(
        *columns, console=console, transient=True, disable=silent, redirect_stdout=False
    ) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
