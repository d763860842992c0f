"""Running a study by name, and writing what it found."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

from sid.core.errors import InputError
from sid.engine.settings import RunSettings
from sid.experiments import page
from sid.experiments.lab import Effort, Lab
from sid.experiments.studies import STUDIES
from sid.report.files import make_folder
from sid.solvers import Solver


def reproduce(
    name: str,
    *,
    budget: Effort = "quick",
    out: str | Path | None = None,
    solver: str | Solver = "highs",
    workers: int = 1,
    model: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Run a paper's study; write Markdown, CSV, LaTeX and figures; return the Markdown file.

    budget: "quick" takes minutes, "paper" has the published limits or the largest that fit into
        two hours, and "tiny" only tries it out.
    out: the folder, by default reproduced/NAME. Cells that it holds are not computed again.
    model: settings of the study's model, as in a config's `[model]`.
    progress: called with the number of cells finished, and of all cells of a step.
    """
    if name not in STUDIES:
        raise InputError.unknown("study", name, STUDIES)
    if budget not in get_args(Effort):
        raise InputError.unknown("budget", budget, get_args(Effort))
    RunSettings(workers=workers)
    solver = Solver(solver) if isinstance(solver, str) else solver
    solver.open()
    folder = Path("reproduced", name) if out is None else Path(out)
    make_folder(folder)
    lab = Lab(folder, budget, solver, workers, dict(model or {}), progress)
    study = import_module(f"sid.experiments.studies.{name.replace('-', '_')}")
    return page.write(name, study.run(lab), lab)
