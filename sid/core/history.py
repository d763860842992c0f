"""The record of every iterate of a run."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from sid.core.errors import import_extra
from sid.core.text import spreadsheet_text


class Nonzeros(dict[str, float]):
    """Variables' values by name. Those left out are 0."""

    def __missing__(self, name: str) -> float:
        return 0


@dataclass(slots=True)
class Iterate:
    """One point that a method proposed. Its figures are in the sense of your own objective.

    iteration: its place in the history.
    point: the variables' values by name, with zeros left out, or the point of a search space.
    objective: as the search simulated it, or None if the point is infeasible.
    oracle_values: each oracle's value, by name.
    theta: what the master expected of the oracles together, if the method has such a figure.
    estimate: what the master, or the theoretical model, expected of the whole objective.
    best, bound, gap: the best objective, the proven bound and their gap so far.
    cuts: how many cuts were made from this point.
    evaluations, replications, seconds: the effort of the run so far.
    master_seconds, oracle_seconds, relaxation_seconds: the time spent on each since the iterate
        before.
    """

    iteration: int
    point: Any
    objective: float | None
    oracle_values: dict[str, float | None]
    theta: float | None
    estimate: float | None
    best: float | None
    bound: float | None
    gap: float | None
    cuts: int
    evaluations: int
    replications: int
    seconds: float
    master_seconds: float
    oracle_seconds: float
    relaxation_seconds: float


class History(list[Iterate]):
    """A list with an `Iterate` for each point that a run recorded."""

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield each iterate as a flat dict, with an entry for each oracle."""
        names = [f.name for f in fields(Iterate) if f.name not in ("point", "oracle_values")]
        for iterate in self:
            row = {name: getattr(iterate, name) for name in names}
            row |= {f"oracle:{name}": value for name, value in iterate.oracle_values.items()}
            yield row | {"point": _point_text(iterate.point)}

    def to_csv(self, path: str | Path) -> None:
        """Write the `rows` to the CSV file `path`."""
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            for number, row in enumerate(self.rows()):
                if number == 0:
                    writer.writerow(row)
                writer.writerow(map(spreadsheet_text, row.values()))

    def to_frame(self) -> Any:
        """Return the `rows` as a pandas DataFrame. It needs the extra `frames`."""
        return import_extra("pandas", "frames", "A data frame").DataFrame(self.rows())

    def __repr__(self) -> str:
        return f"<History of {len(self)} iterates>"


def _point_text(point: Any) -> str:
    if isinstance(point, Mapping):
        return "; ".join(f"{name}={value:.12g}" for name, value in point.items())
    return str(point)
