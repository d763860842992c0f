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
    """Run the experiments of a source paper, and return the path of the Markdown page about them.

    It also writes the tables as CSV and LaTeX, and the figures. See docs/how-to/reproduce.md.

    name: the study. `sid reproduce --list` gives the names.
    budget: how much to compute.
        "quick": takes minutes.
        "paper": has the published limits, or the largest that fit into two hours.
        "tiny": takes seconds, and only tries the set-up.
    out: the folder, by default reproduced/NAME. Runs that it holds are not made again.
    solver: as in `solve`.
    workers: the number of local processes. Timed runs need a core each.
    model: settings of the study's model, as in a config's `[model]`.
    progress: a function to call with the number of cells finished, and the number of all cells of
        the present step. A cell is one run, or the runs of one row of a table.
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
