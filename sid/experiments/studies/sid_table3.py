"""Liu's Table 3 and Figure 6."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from sid.core.pictures import from_dict, to_dict
from sid.experiments.findings import Claim, Findings, cured_by, everywhere, unless_short
from sid.experiments.lab import Cell, Lab, shown, stopped
from sid.experiments.studies import liu
from sid.experiments.studies.routing import network, routed, varied
from sid.experiments.table import Table, percent
from sid.instances import bundled
from sid.models import mdvrp
from sid.report import draw
from sid.report.style import new_figure, styled

PUBLISHED = {12: (14.49, 21.70, 19.96), 23: (16.81, 27.33, 26.66), 34: (14.44, 27.64, 26.03)}
"""Minutes: the Manhattan plan as planned, the same on roads, and the plan made on roads."""
PUBLISHED_SECONDS = {12: 35, 23: 1631, 34: 3423}
CONTROLS = ("Pareto-optimal duals", "our tours in place of the swap search")


class Settings(NamedTuple):
    """Seconds: of our default, of sid-classic by size, and of each control run."""

    default: float
    classic: dict[int, float]
    control: float


QUICK = Settings(10, {12: 35, 23: 50, 34: 50}, 20)
PAPER = Settings(20, {12: 35, 23: 1631, 34: 240}, 100)
TINY = Settings(0.3, {12: 0.3}, 0.1)


def _driven(lab: Lab, size: int, seconds: float) -> Cell:
    """The best Manhattan plan, with its routes then driven on the roads."""
    cell = routed(lab, size, "sid", seconds)
    given: dict[str, Any] = {"roads": "town", **lab.model}
    settings = mdvrp.Settings(**given)
    instance = mdvrp.read(bundled(f"morgantown-{size}.csv"), settings)
    routes = cell["solution"]["routes"]
    cell["driven"] = max(mdvrp.simulate(instance, routes, settings).values())
    if size == 12 and (picture := mdvrp.build(instance, settings).picture) is not None:
        cell["picture"] = to_dict(picture({"longest_tour": cell["driven"], "routes": routes}))
    return cell


def run(lab: Lab) -> Findings:
    settings = lab.pick(quick=QUICK, paper=PAPER, tiny=TINY)
    nodes = list(settings.classic)

    def by_size(compute: Any, keys: list[tuple[Any, ...]]) -> dict[int, Cell]:
        return {key[0]: cell for key, cell in lab.cells(compute, keys, liu.REVISION).items()}

    manhattan = by_size(_driven, [(n, settings.default) for n in nodes])
    default = by_size(routed, [(n, "sid", settings.default, True) for n in nodes])
    classic = by_size(routed, [(n, "sid-classic", settings.classic[n], True) for n in nodes])

    def gain(size: int, cell: Cell) -> float:
        return float(1 - cell["tour"] / manhattan[size]["driven"])

    def longer(size: int) -> float:
        return float(manhattan[size]["driven"] / manhattan[size]["tour"] - 1)

    def gains(cells: dict[int, Cell]) -> str:
        return "gains of " + ", ".join(percent(gain(n, cell), 1) for n, cell in cells.items())

    def cause(size: int) -> str:
        keys = [(size, 0, settings.control, change, True) for change in CONTROLS]
        controls = lab.cells(varied, keys, liu.REVISION)
        cures = {
            key[3]: unless_short(gain(size, cell) > 1e-9, stopped(cell))
            for key, cell in controls.items()
        }
        cures["our default in place of its search"] = gain(size, default[size]) > 1e-9
        behind = classic[size]["tour"] / default[size]["tour"] - 1
        reached = " and ".join(percent(gain(size, cell), 1) for cell in controls.values())
        return (
            f"At {size} nodes, its longest tour is {100 * behind:.0f} % above our default's on the "
            f"same roads, which swamps the {100 * gain(size, default[size]):.0f} % that planning "
            f"on roads gains. {cured_by(cures)} "
            f"The two runs of sid-classic with a change had gains of {reached}."
        )

    verdicts = {
        n: unless_short(
            gain(n, cell) > 1e-9, stopped(cell) and settings.classic[n] < PUBLISHED_SECONDS[n]
        )
        for n, cell in classic.items()
    }
    claims = [
        Claim(
            "Manhattan distances understate the time on roads",
            all(longer(n) > 0 for n in nodes),
            ", ".join(percent(longer(n), 1) for n in nodes),
        ),
        Claim(
            "Planning on roads shortens the longest tour, with our default",
            everywhere(unless_short(gain(n, c) > 1e-9, stopped(c)) for n, c in default.items()),
            gains(default),
        ),
        Claim(
            "Planning on roads shortens the longest tour, with the paper's method",
            everywhere(verdicts.values()),
            gains(classic),
            " ".join(cause(n) for n, verdict in verdicts.items() if verdict is False),
        ),
    ]
    table = Table.of(
        "Table 3: minutes of the longest tour",
        [(n,) for n in nodes],
        {
            "instance": lambda n: f"{n} nodes",
            "Manhattan plan": lambda n: shown(manhattan[n], "tour"),
            "driven on roads": lambda n: f"{manhattan[n]['driven']:.2f}",
            "longer by": lambda n: percent(longer(n), 1),
            "our default on roads": lambda n: shown(default[n], "tour"),
            "default's gain": lambda n: percent(gain(n, default[n]), 1),
            "sid-classic on roads": lambda n: shown(classic[n], "tour"),
            "sid-classic's gain": lambda n: percent(gain(n, classic[n]), 1),
            "paper's three": lambda n: ", ".join(f"{each:.2f}" for each in PUBLISHED[n]),
            "paper's longer by": lambda n: percent(PUBLISHED[n][1] / PUBLISHED[n][0] - 1, 1),
            "paper's gain": lambda n: percent(1 - PUBLISHED[n][2] / PUBLISHED[n][1], 1),
        },
    )
    smallest = manhattan[12], default[12]
    limits = ", ".join(
        f"{settings.classic[n]:g} s at {n} nodes (the paper's took {PUBLISHED_SECONDS[n]:,})"
        for n in nodes
    )
    return Findings(
        f"The roads are {network(lab)}. Seed 0. Our default gets {settings.default:g} s, and "
        f"sid-classic {limits}. A run that is stopped sooner than the paper's cannot refute a "
        f"claim. Control runs get {settings.control:g} s.",
        [table],
        claims,
        {
            "Figure 6: the two plans for 12 nodes": _plans(*smallest, paths={}, streets=()),
            "The same plans along the streets": _plans(*smallest),
        },
        (*liu.DIFFERENCES, "Our default makes the Manhattan plans. The paper used its MIP."),
    )


def _plans(manhattan: Cell, roads: Cell, **left_out: Any) -> Any:
    figure, panels = new_figure(1, 2, height=5)
    titles = (
        f"Planned on Manhattan distances: {manhattan['driven']:.2f} min",
        f"Planned on roads: {roads['tour']:.2f} min",
    )
    with styled():
        for axes, title, cell in zip(panels, titles, (manhattan, roads), strict=True):
            draw(replace(from_dict(cell["picture"]), title=title, **left_out), axes)
    return figure
