"""Liu's Table 4 and Figure 7."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product

from sid.experiments.findings import Claim, Findings, cured_by, everywhere, unless_short
from sid.experiments.lab import Cell, Lab, shown, stopped
from sid.experiments.studies import liu
from sid.experiments.studies.figures import courses
from sid.experiments.studies.routing import network, routed
from sid.experiments.table import Table

ALPHAS = (1.0, 0.2, 0.1)
PUBLISHED = {
    "benders": ((29.97, 166), (30.37, 59), (35.61, 6)),
    "lagrangian": ((29.97, 167), (30.12, 59), (35.60, 6)),
    "integer": ((30.12, 1022), (30.35, 300), (29.56, 42)),
}
"""The objective and the iterations at each α."""
DUAL_CUTS = ("benders", "lagrangian")
SMALLER_ALPHAS = (0.05, 0.02)
"""Of the control runs."""
LONGER = 420.0
"""The seconds of a second try, at the paper's budget, for a run that was stopped."""

Cells = dict[tuple[str, float], Cell]


def _cell(lab: Lab, cuts: str, alpha: float, seconds: float | None) -> Cell:
    return routed(lab, 12, "sid-classic", seconds, True, cuts=cuts, alpha=alpha)


def _cells(lab: Lab, families: Iterable[str], alphas: Iterable[float]) -> Cells:
    keys = [(*each, _seconds(lab)) for each in product(families, alphas)]
    cells = lab.cells(_cell, keys, liu.REVISION)
    again = [(*key[:2], LONGER) for key in keys if stopped(cells[key]) and lab.budget == "paper"]
    cells |= lab.cells(_cell, again, liu.REVISION)
    return {key[:2]: cell for key, cell in cells.items()}


def _seconds(lab: Lab) -> float:
    return lab.pick(quick=30.0, paper=180.0, tiny=0.1)


def run(lab: Lab) -> Findings:
    cells = _cells(lab, PUBLISHED, ALPHAS)
    table = Table.of(
        "Table 4",
        cells,
        {
            "cut": lambda cuts, _: cuts,
            "α": lambda _, alpha: f"{alpha:g}",
            "objective": lambda *key: shown(cells[key]),
            "iterations": lambda *key: shown(cells[key], "iterations", "d"),
            "best found at": lambda *key: _found_at(cells[key]),
            "paper's objective": lambda cuts, a: f"{PUBLISHED[cuts][ALPHAS.index(a)][0]:.2f}",
            "paper's iterations": lambda cuts, a: PUBLISHED[cuts][ALPHAS.index(a)][1],
        },
    )
    first = {cuts: cells[cuts, 1.0] for cuts in PUBLISHED}
    return Findings(
        f"The roads are {network(lab)}. Seed 0, and {_seconds(lab):g} s a run, where the paper "
        "has no limit. "
        + f"A run that needs more is made again with {LONGER:g} s. " * (lab.budget == "paper")
        + "A run that is stopped cannot refute a claim.",
        [table],
        _claims(lab, cells),
        {"Figure 7: convergence at α = 1": courses(first, "master")},
        (
            *liu.DIFFERENCES,
            "We assume that Table 4 is of the 12 nodes on roads, as its values suggest.",
            "As printed, the integer cut (21) is below the simulated value at its own point when "
            "α < 1. We use the form that follows from (6), and keep θ above its bound L = 0.",
        ),
    )


def _found_at(cell: Cell) -> int:
    values = [float("inf") if value is None else value for value in cell["simulated"]]
    return 1 + values.index(min(values))


def _claims(lab: Lab, cells: Cells) -> list[Claim]:
    def series(cuts: str, key: str = "objective") -> list[float]:
        return [round(cells[cuts, alpha][key], 2) for alpha in ALPHAS]

    def listing(key: str, *families: str) -> str:
        return "; ".join(f"{c}: {', '.join(f'{v:g}' for v in series(c, key))}" for c in families)

    def short(*families: str) -> bool:
        return any(stopped(cells[key]) for key in product(families, ALPHAS))

    def rises(values: list[float]) -> bool:
        return values == sorted(values) and values[0] < values[-1]

    def cause(cuts: str) -> str:
        best, last = cells[cuts, ALPHAS[0]], cells[cuts, ALPHAS[-1]]
        worse = {
            f"α = {alpha:g}": cell["objective"] > best["objective"] + 0.005
            for (_, alpha), cell in _cells(lab, [cuts], SMALLER_ALPHAS).items()
        }
        return (
            f"With {cuts} cuts, α = {ALPHAS[-1]:g} still tries {last['iterations']} plans (the "
            f"paper's tries {PUBLISHED[cuts][-1][1]}), and finds its best at number "
            f"{_found_at(last)}. {cured_by(worse)}"
        )

    worsens = {cuts: unless_short(rises(series(cuts)), short(cuts)) for cuts in DUAL_CUTS}
    pairs = list(zip(*map(series, DUAL_CUTS), strict=True))
    apart = max(abs(a / b - 1) for a, b in pairs)
    slowest = all(
        series("integer", "iterations")[0] > series(c, "iterations")[0] for c in DUAL_CUTS
    )
    return [
        Claim(
            "A smaller α converges in fewer iterations",
            everywhere(
                None if short(cuts) else rises(series(cuts, "iterations")[::-1])
                for cuts in PUBLISHED
            ),
            listing("iterations", *PUBLISHED),
        ),
        Claim(
            "With dual cuts, a smaller α gives a worse plan",
            everywhere(worsens.values()),
            listing("objective", *DUAL_CUTS),
            " ".join(cause(cuts) for cuts, verdict in worsens.items() if verdict is False),
        ),
        Claim(
            "Benders and Lagrangian cuts behave alike (objectives within 1 %)",
            unless_short(apart < 0.01, short(*DUAL_CUTS)),
            f"they differ by at most {100 * apart:.1f} %",
        ),
        Claim(
            "The integer cut is slowest, and no other finds a better plan",
            unless_short(
                slowest and min(series("integer")) <= min(map(min, pairs)), short("integer")
            ),
            listing("objective", "integer"),
        ),
    ]
