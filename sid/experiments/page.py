"""A study's page in Markdown and LaTeX, with a CSV file for each table, and its figures."""

from __future__ import annotations

import json
import os
import platform
import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sid.core.safety import without_secrets
from sid.core.text import plain
from sid.evaluation.folder import versions
from sid.experiments.findings import WORDS, Claim, Findings
from sid.experiments.lab import LIMITED, Lab
from sid.experiments.studies import PAPERS, STUDIES
from sid.experiments.table import Table, latex_text, markdown_text
from sid.report.files import save

CAVEAT = (
    "Our instances follow its recipe where it gives one, but are not its own. So its conclusions "
    f"can be compared, and its digits cannot. {LIMITED} marks a run that a limit stopped."
)
NO_CAUSE = "No control run of this study has found the cause."
CAUSES = "Why a claim does not hold"
DIFFERENCES, COMMAND = "Differences and assumptions", "How this page was made"


def write(name: str, findings: Findings, lab: Lab) -> Path:
    """Return the Markdown file."""
    whole = _verdicts(findings.claims, lab)
    for place, table in enumerate([*findings.tables, whole], 1):
        save(lab.folder / f"{name}-table-{place}.csv", table.csv())
    # On a page, a cause is too long for a cell.
    verdicts = Table(whole.title, whole.columns[:-1], [row[:-1] for row in whole.rows])
    causes = [(claim, cause) for claim, *_, cause in whole.rows if cause]
    images = {caption: f"{name}-figure-{n}.png" for n, caption in enumerate(findings.figures, 1)}
    for caption, figure in findings.figures.items():
        figure.savefig(lab.folder / images[caption])
    title = STUDIES[name][0].upper() + STUDIES[name][1:]
    opening = f"The paper is {PAPERS[name]}. {CAVEAT}", findings.setup
    command, conditions = _command(name, lab), _conditions(lab)
    latex = [
        "% Needs \\usepackage{graphicx}.",
        rf"\section*{{{latex_text(title)}}}",
        *map(latex_text, opening),
        verdicts.latex(),
        *(rf"\emph{{{latex_text(claim)}.}} {latex_text(cause)}" for claim, cause in causes),
        *(table.latex() for table in findings.tables),
        *(
            rf"\begin{{figure}}[htbp]\includegraphics[width=\linewidth]{{{image}}}"
            rf"\caption{{{latex_text(caption)}}}\end{{figure}}"
            for caption, image in images.items()
        ),
        rf"\subsection*{{{DIFFERENCES}}}",
        *map(latex_text, findings.differences),
        rf"\subsection*{{{COMMAND}}}",
        rf"\texttt{{{latex_text(command).replace('--', '-{}-')}}}",
        latex_text(conditions),
    ]
    save(lab.folder / f"{name}.tex", "\n\n".join(latex) + "\n")
    markdown = [
        f"# {title}",
        *map(markdown_text, opening),
        "## Verdicts",
        verdicts.markdown(),
        *[f"## {CAUSES}"] * bool(causes),
        *(f"**{markdown_text(claim)}.** {markdown_text(cause)}" for claim, cause in causes),
        "## Tables and figures",
        *(table.markdown() for table in findings.tables),
        *(f"![{markdown_text(caption)}]({image})" for caption, image in images.items()),
        f"## {DIFFERENCES}",
        "\n".join(f"- {markdown_text(each)}" for each in findings.differences),
        f"## {COMMAND}",
        f"    {command}",
        markdown_text(conditions),
    ]
    return save(lab.folder / f"{name}.md", "\n\n".join(markdown) + "\n")


def _verdicts(claims: list[Claim], lab: Lab) -> Table:
    rows = []
    for statement, holds, evidence, cause in claims:
        verdict = None if holds is None or lab.budget == "tiny" else bool(holds)
        rows.append([statement, WORDS[verdict], evidence, (cause or NO_CAUSE) * (verdict is False)])
    return Table("The paper's conclusions", ["claim", "here", "evidence", "cause"], rows)


def _command(name: str, lab: Lab) -> str:
    solver, _ = without_secrets(lab.solver.model_dump(exclude_defaults=True, exclude={"name"}))
    words = ["sid", "reproduce", name, "--budget", lab.budget, "--solver", lab.solver.name]
    for assignment in _assignments({"model": plain(lab.model), "solver": solver}):
        words += ["--set", assignment]
    return shlex.join(words)


def _assignments(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """A file is given by its name alone, since the page may be published."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _assignments(value, f"{prefix}{key}.")
        else:
            shown = Path(value).name if isinstance(value, str) and os.path.exists(value) else value
            yield f"{prefix}{key}={json.dumps(shown, ensure_ascii=False)}"


def _conditions(lab: Lab) -> str:
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    return (
        f"It ran on {lab.workers} of {os.cpu_count()} cores of {platform.system()} on "
        f"{platform.machine()}. Versions: {software}."
    )
