"""A look at an MPS or LP file before HiGHS reads it, for what HiGHS would miss in silence."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sid.core.errors import InputError

CURE = "Correct or remove it, or build the model in Pyomo or gurobipy"

_SECTIONS = {"NAME", "OBJSENSE", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_QUADRATIC = {"QUADOBJ", "QMATRIX", "QSECTION"}
_UNREAD = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "QCMATRIX": "a quadratic constraint",
    "CSECTION": "a cone",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise-linear objective",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
    "SCENARIOS": "scenarios",
    "OBJNAME": "a choice among objectives",
}
_LP_UNREAD = re.compile(
    r"^[ \t]*(?:m\w+[ \t]+)?(multi-objectives|lazy constraints|user cuts|pwlobj|scenario(?= \w+$)|"
    r"general constraints?|gencons)\b(?![ \t]*[:<>=+-])",
    re.IGNORECASE | re.MULTILINE,
)
_SUBSCRIPT = re.compile(r"(?<=[^\s:+*-])\[[^\s\[\]]*\]")
"""As in Gurobi's x[1,2]. To HiGHS, a bracket begins a quadratic term."""
_MASK = re.compile(r"_sid(\d+)_")


@dataclass
class Prepared:
    """text: for HiGHS. maximise, integers: what the file says, but HiGHS may overlook."""

    text: str
    maximise: bool = False
    integers: set[str] = field(default_factory=set)
    masked: list[str] = field(default_factory=list)

    def restored(self, text: str) -> str:
        """With the file's own names."""
        return _MASK.sub(lambda mask: self.masked[int(mask[1])], text) if self.masked else text


def suffix_of(path: Path) -> str | None:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    return suffix if suffix in (".mps", ".lp") else None


def of_lp(file: str, text: str) -> Prepared:
    if found := _LP_UNREAD.search(text):
        raise _refusal(file, text.count("\n", 0, found.start()) + 1, f'the section "{found[1]}"')
    numbers: dict[str, int] = {}
    text = _SUBSCRIPT.sub(lambda own: f"_sid{numbers.setdefault(own[0], len(numbers))}_", text)
    return Prepared(text, masked=list(numbers))


def of_mps(file: str, text: str) -> Prepared:
    # PuLP states the sense only in a comment.
    prepared = Prepared(text, maximise=text.upper().startswith("*SENSE:MAX"))
    objectives, marked = 0, False
    sets: dict[str, str] = {}
    rows: set[str] = set()
    for number, section, words in _mps_lines(file, text):
        if section == "OBJSENSE":
            if words[0][:3].upper() not in ("MIN", "MAX"):
                raise _refusal(file, number, f"the sense {words[0]}")
            prepared.maximise = words[0].upper().startswith("MAX")
        elif section == "ROWS":
            rows.update(words[1:])
            if (objectives := objectives + (words[0] == "N")) > 1:
                raise _refusal(file, number, f"a second objective or free row, {words[-1]},")
        elif section == "COLUMNS" and "'MARKER'" in words:
            if words[-1] not in ("'INTORG'", "'INTEND'"):
                raise _refusal(file, number, f"the marker {words[-1]}")
            marked = words[-1] == "'INTORG'"
        elif section == "COLUMNS" and marked and len(words) % 2 and words[1] in rows:
            prepared.integers.add(words[0])  # HiGHS forgets the marker of a semi-continuous one
        elif section in ("RHS", "RANGES"):
            named = len(words) % 2 and words[0] not in rows
            if named and sets.setdefault(section, words[0]) != words[0]:
                raise _refusal(file, number, f"a second set of {section}, {words[0]},")
    return prepared


def _mps_lines(file: str, text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each line of data, with its number and its section."""
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if not (words := line.split()) or line.startswith("*"):
            continue
        keyword = words[0].upper()
        if section == "ENDATA":
            raise _refusal(file, number, "what follows ENDATA")
        may_be_header = len(words) == 1 or not line[0].isspace()
        if may_be_header and keyword in _UNREAD and len(words) <= 2:
            raise _refusal(file, number, f"the section {keyword} ({_UNREAD[keyword]})")
        if may_be_header and keyword in _SECTIONS | _QUADRATIC and (len(words) <= 2 or not section):
            section = keyword
            if keyword == "OBJSENSE" and words[1:]:
                yield number, section, words[1:]
        elif len(words) == 1 and section not in ("NAME", "OBJSENSE") and not line[0].isspace():
            raise _refusal(file, number, f"the section {words[0]:.40}")
        else:
            yield number, section, words


def _refusal(file: str, line: int, what: str) -> InputError:
    return InputError(f"{file}, line {line}: {what} cannot be read from a file. {CURE}.")
