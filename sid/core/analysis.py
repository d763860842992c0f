"""Risk analysis: the elite's outcomes beyond their means."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, get_args

from sid.core import statistics
from sid.core.errors import InputError
from sid.core.oracle import is_number
from sid.core.risk import CVaR, Quantile
from sid.core.shapes import Vector
from sid.core.text import number

Criterion = Literal["mean", "spread", "quantile", "cvar", "probability"]


class RiskAnalysis:
    """What `result.risk()` returns, the outcomes of the best points beyond their means.

    It prints as a table. Row 0 is the winner, on its fresh replications. The others are on the
    search's replications, which may flatter them.

    rows: a dict for each point of `result.elite`.
        "mean": the mean of the objective.
        "spread": its standard deviation.
        "quantile": its quantile at the level asked for, on the bad side.
        "cvar": the mean of the outcomes beyond that.
        "probability": of an objective no worse than the limit, if one was given.
        "replications": the size of the sample.
    """

    def __init__(
        self, samples: Sequence[Vector], sign: int, level: float = 0.95, limit: float | None = None
    ) -> None:
        if limit is not None and not is_number(limit):
            raise InputError(f"limit must be a finite number, not {limit!r}.")
        self.level, self.limit, self._sign = level, limit, sign
        self.rows = [self._profile(sample) for sample in samples]

    def _profile(self, sample: Vector) -> dict[str, float]:
        sign, costs = self._sign, self._sign * sample
        row = {
            "mean": float(sample.mean()),
            "spread": float(sample.std(ddof=len(sample) > 1)),
            "quantile": sign * statistics.statistic(costs, Quantile(self.level)) + 0.0,
            "cvar": sign * statistics.statistic(costs, CVaR(self.level)) + 0.0,
        }
        if self.limit is not None:
            row["probability"] = float((costs <= sign * self.limit).mean())
        return row | {"replications": len(sample)}

    def choose(self, by: Criterion) -> int:
        """Return the place of the row that is best in the criterion `by`. The mean breaks ties."""
        if by not in get_args(Criterion):
            raise InputError.unknown("criterion", by, get_args(Criterion))
        if by == "probability" and self.limit is None:
            raise InputError("A choice by probability needs a limit, such as a deadline.")
        side = {"spread": 1, "probability": -1}.get(by, self._sign)
        ranks = [(side * row[by], self._sign * row["mean"]) for row in self.rows]
        return ranks.index(min(ranks))

    def __str__(self) -> str:
        place = self.level if self._sign > 0 else 1 - self.level
        titles = {
            "quantile": f"quantile {place:g}",
            "cvar": f"worst {100 - 100 * self.level:g} % mean",
        }
        if self.limit is not None:
            titles["probability"] = f"P({'<=' if self._sign > 0 else '>='} {self.limit:g})"
        lines = [["elite", *(titles.get(key, key) for key in self.rows[0])]]
        lines += [[str(k), *map(number, row.values())] for k, row in enumerate(self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)

    __repr__ = __str__
