"""From a config to the arguments of `sid.solve`."""

from __future__ import annotations

import inspect
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from sid.cli.config import Config, split_function
from sid.core.errors import InputError, SidError, unknown
from sid.core.problem import Problem
from sid.core.protocols import Method
from sid.core.result import Result
from sid.methods.registry import method_of, name_of
from sid.methods.solve import RunSettings, solve
from sid.models import catalog
from sid.solvers import Solver


def run(config: Config) -> Result:
    method, solver, settings = (
        method_from(config),
        Solver(**config.solver),
        RunSettings(**config.run),
    )
    solver.open()  # a missing solver is reported before the model is built
    problem = problem_from(config, name_of(method))
    return solve(problem, method, solver=solver, progress=sys.stderr.isatty(), **dict(settings))


def method_from(config: Config) -> Method:
    options = dict(config.method)
    return method_of(str(options.pop("name", "sid")), **options)


def problem_from(config: Config, method: str) -> Problem:
    settings = dict(config.model)
    source, name = str(settings.pop("source")), settings.pop("name", None)
    file, function = split_function(source)
    if file.endswith(".py"):
        return _users_problem(Path(file), function or "build", settings)
    return catalog.load_with(source, name, method, settings)


def _users_problem(path: Path, function: str, settings: dict[str, Any]) -> Problem:
    """Call a function in the user's file, with the `[model]` keys as its arguments."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    sys.path.insert(0, str(path.resolve().parent))  # as `python file.py` would
    try:
        names = runpy.run_path(str(path), run_name="__sid_model__")
        if not callable(build := names.get(function)):
            functions = (name for name, each in names.items() if inspect.isfunction(each))
            raise InputError(f"{path}: {unknown('function', function, functions)}")
        parameters = inspect.signature(build).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            for key in settings.keys() - parameters.keys():
                raise unknown("key", f"model.{key}", (f"model.{name}" for name in parameters))
        problem = build(**settings)
    except SidError:
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        place = f"{path}, line {frames[-1].lineno}" if frames else path
        raise InputError(f"{place}: {type(error).__name__}: {error}") from error
    if not isinstance(problem, Problem):
        raise InputError(f"{path}: {function}() must return a sid.Problem, not {problem!r:.60}.")
    return problem
