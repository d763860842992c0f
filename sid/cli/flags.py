"""The flags that several commands share."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from sid.cli.console import SafeLog

FLAGS = {
    "model.name": ("--model NAME", str, "The model that reads a data file.  [default: mdvrp]"),
    "method.name": ("--method NAME", str, "One of the methods in `sid list`.  [default: sid]"),
    "solver.name": ("--solver NAME", str, "The solver of the master model.  [default: highs]"),
    "run.seed": ("--seed N", int, "The seed of all random numbers.  [default: 0]"),
    "run.time_limit": ("--time-limit SECONDS", float, "Stop a run after this many seconds."),
    "run.max_evaluations": ("--max-evaluations N", int, "Simulate at most this many inputs."),
    "run.max_replications": ("--max-replications N", int, "Make at most this many replications."),
    "run.target": ("--target VALUE", float, "Stop when the objective is at least this good."),
    "run.start": ("--start PLAN", str, "Start from a plan: a run folder, JSON file or table."),
    "run.reuse": ("--reuse FOLDER", str, "Reuse an earlier run's simulations. May be repeated."),
    "run.workers": ("--workers N", int, "The number of processes that simulate.  [default: 1]"),
    "run.out": ("--out FOLDER", str, "Keep the run in this folder, to resume it or report on it."),
}
LIMITS = ("run.time_limit", "run.max_evaluations", "run.max_replications")
_Decorator = Callable[[Callable[..., None]], Callable[..., None]]


def config_flags(*keys: str) -> _Decorator:
    """`--set`, and a flag for each of these config keys."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        text = "Set a config key, such as solver.threads=2. May be repeated."
        command = click.option(
            "--set", "assignments", multiple=True, metavar="KEY=VALUE", help=text
        )(command)
        for key in reversed(keys):
            usage, kind, text = FLAGS[key]
            flag, value = usage.split()
            name, several = key.replace(".", "__"), key == "run.reuse"
            option = click.option(flag, name, type=kind, metavar=value, help=text, multiple=several)
            command = option(command)
        return command

    return decorate


def by_key(flags: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("__", "."): value for name, value in flags.items() if value != ()}


def _log(context: click.Context, _: click.Parameter, count: int) -> None:
    if count:
        logger, handler = logging.getLogger("sid"), logging.StreamHandler()
        handler.setFormatter(SafeLog())
        before = {name: getattr(logger, name) for name in ("handlers", "propagate")}
        context.call_on_close(partial(logger.setLevel, logger.level))
        context.call_on_close(partial(vars(logger).update, before))
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(logging.INFO if count == 1 else logging.DEBUG)


verbose_flag = click.option(
    "-v",
    "--verbose",
    count=True,
    expose_value=False,
    callback=_log,
    help="Log each iteration. Given twice, log the cuts and solver calls too.",
)
json_flag = click.option(
    "--json", "as_json", is_flag=True, help="Print the answer as one JSON object, and nothing else."
)
