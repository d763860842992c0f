"""What simulation says of one plan: its objective and outputs, and how it compares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sid.core.safety import printable
from sid.core.text import aligned, number, plain, with_interval

MOST_ELEMENTS = 6
"""A longer vector is summed up by its range."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A simulated figure, with its uncertainty.

    mean: a number, or an array for a vector output.
    interval: the low and the high end of its 95 % confidence interval, each in the shape of `mean`.
        It is None without noise.
    labels: the names of a vector's elements, if the oracle gave any.
    """

    mean: Any
    interval: tuple[Any, Any] | None = None
    labels: list[str] | None = None

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Estimate:
        def read(value: Any) -> Any:
            return value if isinstance(value, int | float) else np.array(value, dtype=float)

        ends = stored["interval"]
        return cls(read(stored["mean"]), ends and (read(ends[0]), read(ends[1])), stored["labels"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and plain(self) == plain(other)

    def __str__(self) -> str:
        if np.ndim(self.mean) and np.size(self.mean) > MOST_ELEMENTS:
            low, high = (number(float(end(self.mean))) for end in (np.nanmin, np.nanmax))
            return f"{np.size(self.mean)} values from {low} to {high}"
        if np.ndim(self.mean):
            return "; ".join(str(each) for _, each in self.elements(""))
        if self.interval is None or not self.interval[0] < self.interval[1]:
            return number(self.mean)
        return with_interval(self.mean, self.interval)

    def elements(self, name: str) -> Iterator[tuple[str, Estimate]]:
        """Yield each element's estimate with a label made of `name`, such as `pressure[3]`."""
        if not np.ndim(self.mean):
            yield name, self
            return
        ends = self.interval and np.reshape(self.interval, (2, -1)).T.tolist()
        for k, mean in enumerate(np.ravel(self.mean).tolist()):
            label = self.labels[k] if self.labels else k
            yield f"{name}[{label}]", Estimate(mean, tuple(ends[k]) if ends else None)


@dataclass(frozen=True)
class Assessment:
    """One plan, simulated on replications that had no say in choosing it.

    objective: None if the plan could not be simulated.
    interval: the 95 % confidence interval of the objective, or None without noise.
    outputs: an `Estimate` of each named output and numeric measure.
    feasible: whether the plan keeps the constraints and, on these replications, the requirements.
    difference: an `Estimate` of its objective less the first plan's, on the same replications.
    notes: what else to know of this plan.
    too_close: it misses requirements, but so narrowly that each interval includes its limit. The
        plan may then be feasible after all.
    """

    objective: float | None
    interval: tuple[float, float] | None = None
    outputs: dict[str, Estimate] = field(default_factory=dict)
    feasible: bool = False
    difference: Estimate | None = None
    notes: list[str] = field(default_factory=list)
    too_close: bool = False

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Assessment:
        return cls(
            stored["objective"],
            stored["interval"] and tuple(stored["interval"]),
            {name: Estimate.from_dict(each) for name, each in stored["outputs"].items()},
            stored["feasible"],
            stored["difference"] and Estimate.from_dict(stored["difference"]),
            stored["notes"],
            stored.get("too_close", False),
        )


class Assessments(dict[Any, Assessment]):
    """What `sid.evaluate` returns, a dict of each plan's `Assessment` by its label.

    It prints as a table.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return the same in JSON's types."""
        return dict(plain(self))

    def __str__(self) -> str:
        plans, first = self.values(), next(iter(self))
        rows = [
            ["", *map(str, self)],
            ["feasible", *map(_feasible, plans)],
        ]
        totals = (None if p.objective is None else Estimate(p.objective, p.interval) for p in plans)
        rows.append(["objective", *map(_cell, totals)])
        if len(self) > 1:
            rows.append([f"less {first}", "", *(_cell(p.difference) for p in list(plans)[1:])])
        columns = [flattened(plan.outputs) for plan in plans]
        for name in dict.fromkeys(name for column in columns for name in column):
            rows.append([name, *(_cell(column.get(name)) for column in columns)])
        notes = (f"note: {label}: {note}" for label, plan in self.items() for note in plan.notes)
        return "\n".join([*aligned(rows), *map(printable, notes)])

    __repr__ = __str__


def flattened(outputs: Mapping[str, Estimate], most: int = MOST_ELEMENTS) -> dict[str, Estimate]:
    """With an entry for each element of a short vector."""
    flat: dict[str, Estimate] = {}
    for name, output in outputs.items():
        flat |= dict(output.elements(name)) if np.size(output.mean) <= most else {name: output}
    return flat


def _feasible(plan: Assessment) -> str:
    return "yes" if plan.feasible else "unclear" if plan.too_close else "no"


def _cell(estimate: Estimate | None) -> str:
    return "none" if estimate is None else str(estimate)
