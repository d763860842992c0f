"""A frontier's curve, among the other plans that were tried."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from sid.core.frontier import Frontier
from sid.report.style import BLUE, GREY, RED, legend_below, literal

MARGIN = 0.08
"""Of the curve's ranges. Plans that are far worse stay out of view."""


def curve(frontier: Frontier, axes: Axes) -> None:
    name = literal(frontier.output, 40)
    axes.set(title=f"The objective against {name}", ylabel=f"objective (to {frontier.sense})")
    axes.set_xlabel(f"{name} ({frontier.better} is better)")
    if not frontier:
        axes.text(0.5, 0.5, "No feasible point was found", ha="center", transform=axes.transAxes)
        return
    levels = [level.mean for level in frontier.levels]
    objectives = [result.objective or 0.0 for result in frontier]
    noisy = any(level.interval for level in frontier.levels) or frontier[0].interval
    label = "frontier (95 % intervals)" if noisy else "frontier"
    axes.plot(levels, objectives, "o:", color=BLUE, ms=6, lw=1, label=label, zorder=3)
    up = 1 if frontier.sense == "minimise" else -1
    offset = (5 if frontier.better == "lower" else -5, 5 * up)
    for number, (result, level) in enumerate(zip(frontier, frontier.levels, strict=True)):
        if level.interval is not None:
            axes.hlines(result.objective or 0, *level.interval, color=BLUE, zorder=3)
        if result.interval is not None:
            axes.vlines(level.mean, *result.interval, color=BLUE, zorder=3)
        place = level.mean, result.objective or 0
        axes.annotate(
            str(number), place, offset, textcoords="offset points", ha="center", va="center"
        )
    if (start := frontier[0].start) and frontier.output in start.outputs:
        worst = np.max if frontier.better == "lower" else np.min
        today = worst(start.outputs[frontier.output].mean), start.objective
        axes.plot(*today, "D", color=RED, label="the start", zorder=4)
    axes.margins(MARGIN)
    view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    if len(frontier.tried) > len(frontier):
        tried = np.array(frontier.tried).T
        axes.plot(*tried, ".", color=GREY, ms=3, alpha=0.45, label="other plans tried")
        axes.set(**view if len(frontier) > 1 else {})
    legend_below(axes)
