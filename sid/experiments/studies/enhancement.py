"""Bachelet and Yon's Tables 1 to 4, and Figures 7 and 8."""

from __future__ import annotations

from itertools import product
from statistics import fmean
from typing import Any

import numpy as np

from sid.experiments.findings import Claim, Findings, unless_short
from sid.experiments.judge import Estimate, Judge
from sid.experiments.lab import Cell, Lab, course, shown, summary
from sid.experiments.studies.figures import courses
from sid.experiments.table import Table, percent
from sid.methods import Enhance, Tabu

SETTINGS = list(product((5, 7, 10, 15), (0.7, 0.8, 0.9, 1.0)))
"""Control points, and the length bound as a share of the longest."""
# fmt: off
_PUBLISHED = {
    "tabu": (10.33, 10.30, 10.32, 10.32, 10.32, 10.34, 10.32, 10.31,
             10.32, 10.33, 10.31, 10.34, 10.31, 10.32, 10.33, 10.33),
    "evaluations": (3793, 5203, 4807, 7573, 8201, 6092, 6749, 7883,
                    8843, 9706, 10732, 8812, 6074, 8759, 10699, 10302),
    "tabu minutes": (304, 424, 368, 584, 644, 496, 536, 628,
                     680, 612, 832, 664, 500, 608, 676, 668),
    "straight": (10.29, 10.25, 9.62, 10.08, 10.31, 9.92, 9.79, 9.43,
                 10.18, 9.92, 10.05, 9.33, 10.29, 10.01, 9.85, 9.56),
    "straight seconds": (5, 5, 5, 5, 7, 7, 8, 8, 8, 9, 9, 10, 8, 9, 10, 11),
    "enhance": (10.48, 10.38, 10.20, 10.23, 10.49, 10.41, 10.22, 10.21,
                10.47, 10.41, 10.12, 10.05, 10.49, 10.42, 10.22, 10.06),
    "iterations": (51, 51, 45, 49, 46, 46, 52, 33, 50, 33, 56, 64, 51, 44, 56, 61),
    "enhance seconds": (466, 467, 413, 440, 504, 513, 568, 369,
                        548, 421, 738, 900, 602, 557, 755, 881),
}
# fmt: on
DIFFERENCES = (
    "The paper's graph of Clermont-Ferrand is unpublished. Our downtown shares only its size.",
    "It gives no fleet, capacity, speed, dwell or horizon, so ours are assumptions.",
    "Its tabu search stops after a number of diversifications that it does not give, which took "
    "3,793 to 10,732 evaluations. Ours has a limit on evaluations.",
    "Our theory knows nothing of dwell, so it need not come within ε of the simulation. A run "
    "therefore also ends when the waits come to rest.",
    "The answer is the best route simulated, which need not be the last.",
)


def _setting(lab: Lab, points: int, share: float) -> Cell:
    longest = lab.load("downtown-109").master.max_length
    own = {"control_points": points, "max_length": share * longest}
    problem = lab.with_model(**own).load("downtown-109")
    effort = lab.pick(quick=600, paper=1000, tiny=10)
    enhance = Enhance(
        tolerance=0.01,
        confirm=False,
        damping=False,
        effort=effort,
        max_iterations=lab.pick(quick=100, paper=100, tiny=3),
    )
    evaluations = lab.pick(quick=2000, paper=8000, tiny=10)
    results = {
        "tabu": lab.solve(problem, Tabu(), max_evaluations=evaluations),
        "straight": lab.solve(problem, Enhance(effort=effort, max_iterations=1)),
        "enhance": lab.solve(problem, enhance),
    }
    judge = Judge(problem, lab.pick(quick=500, paper=2000, tiny=10))
    return {"bound": share * longest} | {
        name: summary(result)
        | (course(result) if name != "tabu" else {})
        | {"outcomes": judge.outcomes(result.values)}
        for name, result in results.items()
    }


