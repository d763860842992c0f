"""Draw routes among sites."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.patheffects import Normal, Stroke
from matplotlib.transforms import Affine2D

from sid.core.pictures import Line, Map
from sid.core.shapes import Vector
from sid.report.style import GREY, INK, PALETTE, colour, inches, legend_below, literal

_MOST_LABELS = 60
_MOST_ARROWS = 60
_KM_A_DEGREE = 111.195
_SIDES = np.array(
    [(0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8), (1, 0), (-1, 0), (0, 1), (0, -1)]
)
_DART = Path([(1, 0), (-1, 0.8), (-0.5, 0), (-1, -0.8), (1, 0)])
_STREET = "#d3d8de"
_BACKING = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5}


def course(picture: Map, route: str) -> Line:
    """The points that a route passes through."""
    if route in picture.paths:
        return picture.paths[route]
    return [picture.sites[site] for site in picture.routes[route]]


def draw_map(picture: Map, axes: Axes) -> None:
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set(visible=True, color=_STREET)
    courses = {name: _points(picture, course(picture, name)) for name in picture.routes}
    courses = {name: points for name, points in courses.items() if len(points)}
    sites = dict(zip(picture.sites, _points(picture, list(picture.sites.values())), strict=True))
    if not sites:
        return
    everything = np.vstack([*sites.values(), *courses.values()])
    stretch = 1 / max(math.cos(math.radians(everything[:, 1].mean())), 0.05)
    stretch = stretch if picture.geographic else 1.0
    _frame(axes, everything, stretch)

    streets = _joined(_points(picture, street) for street in picture.streets)
    axes.plot(*streets.T, color=_STREET, linewidth=0.7, zorder=1)
    colours: dict[str, str] = {}
    entries = []
    for number, (name, points) in enumerate(courses.items()):
        stops = picture.routes[name]
        colours |= dict.fromkeys(stops, colour(number))
        entries.append((_route(axes, points, colour(number), len(sites) > 150), name))
        _arrows(axes, points, colour(number), min(3, _MOST_ARROWS // len(courses)), stretch)
        if name in picture.paths:
            _spurs(axes, points, [sites[stop] for stop in stops], colour(number))
    hubs = set(picture.hubs)
    _marks(axes, sites, hubs, colours)
    served = [name for name in colours if name not in hubs]
    named = [name for name in sites if name in hubs][:_MOST_LABELS]
    named += served if len(served) <= _MOST_LABELS else []
    _label(axes, sites, hubs, named, _joined(courses.values()))

    if 1 < len(entries) <= len(PALETTE):
        legend_below(axes, entries)
    if picture.geographic:
        _scale_bar(axes, _KM_A_DEGREE / stretch)
    if picture.credit:
        place: dict[str, Any] = {
            "ha": "right",
            "va": "bottom",
            "transform": axes.transAxes,
            "zorder": 7,
        }
        axes.text(0.99, 0.01, literal(picture.credit, 70), size=7, bbox=_BACKING, **place)


def _points(picture: Map, line: Line) -> Vector:
    points = np.array(line, dtype=float).reshape(-1, 2)
    if picture.geographic and picture.sites:  # a map may straddle the 180th meridian
        west = next(iter(picture.sites.values()))[0] - 180
        points[:, 0] = (points[:, 0] - west) % 360 + west
    return points


def _joined(lines: Iterable[Vector]) -> Vector:
    """Many lines as one with gaps, which draws faster and makes a smaller file."""
    gap = np.full((1, 2), np.nan)
    return np.vstack([gap, *(part for line in lines for part in (line, gap))])


def _frame(axes: Axes, points: Vector, stretch: float) -> None:
    """Show all of `points` undistorted, in a frame that is neither a sliver nor a tower."""
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    width, height = (high - low) * (1, stretch)
    width = max(width, 0.9 * height) or 0.01
    half = 0.57 * np.array([width, max(height, 0.5 * width) / stretch])
    xlim, ylim = zip((low + high) / 2 - half, (low + high) / 2 + half, strict=True)
    axes.set(xlim=xlim, ylim=ylim, aspect=stretch)


def _route(axes: Axes, points: Vector, shade: str, crowded: bool) -> Any:
    width = 1.0 if crowded else 2.0
    casing = [Stroke(linewidth=width + 1.4, foreground="white"), Normal()]
    return axes.plot(*points.T, color=shade, linewidth=width, path_effects=casing, zorder=3)[0]


def _arrows(axes: Axes, points: Vector, shade: str, count: int, stretch: float) -> None:
    """Arrowheads on the longest steps, but none where the route comes back the same way."""
    steps = np.diff(points, axis=0) * (1, stretch)
    middles = (points[:-1] + points[1:]) / 2
    _, group, passes = np.unique(middles, axis=0, return_inverse=True, return_counts=True)
    lengths = np.hypot(*steps.T) * (passes[group.ravel()] == 1)
    least = 0.006 * np.ptp(axes.get_xlim())
    for part in np.array_split(np.arange(len(steps)), count) if count else ():
        if len(part) and lengths[step := part[lengths[part].argmax()]] > least:
            turn = Affine2D().rotate(math.atan2(steps[step, 1], steps[step, 0]))
            dart = MarkerStyle(_DART, transform=turn)
            axes.plot(*middles[step], marker=dart, color=shade, markersize=9, mew=0, zorder=3)


def _spurs(axes: Axes, path: Vector, stops: list[Vector], shade: str) -> None:
    """Tie each stop to the street where its route passes."""
    ties = (np.array([stop, path[np.hypot(*(path - stop).T).argmin()]]) for stop in stops)
    axes.plot(*_joined(ties).T, color=shade, linewidth=0.9, zorder=3)


def _marks(axes: Axes, sites: dict[str, Vector], hubs: set[str], colours: dict[str, str]) -> None:
    size = float(np.clip(2400 / len(sites), 5, 36))
    served = [name for name in sites if name in colours and name not in hubs]
    others = [name for name in sites if name not in colours and name not in hubs]
    kinds: list[tuple[list[str], dict[str, Any]]] = [
        (others, {"s": size / 2, "c": GREY}),
        (served, {"s": size, "c": [colours[name] for name in served]}),
        ([name for name in sites if name in hubs], {"s": 70, "c": INK, "marker": "s"}),
    ]
    for names, look in kinds:
        if names:
            x, y = np.transpose([sites[name] for name in names])
            axes.scatter(x, y, edgecolors="white", linewidths=size / 50, zorder=4, **look)


def _label(
    axes: Axes, sites: dict[str, Vector], hubs: set[str], names: list[str], lines: Vector
) -> None:
    """Put each name on the side of its site where it covers least, and never on another."""
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    span = high - low
    shape = span * (1, float(axes.get_aspect()))
    to_points = 72 * (inches(axes) / shape).min() * shape / span
    between = np.linspace(lines[:-1], lines[1:], 12).reshape(-1, 2)
    marks, ink = np.array([*sites.values()]) * to_points, between * to_points
    boxes = np.empty((0, 2, 2))  # the centre and half the size of each name
    for name in names:
        text, size = literal(name, 16), 9.0 if name in hubs else 7.5
        half = size * np.array([0.33 * len(text), 0.5])
        shifts = _SIDES * (half + (6 if name in hubs else 4))
        centres = sites[name] * to_points + shifts
        apart = np.abs(centres[:, None] - boxes[:, 0]) >= half + boxes[:, 1]
        if not (free := np.flatnonzero(apart.any(axis=2).all(axis=1))).size:
            continue
        on_marks, on_ink = (
            (np.abs(centres[free, None] - points) < half + gap).all(axis=2).any(axis=1)
            for points, gap in ((marks, 2), (ink, 1))
        )
        outside = (centres - half < low * to_points) | (centres + half > high * to_points)
        side = free[np.argmin(4 * outside[free].any(axis=1) + 2 * on_marks + on_ink)]
        boxes = np.append(boxes, [[centres[side], half]], axis=0)
        label = axes.annotate(text, tuple(sites[name]), shifts[side], textcoords="offset points")
        label.set(size=size, weight="bold" if name in hubs else "normal", zorder=6)
        label.set(ha="center", va="center_baseline", in_layout=False)
        label.set_bbox(_BACKING | {"pad": 0.3})


def _scale_bar(axes: Axes, km_a_degree: float) -> None:
    across = np.ptp(axes.get_xlim()) * km_a_degree
    power = 10 ** math.floor(math.log10(across / 5))
    km = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= across / 5)
    place: dict[str, Any] = {"transform": axes.transAxes, "zorder": 7}
    axes.plot([0.02, 0.02 + km / across], [0.022, 0.022], color=INK, linewidth=1.5, **place)
    text = f"{km:,g} km" if km >= 1 else f"{1000 * km:g} m"
    axes.text(0.035 + km / across, 0.022, text, size=7, va="center", bbox=_BACKING, **place)
