"""What a study works with: its budget, its instances, and cells that are computed only once."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from sid.core.errors import StorageError
from sid.core.problem import Problem
from sid.core.result import Result
from sid.core.safety import without_secrets
from sid.core.text import plain
from sid.evaluation.fingerprint import digest
from sid.experiments.spread import solve_whole, spread
from sid.models import catalog
from sid.solvers import Solver

Effort = Literal["quick", "paper", "tiny"]
Cell = dict[str, Any]
T = TypeVar("T")
FORMAT = 1
NAMING = "0.1.0"
"""Part of every cell's name. It never changes, so that cells outlive their release."""
LIMITED = "†"


@dataclass(frozen=True)
class Lab:
    """model: the user's settings, which win over the study's own."""

    folder: Path
    budget: Effort
    solver: Solver
    workers: int
    model: dict[str, Any]
    progress: Callable[[int, int], None] | None = None

    def pick(self, *, quick: T, paper: T, tiny: T) -> T:
        return {"quick": quick, "paper": paper, "tiny": tiny}[self.budget]

    def with_model(self, **settings: Any) -> Lab:
        """With model settings that win over the user's too."""
        return replace(self, model=self.model | settings)

    def load(self, source: str, /, **settings: Any) -> Problem:
        """A setting of None is left out, even if the user gave it."""
        merged = {
            k: v for k, v in (settings | self.model).items() if settings.get(k, 0) is not None
        }
        return _load(source, json.dumps(plain(merged)))

    def solve(self, problem: Problem, method: Any = "sid", **settings: Any) -> Result:
        """The papers' methods get no help from a model's own start."""
        if method != "sid" and getattr(method, "name", None) != "sid":
            settings.setdefault("start", [])
        return solve_whole(problem, method, solver=self.solver, **settings)

    def cells(
        self, compute: Callable[..., Cell], keys: Iterable[Any], revision: int = 1
    ) -> dict[Any, Cell]:
        """`compute(lab, *key)` for each key, or what the folder holds of it from before.

        revision: raise it when the same key comes to mean something else, as when a method is
            rebuilt, or a limit that is not in the key is changed.
        """
        solver, _ = without_secrets(self.solver.model_dump())
        settings = self.budget, solver, catalog.version_of(self.model)
        context = NAMING, compute.__module__, compute.__name__, *settings
        revised = [revision] if revision > 1 else []  # first revisions keep their stored names
        names = {key: digest(*context, *revised, key) for key in keys}
        stored, portable = self._stored(), replace(self, progress=None)
        due = {k: partial(compute, portable, *k) for k, name in names.items() if name not in stored}
        for done, (key, cell) in enumerate(spread(due, self.workers), len(names) - len(due) + 1):
            stored[names[key]] = plain(cell)
            self._store(names[key], stored[names[key]])
            if self.progress is not None:
                self.progress(done, len(names))
        return {key: stored[name] for key, name in names.items()}

    @property
    def _file(self) -> Path:
        return self.folder / "cells.jsonl"

    def _stored(self) -> dict[str, Cell]:
        stored = {}
        for line in self._file.read_bytes().splitlines() if self._file.exists() else ():
            try:
                entry = json.loads(line)
                if entry["format"] == FORMAT and isinstance(entry["cell"], dict):
                    stored[entry["name"]] = entry["cell"]
            except (ValueError, KeyError, TypeError, RecursionError):
                continue  # torn by a crash, so it is computed again
        return stored

    def _store(self, name: str, cell: Cell) -> None:
        try:
            with self._file.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps({"format": FORMAT, "name": name, "cell": cell}))
        except OSError as error:
            raise StorageError.writing(self._file, error) from error


@lru_cache(maxsize=4)
def _load(source: str, settings: str) -> Problem:
    return catalog.load_with(source, None, json.loads(settings))


def summary(result: Result) -> Cell:
    """What most cells keep of a run."""
    names = ("objective", "status", "seconds", "evaluations", "replications", "solution", "values")
    return {name: getattr(result, name) for name in names}


def course(result: Result) -> Cell:
    """What was expected and what was simulated, by iteration."""
    steps = [each for each in result.history if each.estimate is not None or each.iteration == 0]
    return {
        "iterations": len(steps),
        "expected": [each.estimate for each in steps],
        "simulated": [each.objective for each in steps],
    }


def stopped(cell: Cell) -> bool:
    """Whether a limit ended the run."""
    return bool(cell["status"].endswith("_limit"))


def mark(cell: Cell) -> str:
    return LIMITED * stopped(cell)


def shown(cell: Cell, key: str = "objective", form: str = ".2f") -> str:
    return f"{cell[key]:{form}}{mark(cell)}"
