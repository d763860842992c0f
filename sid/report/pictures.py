"""Draw what a model says about its solution."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from sid.core.errors import InputError
from sid.core.pictures import Bars, Gantt, Map, Picture
from sid.report.maps import draw_map
from sid.report.style import colour, inches, literal, stacked, styled

_MOST_FIGURES = 12
"""So many bars have room for their values."""
_MOST_BARS = 200
_MOST_TASK_LABELS = 600


def draw(picture: Picture, axes: Axes) -> None:
    """Draw a solution's picture on your own Matplotlib axes.

    picture: a `Map`, `Bars` or `Gantt`, such as `result.picture`.
    axes: where to draw it.
    """
    check(picture)
    with styled():
        axes.set_title(literal(picture.title, 90))
        if isinstance(picture, Map):
            draw_map(picture, axes)
        elif isinstance(picture, Bars):
            _draw_bars(picture, axes)
        else:
            _draw_gantt(picture, axes)


def check(picture: Picture) -> None:
    """Name the slips that are easy to make in a `picture` function."""
    if isinstance(picture, Map):
        for name, stops in picture.routes.items():
            if missing := [stop for stop in stops if stop not in picture.sites]:
                raise InputError(
                    f'Route "{name}" of the map visits {missing[0]!r}, which is not among its '
                    "sites. Give each site a position, and use text for ids."
                )
    elif isinstance(picture, Bars):
        for name, values in picture.series.items():
            if len(values) != len(picture.labels):
                raise InputError(
                    f'Series "{name}" has {len(values)} values for {len(picture.labels)} labels. '
                    "Give it one for each label."
                )
    elif not isinstance(picture, Gantt):
        raise InputError(
            f"A picture must be a sid.report.Map, Bars or Gantt, not {type(picture).__name__}."
        )


def _draw_bars(picture: Bars, axes: Axes) -> None:
    count = len(picture.labels)
    panels = stacked(axes, len(picture.series)) if len(picture.series) > 1 else [axes]
    for number, (name, given) in enumerate(picture.series.items()):
        panel, values = panels[number], np.array(given, dtype=float)
        if count > _MOST_BARS:
            panel.stairs(values, np.arange(count + 1) - 0.5, fill=True, color=colour(number))
        else:
            bars = panel.bar(range(count), values, color=colour(number))
            if count <= _MOST_FIGURES:
                panel.bar_label(bars, fmt=lambda value: f"{float(f'{value:.3g}'):,.10g}", size=8)
                panel.margins(y=0.18)
        if panel is axes:
            panel.set_ylabel(literal(name, 45))
        else:
            panel.set_title(literal(name, 60), size=9, weight="normal", pad=3)
        whole = bool((np.nan_to_num(values) % 1 == 0).all())
        panel.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole))
        panel.grid(False, axis="x")
    places, labels = _ticks(picture.labels, 24)
    slanted = len(labels) * (1 + max(map(len, labels), default=0)) > 72
    look: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    panels[-1].set_xticks(places, labels, **(look if slanted else {}))
    panels[-1].set_xlabel(literal(picture.axis, 60))


def _draw_gantt(picture: Gantt, axes: Axes) -> None:
    tasks = [(row, *task) for row, own in enumerate(picture.tasks.values()) for task in own]
    jobs = {job: n for n, job in enumerate(dict.fromkeys(task[1] for task in tasks))}
    boxes = [
        [(start, row - 0.4), (end, row - 0.4), (end, row + 0.4), (start, row + 0.4)]
        for row, _, start, end in tasks
    ]
    tints = [0.45 + 0.55 * np.array(to_rgb(colour(jobs[task[1]]))) for task in tasks]
    edge = 0.6 if len(tasks) <= _MOST_TASK_LABELS else 0
    axes.add_collection(
        PolyCollection(boxes, facecolors=tints, edgecolors="white", linewidths=edge)
    )
    first = min((task[2] for task in tasks), default=0)
    span = max((task[3] for task in tasks), default=0) - first or 1
    axes.set(xlim=(first, first + 1.01 * span), ylim=(max(len(picture.tasks), 1) - 0.5, -0.5))
    axes.set_yticks(*_ticks(list(picture.tasks), 30))
    axes.set_xlabel("time")
    axes.grid(False, axis="y")
    letters_across = 17 * inches(axes)[0]
    for row, job, start, end in tasks if len(tasks) <= _MOST_TASK_LABELS else ():
        if len(text := literal(job)) <= letters_across * (end - start) / span:
            axes.text((start + end) / 2, row, text, size=7, ha="center", va="center")


def _ticks(labels: Sequence[object], most: int) -> tuple[range, list[str]]:
    places = range(0, len(labels), max(math.ceil(len(labels) / most), 1))
    return places, [literal(labels[place], 20) for place in places]
