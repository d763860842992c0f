"""The sections and lines of a file in the style of MPS, in free or fixed format."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

from sid import InputError
from sid.instances.table import read_text

T = TypeVar("T")

_HEADERS = {
    *("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"),
    *("SOS", "QSECTION", "QCMATRIX", "CSECTION", "TIME", "PERIODS"),
    *("STOCH", "SCENARIOS", "INDEP", "BLOCKS", "NODES", "DISTRIB", "CHANCE", "ICC", "ROBUST"),
}
"""In free format, data may begin in the first column too. These words, and any alone, do not."""
SENSES = {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
SENSES |= {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_FIXED_WIDTH = 61


class LineError(InputError):
    number = 0


class Line(NamedTuple):
    file: str
    number: int
    words: list[str]

    @property
    def keyword(self) -> str:
        return self.words[0].upper()

    def error(self, text: str) -> LineError:
        error = LineError(f"{self.file}, line {self.number}: {text}")
        error.number = self.number
        return error

    def expect(self, form: str, *counts: int) -> None:
        if len(self.words) not in counts:
            raise self.error(f'"{" ".join(self.words):.70}" cannot be read. Write {form}.')

    def value(self, word: str, *, finite: bool = True) -> float:
        """MPS writes infinity as a huge number, and Fortran an exponent with D."""
        try:
            value = float(word.lower().replace("d", "e"))
        except ValueError:
            value = math.nan
        if math.isnan(value) or (finite and abs(value) >= 1e20):
            raise self.error(f'"{word:.40}" is not a {"finite " * finite}number. Correct it.')
        return value if abs(value) < 1e20 else math.copysign(math.inf, value)

    def find(self, kind: str, name: str, known: Mapping[str, T]) -> T:
        if name not in known:
            raise self.error(f'there is no {kind} "{name:.40}". Check its spelling.')
        return known[name]


class Section(NamedTuple):
    header: Line
    lines: list[Line]

    def unknown(self, known: str) -> LineError:
        return self.header.error(
            f"the section {self.header.words[0]:.40} is not supported. Use only {known}."
        )


def parsed(path: Path, parse: Callable[[list[Section]], T]) -> T:
    """Parse the file in free format or, if only that works, in fixed: its names may hold spaces."""
    texts = [
        (number, text.rstrip())
        for number, text in enumerate(read_text(path).split("\n"), 1)
        if text.strip() and not text.lstrip().startswith("*")
    ]
    try:
        return parse(_sections(path.name, texts, str.split))
    except LineError as free:
        if not all(_fixed(text) for _, text in texts if text[0].isspace()):
            raise
        try:
            return parse(_sections(path.name, texts, lambda text: _fixed(text) or text.split()))
        except LineError as fixed:
            raise max(free, fixed, key=lambda error: error.number) from None


def pairs(words: list[str]) -> Iterator[tuple[str, str]]:
    return zip(words[::2], words[1::2], strict=True)


def _fixed(text: str) -> list[str]:
    found = _FIXED.fullmatch(text.ljust(_FIXED_WIDTH))
    return [field.strip() for field in found.groups() if field.strip()] if found else []


def _sections(
    file: str, texts: list[tuple[int, str]], split: Callable[[str], list[str]]
) -> list[Section]:
    sections: list[Section] = []
    for place, (number, text) in enumerate(texts, 1):
        line = Line(file, number, split(text))
        if text[0].isspace() or not _is_header(line):
            if not sections:
                raise line.error("this comes before any section. Begin a comment with *.")
            sections[-1].lines.append(line)
        elif line.keyword != "ENDATA":
            sections.append(Section(line, []))
        elif place < len(texts):
            raise Line(file, texts[place][0], []).error("this follows ENDATA. Remove it.")
        elif sections:
            return sections
    last = Line(file, texts[-1][0] if texts else 1, [])
    raise last.error("the file ends without its data or ENDATA. Check that it is complete.")


def _is_header(line: Line) -> bool:
    if len(line.words) == 1:
        return line.keyword not in SENSES
    names_a_set = line.keyword in ("RHS", "RANGES") and len(line.words) > 2
    return line.keyword in _HEADERS and not names_a_set
