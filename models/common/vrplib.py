"""VRPLIB files, for the routing models.

The package vrplib drops the node numbers unread, and knows two of the nine layouts of a matrix.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from sid import InputError, SidWarning
from sid.instances.limits import check_cells, check_sites
from sid.models.common.arrays import Vector
from sid.models.common.lines import Line, lines_of

OWN_MODEL = (
    "To keep that in the problem, state it as a model of your own: "
    "see docs/how-to/state-a-problem.md."
)
ROUNDINGS: dict[str, Callable[[Vector], Vector]] = {
    "EUC_2D": lambda distances: np.floor(distances + 0.5),
    "CEIL_2D": np.ceil,
    "FLOOR_2D": np.floor,
}
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}
_COMMON = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "NODE_COORD_TYPE"),
    *("DISPLAY_DATA_TYPE", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION"),
    *("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"),
)
_PLAIN_TYPES = re.compile(r"(A|D|MD)?C?VRP(SD)?|A?TSP|MTSP")
_ENTRY = re.compile(
    r"^[ \t]*(?:(\w{1,60}_SECTION)\b[ \t]*:?|(EOF)[ \t]*$|([a-z]\w{0,60})[ \t]*:(.*))",
    re.MULTILINE | re.IGNORECASE,
)
_DIMENSION = re.compile(r"^[ \t]*DIMENSION[ \t]*:", re.MULTILINE | re.IGNORECASE)
_SOLOMON = re.compile(r"^[ \t]*CUST\s+NO\.?\s+XCOORD.{0,80}READY", re.MULTILINE | re.IGNORECASE)
_MOST_ENTRIES = 1000


def is_vrplib(start: str) -> bool:
    return bool(_DIMENSION.search(start))


def refuse_solomon(path: Path, start: str) -> None:
    if _SOLOMON.search(start):
        raise InputError(
            f"{path.name} is in Solomon's format, for routing with time windows. This model has "
            f"no time windows, so its plans would break them. {OWN_MODEL}"
        )


class Vrplib:
    """The keys and sections of one file, by their names in capitals. Nodes go by index from 0."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.entries: dict[str, Line] = {}
        self._bodies: dict[str, str] = {}
        marks = list(islice(_ENTRY.finditer(text), _MOST_ENTRIES))
        if not any(mark[1] for mark in marks):
            raise InputError(
                f"{path.name} cannot be read as VRPLIB. It needs lines of KEY : VALUE, and then "
                "sections such as NODE_COORD_SECTION."
            )
        self._name_stray_lines(text[: marks[0].start()], 1)
        number = 1 + text.count("\n", 0, marks[0].start())
        for mark, end in zip(marks, [*(each.start() for each in marks[1:]), None], strict=True):
            name, body = (mark[1] or mark[2] or mark[3]).upper(), text[mark.end() : end]
            line = Line(path, number, (mark[4] or "").split())
            if name in self and name not in ("COMMENT", "EOF"):
                raise line.error(f"{name} is given twice. Give one instance a file, and it once.")
            if name != "EOF":
                self.entries.setdefault(name, line)
            if mark[1]:
                self._bodies[name] = body
            else:
                self._name_stray_lines(body, number)
            number += body.count("\n")
        if not _PLAIN_TYPES.fullmatch(kind := self.word("TYPE", "CVRP")):
            self.warn("TYPE", f"TYPE is {kind}, but the model plans closed tours with capacities.")

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def others(self, known: Collection[str] = ()) -> list[str]:
        """The entries that are neither `known` nor common to all routing models."""
        return [name for name in self.entries if name not in (*_COMMON, *known)]

    def refusal(self, name: str) -> InputError:
        what = f"time windows ({name})" if name.startswith("TIME_WINDOW") else name
        return InputError(
            f"{self.path.name} has {what}, which this model would not respect. {OWN_MODEL}"
        )

    def warn(self, name: str, message: str) -> None:
        SidWarning.emit(f"{self.entries[name].place}: {message}")

    def word(self, key: str, default: str = "") -> str:
        return "".join(self.entries[key].words[:1])[:40].upper() if key in self else default

    def amount(self, key: str, default: float) -> float:
        if key not in self:
            return default
        if len((line := self.entries[key]).words) != 1:
            raise line.error(f'{key} "{line.text[:40]}" must be one number. Correct it.')
        return line.amount(0)

    def require(self, section: str) -> None:
        if section not in self._bodies:
            raise InputError(f"{self.path.name} has no {section}. Add it.")

    def rows(self, section: str) -> Iterator[Line]:
        self.require(section)
        return lines_of(self.path, self._bodies[section], self.entries[section].number)

    @cached_property
    def size(self) -> int:
        if "DIMENSION" in self:
            size = self.entries["DIMENSION"].whole(0)
        else:
            size = sum(1 for _ in self.rows("DEMAND_SECTION"))
        check_sites(self.path, size)
        if size < 2:
            raise InputError(f"{self.path.name} needs a DIMENSION of 2 or more, with the depot.")
        return size

    @cached_property
    def ids(self) -> list[str]:
        """A matrix knows the nodes by number. Otherwise they may have any labels."""
        if "EDGE_WEIGHT_SECTION" in self:
            return [str(node + 1) for node in range(self.size)]
        return [row.words[0] for row in self._listed("NODE_COORD_SECTION")]

    def by_node(self, section: str) -> Vector:
        """The one amount that a section gives for each node, or zeros without the section."""
        if section not in self:
            return np.zeros(self.size)
        return np.array([row.amount(1) for row in self._in_order(section, 2, "one value")])

    def positions(self) -> Vector | None:
        for section in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"):
            if section in self:
                rows = self._in_order(section, 3, "its x and y")
                return np.array([[row.value(1), row.value(2)] for row in rows])
        return None

    def depots(self) -> list[int]:
        """The first node, unless the file names others."""
        rows = self.rows("DEPOT_SECTION") if "DEPOT_SECTION" in self else ()
        named = {word for row in rows for word in row.words} - {"-1"}
        if not named <= set(self.ids):
            raise self.entries["DEPOT_SECTION"].error(
                "DEPOT_SECTION must name nodes of the file, and then -1. Correct it."
            )
        return [node for node, name in enumerate(self.ids) if name in named] or [0]

    @cached_property
    def metric(self) -> str:
        """EXPLICIT, or one of `ROUNDINGS`."""
        explicit = "EDGE_WEIGHT_SECTION" in self
        kind = self.word("EDGE_WEIGHT_TYPE", "EXPLICIT" if explicit else "EUC_2D")
        if explicit and kind != "EXPLICIT":
            raise self.entries["EDGE_WEIGHT_TYPE"].error(
                f"EDGE_WEIGHT_TYPE is {kind}, but there is an EDGE_WEIGHT_SECTION too. If that "
                "holds the distances, set the type to EXPLICIT."
            )
        if kind not in ("EXPLICIT", *ROUNDINGS):
            raise self.entries["EDGE_WEIGHT_TYPE"].error(
                f"EDGE_WEIGHT_TYPE is {kind}, but only {', '.join(ROUNDINGS)} and EXPLICIT are "
                "read. Work out its distances, and give them as an EXPLICIT matrix."
            )
        return kind

    def distances(self) -> Vector:
        """Before any rounding."""
        if self.metric != "EXPLICIT":
            self.require("NODE_COORD_SECTION")
            return cdist(self.positions(), self.positions())
        size, layout = self.size, self.word("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
        check_cells(self.path, size * size)
        if layout not in ("FULL_MATRIX", *_TRIANGLES):
            fault = InputError.unknown("EDGE_WEIGHT_FORMAT", layout, ("FULL_MATRIX", *_TRIANGLES))
            raise self.entries["EDGE_WEIGHT_FORMAT"].error(str(fault))
        if layout == "FULL_MATRIX":
            matrix = self._weights(size * size, layout).reshape(size, size)
        else:
            indices, offset = _TRIANGLES[layout]
            matrix, triangle = np.zeros((size, size)), indices(size, offset)
            matrix[triangle] = matrix.T[triangle] = self._weights(len(triangle[0]), layout)
        np.fill_diagonal(matrix, 0.0)
        if matrix.min() < 0:
            raise self.entries["EDGE_WEIGHT_SECTION"].error(
                "EDGE_WEIGHT_SECTION must hold a distance from 0 up for each pair. Correct it."
            )
        return matrix

    def _weights(self, count: int, layout: str) -> Vector:
        rows = self.rows("EDGE_WEIGHT_SECTION")
        values = (row.value(index) for row in rows for index in range(len(row.words)))
        weights = np.fromiter(islice(values, count + 1), float)
        if len(weights) != count:
            raise self.entries["EDGE_WEIGHT_SECTION"].error(
                f"a {layout} of {self.size:,} nodes has {count:,} numbers, but the section holds "
                f"{'more' if len(weights) > count else len(weights)}. Check DIMENSION and "
                "EDGE_WEIGHT_FORMAT."
            )
        return weights

    def _listed(self, section: str) -> list[Line]:
        rows = list(islice(self.rows(section), self.size + 1))
        if len(rows) != self.size:
            count = len(rows) if len(rows) < self.size else sum(1 for _ in self.rows(section))
            raise self.entries[section].error(
                f"{section} lists {count} nodes, not {self.size}. List each of them once. "
                "DIMENSION counts the depot."
            )
        return rows

    def _in_order(self, section: str, length: int, content: str) -> list[Line]:
        known, found = set(self.ids), dict[str, Line]()
        for row in self._listed(section):
            row.check_length(length, f"a node and {content}")
            if (node := row.words[0]) not in known or found.setdefault(node, row) is not row:
                fault = "is listed twice" if node in known else "is not one of the file's nodes"
                raise row.error(f"node {node[:40]} {fault}. List each of them once.")
        return [found[node] for node in self.ids]

    def _name_stray_lines(self, text: str, first: int) -> None:
        for line in islice(lines_of(self.path, text, first), 1):
            SidWarning.emit(
                f'{line.place}: "{line.text[:60]}" is in no section, and is not used. If it is a '
                "key, write it as KEY : VALUE."
            )
