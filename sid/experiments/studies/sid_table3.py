"""Liu's Table 3 and Figure 6."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sid.core.pictures import from_dict, to_dict
from sid.experiments.lab import Cell, Claim, Findings, Lab, mark
from sid.experiments.studies.routing import network, routed, sizes
from sid.experiments.table import Table, percent
from sid.instances import bundled
from sid.models import mdvrp
from sid.report import draw
from sid.report.style import new_figure, styled

PUBLISHED = {12: (14.49, 21.70, 19.96), 23: (16.81, 27.33, 26.66), 34: (14.44, 27.64, 26.03)}
"""Minutes: the Manhattan plan as planned, the same on roads, and the plan made on roads."""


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
    ours = lab.pick(quick=10.0, paper=60.0, tiny=0.3)
    classic, nodes = lab.pick(quick=50.0, paper=3600.0, tiny=0.3), sizes(lab)
    manhattan = {key[0]: c for key, c in lab.cells(_driven, [(n, ours) for n in nodes]).items()}
    limits = {"sid": ours, "sid-classic": classic}
    keys = [(size, *each, True) for size in nodes for each in limits.items()]
    roads = {key[:2]: cell for key, cell in lab.cells(routed, keys).items()}

    def gain(size: int, method: str) -> float:
        return float(1 - roads[size, method]["tour"] / manhattan[size]["driven"])

    def longer(size: int) -> float:
        return float(manhattan[size]["driven"] / manhattan[size]["tour"] - 1)

    rows = []
    for size in nodes:
        plan, (planned, driven, made) = manhattan[size], PUBLISHED[size]
        row = [f"{size} nodes", f"{plan['tour']:.2f}{mark(plan)}", f"{plan['driven']:.2f}"]
        row.append(percent(longer(size), 1))
        for method in limits:
            cell = roads[size, method]
            row += [f"{cell['tour']:.2f}{mark(cell)}", percent(gain(size, method), 1)]
        published = (percent(driven / planned - 1, 1), percent(1 - made / driven, 1))
        rows.append([*row, f"{planned}, {driven:.2f}, {made}", *published])
    columns = ["instance", "Manhattan plan", "driven on roads", "longer by", "our default on roads"]
    columns += ["gain", "sid-classic on roads", "gain", "paper's three", "longer by", "gain"]
    claims = [
        Claim(
            "Manhattan distances understate the time on roads",
            all(longer(size) > 0 for size in nodes),
            ", ".join(percent(longer(size), 1) for size in nodes),
        ),
        *(
            Claim(
                f"Planning on roads shortens the longest tour, with {label}",
                all(gain(size, method) > 1e-9 for size in nodes),
                "gains of " + ", ".join(percent(gain(size, method), 1) for size in nodes),
            )
            for method, label in (("sid", "our default"), ("sid-classic", "the paper's method"))
        ),
    ]
    return Findings(
        f"The roads are {network(lab)}. Seed 0. Our default gets {ours:g} s, and also makes the "
        f"Manhattan plans, for which the paper used its MIP. sid-classic gets {classic:g} s.",
        [Table("Table 3: minutes of the longest tour", columns, rows)],
        claims,
        {"Figure 6: the two plans for 12 nodes": _plans(manhattan[12], roads[12, "sid"])},
    )


def _plans(manhattan: Cell, roads: Cell) -> Any:
    figure, panels = new_figure(1, 2, height=5)
    titles = (
        f"Planned on Manhattan distances: {manhattan['driven']:.2f} min",
        f"Planned on roads: {roads['tour']:.2f} min",
    )
    with styled():
        for axes, title, cell in zip(panels, titles, (manhattan, roads), strict=True):
            draw(replace(from_dict(cell["picture"]), title=title), axes)
    return figure
