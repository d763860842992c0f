"""SID: optimise problems that are part MILP, part simulation.

Names are imported on first use, so that the command line starts at once.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sid.core import drawing

if TYPE_CHECKING:
    from sid import cuts, experiments, instances, methods, models, oracles, report, solvers
    from sid.api import evaluate, frontier, load, resume, solve
    from sid.core.errors import (
        Infeasible,
        InputError,
        OracleError,
        SidError,
        SidWarning,
        SolverError,
        StorageError,
    )
    from sid.core.options import Options
    from sid.core.oracle import Oracle, Outcome, Relaxation
    from sid.core.problem import Problem
    from sid.core.result import Result
    from sid.core.risk import CVaR, Quantile, Requirement
    from sid.core.space import Move, Permutations, Space
    from sid.experiments import compare
    from sid.instances.model_file import read_model

# Where Git makes no symlinks, as on Windows, a checkout has these folders only beside this one.
if not os.path.isdir(os.path.join(__path__[0], "models")):
    __path__.append(os.path.dirname(__path__[0]))

__version__ = "0.2.0"
__all__ = [
    "CVaR",
    "Infeasible",
    "InputError",
    "Move",
    "Options",
    "Oracle",
    "OracleError",
    "Outcome",
    "Permutations",
    "Problem",
    "Quantile",
    "Relaxation",
    "Requirement",
    "Result",
    "SidError",
    "SidWarning",
    "SolverError",
    "Space",
    "StorageError",
    "compare",
    "cuts",
    "evaluate",
    "experiments",
    "frontier",
    "instances",
    "load",
    "methods",
    "models",
    "oracles",
    "read_model",
    "report",
    "resume",
    "solve",
    "solvers",
]

_HOMES = (
    *(
        f"core.{name}"
        for name in ("errors", "options", "space", "oracle", "risk", "problem", "result")
    ),
    "api",
    "instances.model_file",
    "experiments",
)
_PACKAGES = (
    "cuts",
    "experiments",
    "instances",
    "methods",
    "models",
    "oracles",
    "report",
    "solvers",
)
drawing.artist = lambda: import_module("sid.report")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"sid.{name}")
    if name in __all__:
        for home in _HOMES:
            if name in vars(module := import_module(f"sid.{home}")):
                globals()[name] = vars(module)[name]
                return globals()[name]
    raise AttributeError(f"module 'sid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
