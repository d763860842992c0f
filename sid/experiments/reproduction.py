"""Running a study by name, and writing what it found."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

from sid.core.errors import InputError
from sid.engine.settings import RunSettings
from sid.evaluation.folder import versions
from sid.experiments.lab import LIMITED, Effort, Findings, Lab
from sid.experiments.studies import STUDIES
from sid.experiments.table import Table, latex_text, markdown_text
from sid.report.files import make_folder, save
from sid.solvers import Solver

CAVEAT = (
    "Our instances follow the paper's recipe but are not its own, so its conclusions can be "
    f"compared, and its digits cannot. {LIMITED} marks a run that a limit stopped."
)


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

    budget: "quick" takes minutes, "paper" has the published limits, "tiny" only tries it out.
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
    return _write(name, study.run(lab), lab)


def _write(name: str, findings: Findings, lab: Lab) -> Path:
    verdicts = [
        [c.statement, "holds" if c.holds else "does not hold", c.evidence] for c in findings.claims
    ]
    tables = [
        *findings.tables,
        Table("The paper's conclusions", ["claim", "here", "evidence"], verdicts),
    ]
    for place, table in enumerate(tables, 1):
        save(lab.folder / f"{name}-table-{place}.csv", table.csv())
    images = {caption: f"{name}-figure-{n}.png" for n, caption in enumerate(findings.figures, 1)}
    for caption, figure in findings.figures.items():
        figure.savefig(lab.folder / images[caption])
    title, paragraphs = f"{name}: {STUDIES[name]}", (CAVEAT, findings.setup, _conditions(lab))
    latex = [
        "% Needs \\usepackage{graphicx}.",
        rf"\section*{{{latex_text(title)}}}",
        *map(latex_text, paragraphs),
        *(table.latex() for table in tables),
        *(
            rf"\begin{{figure}}[htbp]\includegraphics[width=\linewidth]{{{image}}}"
            rf"\caption{{{latex_text(caption)}}}\end{{figure}}"
            for caption, image in images.items()
        ),
    ]
    save(lab.folder / f"{name}.tex", "\n\n".join(latex) + "\n")
    markdown = [
        f"# {title}",
        *map(markdown_text, paragraphs),
        *(table.markdown() for table in tables),
        *(f"![{markdown_text(caption)}]({image})" for caption, image in images.items()),
    ]
    return save(lab.folder / f"{name}.md", "\n\n".join(markdown) + "\n")


def _conditions(lab: Lab) -> str:
    settings = "".join(
        f", model.{key} = {Path(value).name if os.path.exists(str(value)) else value}"
        for key, value in lab.model.items()
    )
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    return (
        f"Budget {lab.budget}, solver {lab.solver.name}, {lab.workers} of {os.cpu_count()} cores "
        f"of {platform.system()} on {platform.machine()}{settings}. Versions: {software}."
    )
