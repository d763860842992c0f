"""A table of text, for terminals, Markdown, spreadsheets and LaTeX."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sid.core.text import aligned, spreadsheet_text

_LATEX = {
    **{each: "\\" + each for each in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    "“": "``",
    "”": "''",
    "†": r"\dag{}",
    "©": r"\copyright{}",
    "α": r"$\alpha$",
    "ε": r"$\varepsilon$",
    "θ": r"$\theta$",
    "Δ": r"$\Delta$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "≥": r"$\geq$",
}
_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?( %)?")


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""

    @classmethod
    def of(
        cls,
        title: str,
        keys: Iterable[tuple[Any, ...]],
        columns: Mapping[str, Callable[..., object]],
        note: str = "",
    ) -> Table:
        """A row for each key. columns: by heading, a function of the key's parts."""
        rows = [[str(entry(*key)) for entry in columns.values()] for key in keys]
        return cls(title, list(columns), rows, note)

    def __str__(self) -> str:
        body = aligned([self.columns, *self.rows])
        return "\n".join([self.title, *body, self.note]).strip()

    def markdown(self) -> str:
        head, *body = (list(map(markdown_text, line)) for line in (self.columns, *self.rows))
        lines = (f"| {' | '.join(line)} |" for line in (head, ["---"] * len(head), *body))
        parts = f"**{markdown_text(self.title)}**", "\n".join(lines), markdown_text(self.note)
        return "\n\n".join(filter(None, parts))

    def csv(self) -> str:
        text = io.StringIO()
        for line in (self.columns, *self.rows):
            csv.writer(text).writerow(
                cell if _NUMBER.fullmatch(cell) else spreadsheet_text(cell) for cell in line
            )
        return text.getvalue()

    def latex(self) -> str:
        head, *body = (" & ".join(map(latex_text, r)) + r" \\" for r in (self.columns, *self.rows))
        return "\n".join(
            [
                r"\begin{table}[htbp]\centering",
                rf"\caption{{{latex_text(f'{self.title}. {self.note}'.strip())}}}",
                r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
                rf"\begin{{tabular}}{{l{'r' * (len(self.columns) - 1)}}}",
                *(r"\hline", head, r"\hline", *body, r"\hline"),
                r"\end{tabular}}",
                r"\end{table}",
            ]
        )


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in text)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*|<\[\]$]|&(?=\w+;|#)|\b_|_\b", r"\\\g<0>", " ".join(text.splitlines()))


def percent(share: float, digits: int = 2) -> str:
    return f"{round(100 * share, digits) + 0.0:+.{digits}f} %"
