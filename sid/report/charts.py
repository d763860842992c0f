"""Which charts a result has, and one figure of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sid.core.frontier import Frontier
from sid.core.pictures import Bars, Gantt, Picture
from sid.core.result import Result
from sid.report import elite, outputs, parameters, progress
from sid.report.frontier import curve
from sid.report.pictures import draw
from sid.report.style import StyledFigure, new_figure, styled

HALF_WIDTH = 5.6
"""Inches of a chart that shares a row of the page with another."""
_MOST_PARAMETERS = 7
_MOST_PANELS = 4


@dataclass(frozen=True)
class Chart:
    """minor: left out of `plot`, to keep it small. size: in inches, when it is alone."""

    section: Literal["solution", "search", "start", "outputs", "enhancement", "elite"]
    description: str
    draw: Callable[[Axes], None]
    minor: bool = False
    size: tuple[float, float] = (HALF_WIDTH, 3.6)


def charts(result: Result | Frontier) -> Iterator[Chart]:
    if isinstance(result, Frontier):
        yield Chart("outputs", "The frontier", partial(curve, result), size=(7.4, 4.8))
        return
    if (picture := result.picture) is not None:
        yield Chart("solution", "The solution", partial(draw, picture), size=_size(picture))
    has = partial(progress.has, result)
    if any(map(has, ("objective", "best", "bound", "estimate", "theta"))):
        yield Chart("search", "Convergence", partial(progress.convergence, result))
    if result.gain is not None:
        yield Chart(
            "start", "The gain on the start", partial(outputs.gain, result), size=(HALF_WIDTH, 2.6)
        )
    for number, name in enumerate(outputs.worth_drawing(result)):
        yield Chart(
            "outputs", f"The output {name}", partial(outputs.output, result, name), number > 1
        )
    if has("best") or has("bound"):
        yield Chart("search", "Progress in time", partial(progress.against_time, result), True)
    if trajectory := result.details.get("trajectory"):
        if has("estimate"):
            theory = partial(progress.theory, result)
            yield Chart("enhancement", "Theory against simulation", theory)
        for number, name in enumerate(list(trajectory)[:_MOST_PARAMETERS]):
            path = partial(parameters.parameter, result, name)
            yield Chart("enhancement", f"The path of {name}", path, minor=number > 0)
    if (samples := elite.samples(result)) and elite.two_valued(samples):
        yield Chart("elite", "The elite's intervals", partial(elite.intervals, result))
    elif samples:
        yield Chart("elite", "Box plots of the elite", partial(elite.box_plots, result))
        yield Chart("elite", "Deadline curves", partial(elite.deadline_curves, result))
    if result.history and progress.time_spent(result):
        yield Chart("search", "Where the time went", partial(progress.time_bars, result))


def _size(picture: Picture) -> tuple[float, float]:
    if isinstance(picture, Bars):
        return 7.4, min(2.0 + 1.3 * len(picture.series), 12)
    if isinstance(picture, Gantt):
        return 2 * HALF_WIDTH, min(1.5 + 0.35 * len(picture.tasks), 8)
    return 7.4, 7.0


def plot(result: Result | Frontier) -> Figure:
    """Return a Matplotlib figure with the solution on the left, and up to four charts of the run.

    The figure shows in a notebook, and has `savefig`. Pyplot does not know it, so `plt.show()` will
    not open it.

    result: a `Result`, or a `Frontier`, whose curve is then drawn.
    """
    main = [chart for chart in charts(result) if not chart.minor]
    if isinstance(result, Frontier):
        with styled():
            alone, (axes,) = new_figure(width=main[0].size[0], height=main[0].size[1])
            main[0].draw(axes)
        return alone
    pictures = [chart for chart in main if chart.section == "solution"]
    others = main[len(pictures) :][:_MOST_PANELS]
    columns = math.ceil(len(others) / 2) if pictures else min(len(others), 2)
    rows = math.ceil(len(others) / columns) if others else 2
    widths = [6.4] * len(pictures) + [5.0] * columns or [5.0]
    with styled():
        figure = StyledFigure(figsize=(sum(widths), max(3.2 * rows, 4)), layout="constrained")
        if not main:
            figure.text(0.5, 0.5, f"Nothing to draw: {result.status}", ha="center")
            return figure
        halves = figure.add_gridspec(1, len(widths), width_ratios=widths)
        for chart in pictures:
            chart.draw(figure.add_subfigure(halves[0]).add_subplot())
        if others:
            right = figure.add_subfigure(halves[len(pictures) :])
            for number, chart in enumerate(others, start=1):
                chart.draw(right.add_subplot(rows, columns, number))
    return figure
