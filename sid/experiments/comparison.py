"""What a comparison of methods found: means, paired tests and progress."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from sid.core.text import number, plain
from sid.experiments.judge import Estimate
from sid.experiments.table import Table
from sid.experiments.trial import ACCOUNTS, CHECKPOINTS, Trial


@dataclass(frozen=True)
class Standing:
    """How one method did in a `Comparison`.

    method: its label.
    feasible: the number of its runs that ended at a feasible point.
    objective: the mean over those runs.
    interval: the 95 % confidence interval of that mean, which allows for both the seeds and the
        judging.
    behind: how much worse it is than the best method, over the seeds at which both are feasible.
    p_value: of a paired t-test of that difference, with Holm's correction. It is None with one
        seed.
    verdict: "best", "worse" (at the 5 % level), "tied", "untested" or "infeasible". With few seeds,
        a tie says little.
    """

    method: str
    feasible: int
    objective: float | None
    interval: tuple[float, float] | None
    behind: float | None
    p_value: float | None
    verdict: str


@dataclass(repr=False)
class Comparison:
    """What `compare` returns. It prints as two tables.

    trials: by each method's label, a `Trial` for each seed.
    sense: "minimise" or "maximise".
    limits: the limits that every run had, by their keywords in `solve`.
    """

    trials: dict[str, list[Trial]]
    sense: str
    limits: dict[str, float]

    @cached_property
    def standings(self) -> list[Standing]:
        """A `Standing` for each method, ranked by its number of feasible runs, then by its mean."""
        sign = 1 if self.sense == "minimise" else -1
        found = {
            name: {seed: np.array(t.outcomes) for seed, t in enumerate(runs) if t.outcomes}
            for name, runs in self.trials.items()
        }
        means = {name: Estimate.of(list(each.values())) for name, each in found.items() if each}
        ranked = sorted(means, key=lambda name: (-len(found[name]), sign * means[name].mean))
        gaps = {}
        for name in ranked[1:]:
            own, best = found[name], found[ranked[0]]
            if paired := [sign * (own[seed] - best[seed]) for seed in own if seed in best]:
                gaps[name] = Estimate.of(paired), len(paired)
        tested = _holm({name: gap.p_value for name, (gap, seeds) in gaps.items() if seeds > 1})
        standings = []
        for name in ranked:
            mean, half, p = means[name].mean, means[name].half_width, tested.get(name)
            behind = gaps[name][0].mean if name in gaps else None
            worse = p is not None and behind is not None and p < 0.05 and behind > 0
            verdict = "untested" if p is None else "worse" if worse else "tied"
            interval = (mean - half, mean + half) if len(found[name]) > 1 else None
            verdict = "best" if name == ranked[0] else verdict
            standings.append(Standing(name, len(found[name]), mean, interval, behind, p, verdict))
        lost = (name for name in found if name not in means)
        return standings + [Standing(n, 0, None, None, None, None, "infeasible") for n in lost]

    @cached_property
    def progress(self) -> dict[str, list[float | None]]:
        """Each method's mean objective at 10, 25, 50, 75 and 100 % of the budget.

        An entry is None unless all of the method's runs had a feasible point by then.
        """
        return {
            name: [
                None if None in at else fmean(at)
                for at in zip(*(run.progress for run in runs), strict=True)
            ]
            for name, runs in self.trials.items()
        }

    @property
    def _budget(self) -> tuple[float, str]:
        return next((self.limits[k], unit) for k, unit in ACCOUNTS.items() if k in self.limits)

    def tables(self) -> list[Table]:
        """Return the table of the standings and that of the progress.

        Each has the methods `markdown()`, `csv()` and `latex()`.
        """

        def cell(value: float | None) -> str:
            return "" if value is None else number(value)

        rows = []
        for each in self.standings:
            runs = self.trials[each.method]
            rows.append(
                [
                    each.method,
                    cell(each.objective),
                    " to ".join(map(number, each.interval or ())),
                    cell(each.behind),
                    "" if each.p_value is None else f"{each.p_value:.2g}",
                    each.verdict,
                    f"{each.feasible} of {len(runs)}",
                    f"{fmean(run.evaluations for run in runs):,.0f}",
                    f"{fmean(run.replications for run in runs):,.0f}",
                    f"{fmean(run.seconds for run in runs):.2f}",
                ]
            )
        limits = " and ".join(f"{number(n)} {ACCOUNTS[key]}" for key, n in self.limits.items())
        columns = ["method", "objective", "95 % interval", "behind", "p", "verdict", "feasible"]
        limit, unit = self._budget
        return [
            Table(
                f"Means over seeds, to {self.sense}, with at most {limits} a run",
                [*columns, "evaluations", "replications", "seconds"],
                rows,
                "p is of a paired t-test against the best, with Holm's correction.",
            ),
            Table(
                f"Progress: the incumbent's objective after so many {unit}",
                ["method", *(number(share * limit) for share in CHECKPOINTS)],
                [[each.method, *map(cell, self.progress[each.method])] for each in self.standings],
            ),
        ]

    def plot(self) -> Any:
        """Return a Matplotlib figure of progress against budget."""
        from sid.report.style import legend_below, new_figure, styled

        figure, (axes,) = new_figure()
        limit, unit = self._budget
        with styled():
            curves = {
                name: axes.plot(limit * np.array(CHECKPOINTS), np.array(means, float), marker="o")[
                    0
                ]
                for name, means in self.progress.items()
            }
            axes.set(title="Progress against budget", xlabel=unit, ylabel="mean objective")
            legend_below(axes, ((curve, name) for name, curve in curves.items()))
        return figure

    def to_dict(self) -> dict[str, Any]:
        """Return the limits, the standings and every run, in JSON's types."""
        runs = {
            name: [{"objective": t.outcomes and fmean(t.outcomes), **t._asdict()} for t in trials]
            for name, trials in self.trials.items()
        }
        for each in (run for own in runs.values() for run in own):
            del each["outcomes"]
        content = {"standings": self.standings, "checkpoints": CHECKPOINTS, "runs": runs}
        return dict(plain({"sense": self.sense, "limits": self.limits, **content}))

    def write(self, folder: str | Path) -> None:
        """Write comparison.csv, progress.csv and progress.png into `folder`."""
        from sid.report.files import save

        for name, table in zip(("comparison", "progress"), self.tables(), strict=True):
            save(Path(folder) / f"{name}.csv", table.csv())
        self.plot().savefig(Path(folder) / "progress.png")

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.tables()))

    __repr__ = __str__


def _holm(p_values: dict[str, float]) -> dict[str, float]:
    adjusted, floor = {}, 0.0
    for place, name in enumerate(sorted(p_values, key=p_values.__getitem__)):
        adjusted[name] = floor = min(max(floor, (len(p_values) - place) * p_values[name]), 1.0)
    return adjusted