def run(lab: Lab) -> Findings:
    chosen = lab.pick(quick=SETTINGS, paper=SETTINGS, tiny=[(7, 1.0), (10, 1.0)])
    cells = lab.cells(_setting, chosen, revision=2)

    def value(key: Any, approach: str) -> float:
        return fmean(cells[key][approach]["outcomes"])

    def change(key: Any, approach: str, base: str) -> float:
        return value(key, approach) / value(key, base) - 1

    def paper(key: Any, column: str) -> float:
        return _PUBLISHED[column][SETTINGS.index(key)]

    def table(title: str, columns: dict[str, Any], note: str = "") -> Table:
        first = {
            "control points": lambda key: key[0],
            "length bound": lambda key: f"{cells[key]['bound']:.1f}",
        }
        return Table.of(title, [(key,) for key in cells], first | columns, note)

    def judged(approach: str) -> Any:
        return lambda key: Estimate.of(cells[key][approach]["outcomes"]).text(3)

    def against(approach: str, base: str) -> Any:
        return lambda key: percent(change(key, approach, base), 1)

    def theirs(column: str, form: str = ".2f") -> Any:
        return lambda key: format(paper(key, column), form)

    def theirs_against(approach: str, base: str) -> Any:
        return lambda key: percent(paper(key, approach) / paper(key, base) - 1, 1)

    tables = [
        table(
            "Table 1: simulation optimisation by tabu search",
            {
                "simulated": judged("tabu"),
                "evaluations": lambda key: shown(cells[key]["tabu"], "evaluations", "d"),
                "paper's simulated": theirs("tabu"),
                "paper's evaluations": theirs("evaluations", "d"),
            },
        ),
        table(
            "Table 2: straightforward optimisation",
            {
                "theoretical": lambda key: f"{cells[key]['straight']['expected'][0]:.3f}",
                "simulated": judged("straight"),
                "against tabu": against("straight", "tabu"),
                "paper's simulated": theirs("straight"),
                "paper's against tabu": theirs_against("straight", "tabu"),
            },
        ),
        table(
            "Table 3: model enhancement",
            {
                "theoretical": lambda key: f"{cells[key]['enhance']['expected'][-1]:.3f}",
                "simulated": judged("enhance"),
                "against straightforward": against("enhance", "straight"),
                "against tabu": against("enhance", "tabu"),
                "iterations": lambda key: shown(cells[key]["enhance"], "iterations", "d"),
                "evaluations": lambda key: cells[key]["enhance"]["evaluations"],
                "paper's simulated": theirs("enhance"),
                "paper's gain": theirs_against("enhance", "straight"),
                "paper's iterations": theirs("iterations", "d"),
            },
            "The theoretical value is the last iteration's. No route is simulated twice.",
        ),
        table(
            "Table 4: seconds",
            {
                "tabu": lambda key: f"{cells[key]['tabu']['seconds']:.1f}",
                "straightforward": lambda key: f"{cells[key]['straight']['seconds']:.1f}",
                "enhancement": lambda key: f"{cells[key]['enhance']['seconds']:.1f}",
                "paper's three": lambda key: (
                    f"{60 * paper(key, 'tabu minutes')}, "
                    f"{paper(key, 'straight seconds')}, {paper(key, 'enhance seconds')}"
                ),
            },
        ),
    ]
    figures = {
        f"Figure {number}: {points} control points, the longest bound": courses(
            {f"{points} control points": cells[points, 1.0]["enhance"]}, "theoretical"
        )
        for number, points in ((7, 10), (8, 7))
    }
    replications = len(cells[chosen[0]]["tabu"]["outcomes"])
    return Findings(
        "The generated downtown, seed 0, and the published Algorithm 2 with Δ = 0.1 and ε = 0.01. "
        "Simulated values are total "
        f"satisfaction, with 95 % intervals, on the same {replications} fresh replications.",
        tables,
        _claims(cells, change, short=lab.budget != "paper"),
        figures,
        DIFFERENCES,
    )


def _claims(cells: dict[Any, Cell], change: Any, short: bool) -> list[Claim]:
    """short: tabu search had fewer evaluations than in the paper."""
    gains = [
        Estimate.of(np.subtract(cell["enhance"]["outcomes"], cell["straight"]["outcomes"]))
        for cell in cells.values()
    ]
    worse = sum(gain.mean < -gain.half_width for gain in gains)
    better = sum(gain.mean > gain.half_width for gain in gains)
    over, under = (
        fmean(change(key, "enhance", base) for key in cells) for base in ("straight", "tabu")
    )
    behind = fmean(change(key, "straight", "tabu") for key in cells)

    def ratio(key: str) -> float:
        tabu, enhance = (sum(cell[a][key] for cell in cells.values()) for a in ("tabu", "enhance"))
        return float(tabu / enhance)

    return [
        Claim(
            "Straightforward optimisation falls short of simulation optimisation",
            unless_short(behind < 0, short),
            f"{percent(behind)} on average",
        ),
        Claim(
            "Enhancement improves on it, and is never worse",
            over > 0 and not worse,
            f"{percent(over)} on average; beyond noise, better in {better} and worse in {worse}",
        ),
        Claim(
            "It comes within 1 % of simulation optimisation",
            under > -0.01,
            f"{percent(under)} on average",
        ),
        Claim(
            "It needs at least 50 times fewer simulations",
            unless_short(ratio("evaluations") >= 50, short),
            f"{ratio('evaluations'):.0f} times fewer routes, "
            f"{ratio('replications'):.0f} times fewer replications, validation included",
        ),
    ]
