"""The chosen plan beside the start: the objective, and each named output."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from sid.core.estimates import Estimate
from sid.core.result import Result
from sid.core.text import number
from sid.report.style import GREY, colour, legend_below, literal

_MOST_CHARTS, _MOST_TICKS = 6, 12


def worth_drawing(result: Result) -> list[str]:
    """Vectors first. A single number is drawn only beside the start's."""
    before = result.start.outputs if result.start else {}
    names = [name for name, each in result.outputs.items() if np.ndim(each.mean) or name in before]
    return sorted(names, key=lambda name: not np.ndim(result.outputs[name].mean))[:_MOST_CHARTS]


def gain(result: Result, axes: Axes) -> None:
    assert result.start is not None and result.gain is not None
    pair = (Estimate(each.objective, each.interval) for each in (result.start, result))
    _start_and_chosen(axes, *pair)
    change = number(float(f"{result.gain.mean:.4g}"))
    axes.set(title=f"The objective changes by {change}", xlabel="objective")


def output(result: Result, name: str, axes: Axes) -> None:
    now, before = result.outputs[name], result.start.outputs.get(name) if result.start else None
    axes.set_title(literal(name))
    if before is not None and not np.ndim(now.mean):
        _start_and_chosen(axes, before, now)
        return
    for label, each, ink, shift in (("start", before, GREY, -0.1), ("chosen", now, colour(0), 0.1)):
        if each is not None:
            means = np.ravel(each.mean)
            places = np.arange(len(means)) + shift * (before is not None)
            axes.plot(places, means, "o", color=ink, ms=5 if len(means) < 50 else 2, label=label)
            if each.interval is not None:
                axes.vlines(places, *np.reshape(each.interval, (2, -1)), color=ink)
    ticks = range(0, np.size(now.mean), -(-np.size(now.mean) // _MOST_TICKS))
    axes.set_xticks(ticks, [literal(now.labels[k] if now.labels else k, 9) for k in ticks])
    axes.set_xlabel("element")
    axes.grid(False, axis="x")
    if before is not None:
        legend_below(axes)


def _start_and_chosen(axes: Axes, start: Estimate, chosen: Estimate) -> None:
    for height, each, ink in ((1, start, GREY), (0, chosen, colour(0))):
        axes.plot(each.mean, height, "D", color=ink)
        if each.interval is not None:
            axes.plot(each.interval, [height] * 2, color=ink, marker="|", ms=9)
    axes.set_yticks([1, 0], ["start", "chosen"])
    axes.set_ylim(-0.7, 1.7)
    axes.grid(False, axis="y")
