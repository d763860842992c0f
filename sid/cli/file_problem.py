"""A problem with no Python: an MPS or LP file, and the programs that a config names as oracles."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import PositiveFloat, PositiveInt

from sid.core.errors import InputError
from sid.core.options import Options
from sid.core.oracle import Oracle
from sid.core.problem import Problem
from sid.core.risk import CVaR, Quantile, Requirement
from sid.core.text import shortened
from sid.evaluation.simulator import ByHand
from sid.instances.model_file import read_model
from sid.oracles import Command, Worksheet

Limit = float | list[float] | dict[str, float] | None
_OF_AN_ORACLE = {"replications", "feasible_only", "stream", "bound", "monotone"}
_OF_A_COMMAND = {"persistent", "timeout", "cwd", "env"}


class _Use(Options):
    """What is declared of a program's value, or of one of its outputs, and what it is used for.

    weight: Its factor in the objective. Without a weight it counts once or, if it has a limit, not
        at all.
    bound: A value that it never beats.
    monotone: Declares that it moves only this way when any input rises.
    at_most: An upper limit on its mean. A vector output may have a limit for each element.
    at_least: A lower limit on its mean, given in the same way.
    probability: The limit must hold in this share of the replications, rather than on the mean.
    """

    weight: float | None = None
    bound: float | None = None
    monotone: Literal["increasing", "decreasing"] | None = None
    at_most: Limit = None
    at_least: Limit = None
    probability: float | None = None

    def requirements(self, oracle: Oracle) -> list[Requirement]:
        limits = self.model_dump(include={"at_most", "at_least"}, exclude_none=True)
        if self.probability is not None and not limits:
            raise InputError("a probability needs a limit. Add at_most or at_least.")
        return [
            Requirement(oracle, probability=self.probability, **{side: limit})
            for side, limit in limits.items()
        ]

    def terms(self, oracle: Oracle) -> list[Oracle]:
        """With a limit, it is in the objective only if it has a weight too."""
        unlimited = self.at_most is None and self.at_least is None
        weight = float(unlimited) if self.weight is None else self.weight
        return [weight * oracle] if weight else []


class _Program(_Use):
    """One simulator.

    command: The program and its arguments. No shell reads them.
    worksheet: Give `true` in place of a command if you run the simulator yourself.
    inputs: The names of the variables that it reads. In a name, `*` stands for any text and `?`
        for one character.
    outputs: A table for each named output that you use.
    replications: Declares it noisy, and gives the sample size during the search. Without this key,
        the program gets no seed.
    feasible_only: Call it only for plans that keep the model's constraints.
    stream: Noisy oracles with the same stream name see the same random numbers.
    persistent: Keep the program running between calls.
    timeout: The seconds after which a call fails, and the program is ended.
    cwd: The folder in which it runs. By default this is the config's folder.
    env: Variables to add to its environment.
    """

    command: list[str] | None = None
    worksheet: bool = False
    inputs: str | list[str]
    outputs: dict[str, dict[str, Any]] | None = None
    replications: PositiveInt | None = None
    feasible_only: bool = False
    stream: str | None = None
    persistent: bool = False
    timeout: PositiveFloat | None = None
    cwd: str | None = None
    env: dict[str, str | int | float] | None = None


class _Model(Options):
    """The keys of `[model]` when the source is an MPS or LP file.

    oracles: A table for each simulator, under a name that you choose.
    combine: How the oracles' values are joined: `"sum"`, `"max"` for the worst of their means, or
        `"expected-max"` for the mean of each replication's worst. When maximising, write min for
        max.
    quantile: Optimise this quantile, such as 0.95, in place of the mean.
    cvar: Optimise the CVaR at this level in place of the mean. It excludes `quantile`.
    version: Any text. Change it when a simulator changes in a way that SID cannot see, so that its
        stored calls are not used again.
    """

    section: ClassVar[str] = "model"

    oracles: dict[str, dict[str, Any]]
    combine: str = "sum"
    quantile: float | None = None
    cvar: float | None = None
    version: str = ""


def file_problem(path: Path, keys: dict[str, Any]) -> Problem:
    """keys: those of `[model]`. docs/reference/config.md lists them."""
    if not keys:
        raise InputError(
            f"{path.name} is a model with no oracle. Name it in a run config with a table "
            "[model.oracles.NAME] or, if it is the core of SMPS files, add --model smps."
        )
    settings = _Model(**keys)
    if settings.quantile is not None and settings.cvar is not None:
        raise InputError("model.quantile and model.cvar exclude each other. Keep one.")
    model, terms, requirements, called = read_model(path), [], [], []
    oracles = []
    for name, table in settings.oracles.items():
        with _under(place := f"model.oracles.{name}"):
            program = _Program(**table)
            oracles.append(oracle := _oracle(name, program, model))
        called.append((name, program.command, program.env))
        uses: list[tuple[str, _Use, Oracle]] = [] if program.outputs else [(place, program, oracle)]
        for output, declared in (program.outputs or {}).items():
            with _under(inner := f"{place}.outputs.{output}"):
                use = _Use(**declared)
            uses.append((inner, use, oracle.output(output, bound=use.bound, monotone=use.monotone)))
        for place, use, used in uses:
            with _under(place):
                terms += use.terms(used)
                requirements += use.requirements(used)
    risk = None if settings.quantile is None else Quantile(settings.quantile)
    names = {column: variable.name for column, variable in model.x.items()}
    problem = Problem(
        model,
        terms,
        requirements=requirements,
        combine=settings.combine,
        risk=risk if settings.cvar is None else CVaR(settings.cvar),
        explain=lambda values, _: {name: values[own] for name, own in names.items() if values[own]},
        version=repr((settings.version, called)),
    )
    problem._idle = tuple(oracles)
    return problem


def _oracle(name: str, program: _Program, model: Any) -> Oracle:
    if (program.command is None) != program.worksheet:
        raise InputError(
            "give either a command or, to run the simulator yourself, worksheet = true."
        )
    if program.outputs and (misplaced := program.model_fields_set & _Use.model_fields.keys()):
        raise InputError(f"it has outputs, so {min(misplaced)} belongs to one of those. Move it.")
    patterns = [program.inputs] if isinstance(program.inputs, str) else program.inputs
    inputs = {column: model.x[column] for each in patterns for column in _matching(each, model.x)}
    declared = program.model_dump(include=_OF_AN_ORACLE)
    if program.command is not None:
        running = program.model_dump(include=_OF_A_COMMAND)
        return Command(program.command, inputs, name=name, **declared, **running)
    for key in sorted(program.model_fields_set & _OF_A_COMMAND - {"cwd"}):
        raise InputError(f"a worksheet runs no program, so it has no {key}. Remove that.")
    worksheet = Worksheet(inputs, name=name, **declared)
    worksheet.function = ByHand(titles=list(inputs))  # the file's own names
    return worksheet


def _matching(pattern: str, x: Any) -> list[str]:
    """Only * and ? are wildcards, since names often hold brackets."""
    if pattern in x:
        return [pattern]
    wanted = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."))
    if not (found := [column for column in x if wanted.fullmatch(column)]):
        raise InputError(
            f'the input "{pattern}" matches no variable. The model has {shortened(list(x), 8)}.'
        )
    return found


@contextmanager
def _under(table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"[{table}]: {error}") from None
