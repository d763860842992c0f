"""From a config to a run."""

from __future__ import annotations

import inspect
import logging
import runpy
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sid.api import evaluate, launch, launch_frontier, resume
from sid.cli.config import Config, split_function
from sid.cli.file_problem import file_problem
from sid.core.errors import InputError, SidError
from sid.core.estimates import Assessments
from sid.core.frontier import Frontier
from sid.core.problem import Problem
from sid.core.result import Result
from sid.engine.settings import RunSettings
from sid.evaluation.folder import RunFolder
from sid.models import catalog
from sid.registry import method_of, solver_of
from sid.solvers.config import changed_solver


def run(config: Config) -> Result:
    method, solver, settings = (
        method_of(config.method),
        solver_of(config.solver),
        RunSettings(**config.run),
    )
    solver.open()  # these two fail before the model is built, which may take long
    if settings.out is not None:
        RunFolder(settings.out).check_unused()
    problem = problem_from(config)
    config.anchor(Path())
    return launch(problem, method, solver, settings, _live(), config.model)


def run_frontier(config: Config, output: str, better: str, points: int) -> Frontier:
    keywords = config.run | {"progress": _live()}
    if config.method:
        keywords["method"] = method_of(config.method)
    if config.solver:
        keywords["solver"] = solver_of(config.solver)
    RunSettings(**config.run)  # it fails before the model is built, which may take long
    problem = problem_from(config)
    config.anchor(Path())
    return launch_frontier(problem, output, better, points, keywords, config.model)


def resume_run(folder: str, changes: Config) -> Result | Frontier:
    stored = RunFolder(folder).manifest()["config"]
    if stored["model"] is None:
        raise InputError(f"The run in {folder} began in Python. Use sid.resume(folder, problem).")
    if changes.method:
        raise InputError("The method cannot change when resuming. Start a run in a new folder.")
    RunSettings(**changes.run)
    problem = problem_from(Config(stored["model"] | changes.model))
    solver = solver_of(changed_solver(stored["solver"], changes.solver))
    return resume(folder, problem, solver=solver, progress=_live(), **changes.run)


def evaluate_plans(config: Config, plans: Sequence[str], replications: int) -> Assessments:
    labelled: dict[str, Path] = {}
    for each in plans:
        label, named, path = each.partition("=")
        label, path = (label, path) if named and not Path(each).exists() else (each, each)
        if label in labelled:
            raise InputError(f"The plan {label} is given twice. Label each, as in new={path}.")
        labelled[label] = Path(path)
    settings = RunSettings(**config.run)
    shared = {key: getattr(settings, key) for key in ("seed", "workers", "executor", "on_failure")}
    solver = solver_of(config.solver)
    return evaluate(
        problem_from(config), labelled, replications=replications, solver=solver, **shared
    )


def _live() -> bool:
    """A live line would overwrite the log."""
    return sys.stderr.isatty() and not logging.getLogger("sid").isEnabledFor(logging.INFO)


def problem_from(config: Config) -> Problem:
    settings = dict(config.model)
    source, name = str(settings.pop("source")), settings.pop("name", None)
    file, function = split_function(source)
    if file.endswith(".py"):
        if name is not None:
            raise InputError(f"model.name picks a bundled model, but {file} is your own. Drop it.")
        return _users_problem(Path(file), function or "build", settings)
    if config.is_model_file:
        return file_problem(Path(source), settings)
    return catalog.load_with(source, name, settings)


def _users_problem(path: Path, function: str, settings: dict[str, Any]) -> Problem:
    """Call a function in the user's file, with the `[model]` keys as its arguments."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    sys.path.insert(0, str(path.resolve().parent))  # as `python file.py` would
    try:
        names = runpy.run_path(str(path), run_name="__sid_model__")
        if not callable(build := names.get(function)):
            functions = (name for name, each in names.items() if inspect.isfunction(each))
            raise InputError(f"{path}: {InputError.unknown('function', function, functions)}")
        parameters = inspect.signature(build).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            for key in settings.keys() - parameters.keys():
                raise InputError.unknown(
                    "key", f"model.{key}", (f"model.{name}" for name in parameters)
                )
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
