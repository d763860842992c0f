"""What is installed, and whether it works."""

from __future__ import annotations

import platform
import re
from collections import defaultdict
from collections.abc import Iterator
from importlib import metadata

import sid
from sid.core.errors import SidError, how_to_install
from sid.core.program import Builder, Effort
from sid.solvers import Solver

SOLVERS = ("highs", "gurobi", "scip", "cbc", "glpk", "pounce")


def report() -> Iterator[str]:
    needs = defaultdict(list)
    for requirement in metadata.requires("sid-opt") or ():
        marker = re.search(r"extra == .(\w+)", requirement)
        needs[marker[1] if marker else ""].append(re.split(r"[^\w.-]", requirement)[0])
    yield f"sid {sid.__version__}, Python {platform.python_version()}, {platform.platform()}"
    if platform.system() != "Linux":
        yield "SID is written for this system too, but it is tested only on Linux."
    yield ", ".join(f"{name} {_version(name) or 'is missing'}" for name in needs[""])
    yield "\nSolvers"
    for name in SOLVERS:
        yield f"  {name:8}{_trial(name)}"
    yield "\nExtras"
    for extra, packages in needs.items():
        if extra not in ("", "all", "test", "lint"):
            found = ", ".join(f"{name} {_version(name) or 'is missing'}" for name in packages)
            cure = f". {how_to_install(extra)}"
            yield f"  {extra:8}{found}{'' if all(map(_version, packages)) else cure}"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _trial(name: str) -> str:
    builder = Builder()
    builder.row([builder.column(0, 9, cost=1, integer=True)], [2], 3)
    try:
        session = Solver(name).open()
        point = session.solve(builder.build(), Effort(seconds=10)).point
    except SidError as error:
        return str(error)
    except Exception as error:  # a broken install can fail in any way
        return f"fails ({type(error).__name__}: {error}). Install it again."
    if point is None or round(point[0]) != 2:
        return "gives a wrong answer. Install it again."
    return f"works, version {getattr(session, 'version', 'unknown')}"
