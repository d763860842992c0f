"""The plans that trade the objective against one output."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from sid.core import drawing
from sid.core.errors import import_extra
from sid.core.estimates import Estimate, flattened
from sid.core.result import Result, Status, effort
from sid.core.safety import printable
from sid.core.text import aligned, number, plain

Better = Literal["lower", "higher"]
MOST_VARIABLES = 12
"""That a table shows, of those that differ between the points."""


@dataclass(repr=False)
class Frontier(Sequence[Result]):
    """What `sid.frontier` returns, a sequence with a `Result` for each plan.

    It runs from the best objective to the best output, and prints as a table.

    status: as in a `Result`, for the whole frontier.
    output: the name of the output.
    better: whether a "lower" or a "higher" output is wanted.
    sense: whether to "minimise" or to "maximise" the objective.
    results: the plans, as a list.
    levels: an `Estimate` of the output for each plan. Of a vector, it is the worst element's.
    tried: the output and the objective of the feasible plans that were simulated, up to the last
        2,000.
    evaluations, replications, reused, seconds, notes: as in a `Result`, for the whole frontier.
    """

    status: Status
    output: str
    better: Better
    sense: Literal["minimise", "maximise"]
    results: list[Result] = field(default_factory=list)
    levels: list[Estimate] = field(default_factory=list)
    tried: list[tuple[float, float]] = field(default_factory=list)
    evaluations: int = 0
    replications: int = 0
    reused: int = 0
    seconds: float = 0.0
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, place: Any) -> Any:
        return self.results[place]

    def plot(self) -> Any:
        """Return a Matplotlib figure of the curve, among the other plans that were tried."""
        return drawing.artist().plot(self)

    def _repr_html_(self) -> str:
        return str(drawing.artist().fragment(self))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield a dict for each plan, with its objective, its outputs and its variables.

        Under noise, the ends of a figure's interval are `NAME low` and `NAME high`.
        """
        for result, level in zip(self.results, self.levels, strict=True):
            figures = {"objective": Estimate(result.objective, result.interval)}
            for name, each in [(self.output, level), *flattened(result.outputs).items()]:
                figures.setdefault("output objective" if name == "objective" else name, each)
            row: dict[str, Any] = {}
            for name, each in figures.items():
                row[name] = each.mean
                if each.interval is not None:
                    row[f"{name} low"], row[f"{name} high"] = each.interval
            yield row | {f"{k} (variable)" if k in row else k: v for k, v in result.values.items()}

    def to_frame(self) -> Any:
        """Return the `rows` as a pandas DataFrame. It needs the extra `frames`."""
        return import_extra("pandas", "frames", "A data frame").DataFrame(self.rows())

    def to_dict(self) -> dict[str, Any]:
        """Return every field, in JSON's types."""
        own = {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.name != "results"}
        return own | {"results": [result.to_dict() for result in self.results]}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Frontier:
        frontier = cls(**stored)
        frontier.results = [Result.from_dict(each) for each in stored["results"]]
        frontier.levels = [Estimate.from_dict(each) for each in stored["levels"]]
        frontier.tried = [(float(level), float(objective)) for level, objective in stored["tried"]]
        return frontier

    def facts(self) -> dict[str, str]:
        """Return the first lines of the printed summary, as text by label."""
        return {
            "status": self.status,
            "trade-off": f"the objective (to {self.sense}) against {self.output} "
            f"({self.better} is better)",
            "effort": effort(self.evaluations, self.replications, self.reused, self.seconds),
        }

    def _table(self) -> list[list[str]]:
        """With a header. The rate is what a unit of the output costs, from the point before."""
        values = [result.values for result in self.results]
        varying = [
            k for k in (values[0] if values else ()) if any(v[k] != values[0][k] for v in values)
        ]
        if len(values) == 1:
            varying = [name for name, value in values[0].items() if value]
        shown = varying if len(varying) <= MOST_VARIABLES else []
        rows = [["point", "objective", self.output, "cost of a unit", *shown]]
        for k, (result, level) in enumerate(zip(self.results, self.levels, strict=True)):
            cost = (result.objective or 0) - (self.results[k - 1].objective or 0)
            rate = abs(cost / (level.mean - self.levels[k - 1].mean)) if k else None
            figures = Estimate(result.objective, result.interval), level
            decisions = (f"{number(result.values[name]):.60}" for name in shown)
            rate_text = "" if rate is None else number(float(f"{rate:.3g}"))
            rows.append([str(k), *map(str, figures), rate_text, *decisions])
        return rows

    def __str__(self) -> str:
        facts = aligned([list(pair) for pair in self.facts().items()])
        table = aligned(self._table()) if self.results else ["No feasible point was found."]
        return printable("\n".join([*facts, "", *table, *(f"note: {note}" for note in self.notes)]))

    def __repr__(self) -> str:
        return f"<Frontier {self.status}, {len(self)} points against {self.output!r}>"
