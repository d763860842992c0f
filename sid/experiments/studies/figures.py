"""The kinds of figure that several studies have."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sid.experiments.lab import Cell
from sid.report.style import BLUE, RED, legend_below, new_figure, styled


def courses(cells: Mapping[str, Cell], expected: str) -> Any:
    """A panel for each run: what its model expected, and what was simulated, by iteration."""
    figure, panels = new_figure(1, len(cells), width=min(5.6, 12 / len(cells)))
    with styled():
        for axes, (title, cell) in zip(panels, cells.items(), strict=True):
            for key, label, colour in (
                ("simulated", "simulated", RED),
                ("expected", expected, BLUE),
            ):
                values = np.array(cell[key], dtype=float)
                axes.plot(
                    1 + np.arange(len(values)), values, ".-", color=colour, label=label, lw=1, ms=3
                )
            _leave_out_wild_openings(axes, cell)
            axes.set(title=title, xlabel="iteration", ylabel="objective")
            axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            legend_below(axes)
    return figure


def _leave_out_wild_openings(axes: Any, cell: Cell) -> None:
    """A free θ is far too low until it has a few cuts, which would flatten all the rest."""
    later = np.array([*cell["simulated"], *cell["expected"][len(cell["expected"]) // 10 :]], float)
    low, high = np.nanmin(later), np.nanmax(later)
    if low < high and axes.get_ylim()[0] < low - (high - low):
        axes.set_ylim(low - (high - low) / 3, high + (high - low) / 10)


def boxes(panels: Mapping[str, Mapping[str, Sequence[float]]], axis: str, measure: str) -> Any:
    """A panel for each title, with a box for each label."""
    figure, every = new_figure(1, len(panels), width=min(6.5, 13 / len(panels)))
    with styled():
        for axes, (title, samples) in zip(every, panels.items(), strict=True):
            axes.boxplot(
                list(samples.values()), tick_labels=list(samples), medianprops={"color": RED}
            )
            axes.set(title=title, xlabel=axis, ylabel=measure)
    return figure
