"""Magoulas, Eldabi and Paul's Tables 1 and 2, and the progress of their Figures 5 and 6."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from sid.engine.verdict import SEARCH_SHARE
from sid.experiments.comparison import Comparison
from sid.experiments.findings import Claim, Findings, cured_by, everywhere, positive
from sid.experiments.judge import Estimate, Judge
from sid.experiments.lab import Cell, Lab
from sid.experiments.table import Table, percent
from sid.experiments.trial import Trial, trial
from sid.instances import bundled
from sid.methods import Genetic, Swarm
from sid.models import steelworks

METHODS: dict[str, Any] = {
    "annealing": "annealing",
    "genetic, binary": Genetic(variant="binary"),
    "genetic, elitist": "genetic",
    **{f"swarm of {size}": Swarm(size=size) for size in (10, 15, 20, 25)},
    "sid": "sid",
}
PUBLISHED = {
    "annealing": "112,700 in 130",
    "genetic, binary": "108,500 in 400",
    "swarm of 10": "92,000 in 60",
    "swarm of 15": "92,000",
    "swarm of 20": "86,000",
    "swarm of 25": "84,000",
}
"""Pounds a month, and the evaluations where the paper gives them."""
SWARM, ANNEALING, GENETIC = "swarm of 10", "annealing", "genetic, binary"
RIVALS = {GENETIC: "binary genetic search"}
CONTROLS = {"pulls of 2 in place of 1.5": Swarm(size=10, own_pull=2, swarm_pull=2)}
DIFFERENCES = (
    "The paper gives no times, prices or bounds, so we assume them, and costs do not compare.",
    "Its annealing is that of Barretto et al., whose moves and schedule it does not give. Ours is "
    "the method annealing, whose temperature follows the problem's own scale.",
    "It starts the swarm and the population near its annealing's first points, without saying how "
    "near. All our methods start at random.",
    "It reports the best or a typical run, from one simulated month a design. We search on "
    "several months, and report the mean over seeds, judged on fresh ones.",
    "We assume an inertia that falls from 0.9 to 0.4 and pulls of 1.5; for the genetic search, "
    "crossover with chance 0.8, one bit mutated a child on average, and 10 bits for the volume.",
    "A particle that lands on a design which was simulated before takes one more move.",
)

Entrant = tuple[str, int]
"""A method's label, and its evaluations."""


def _judge(lab: Lab) -> Judge:
    return Judge(lab.load("steelworks"), lab.pick(quick=300, paper=2000, tiny=10))


def _run(lab: Lab, label: str, evaluations: int, seed: int) -> Cell:
    problem = lab.load("steelworks")
    replications = round(evaluations * (problem.oracles[0].replications or 1) / SEARCH_SHARE) + 1
    limits = {"max_evaluations": evaluations, "max_replications": replications}
    return trial(
        problem,
        (METHODS | CONTROLS)[label],
        _judge(lab),
        solver=lab.solver,
        seed=seed,
        start=[],
        **limits,
    )._asdict()


def _grid(lab: Lab) -> Cell:
    settings = steelworks.Settings(**lab.model)
    best = steelworks.grid(
        steelworks.read(bundled("steelworks.csv"), settings),
        settings,
        step=lab.pick(quick=10.0, paper=5.0, tiny=150.0),
        replications=lab.pick(quick=10, paper=40, tiny=2),
        leaders=lab.pick(quick=10, paper=40, tiny=1),
    )
    return {"design": asdict(best.design), "outcomes": _judge(lab).outcomes(asdict(best.design))}


def _trials(lab: Lab, label: str, evaluations: int) -> list[Trial]:
    keys = [(label, evaluations, seed) for seed in range(lab.pick(quick=8, paper=20, tiny=2))]
    cells = lab.cells(_run, keys, revision=2 if label == "sid" else 1)
    return [Trial(**cell) for cell in cells.values()]


def run(lab: Lab) -> Findings:
    budgets = lab.pick(quick=[60, 130, 400], paper=[60, 130, 400], tiny=[12])
    (grid,) = lab.cells(_grid, [()]).values()
    comparisons = {
        n: Comparison({m: _trials(lab, m, n) for m in METHODS}, "minimise", {"max_evaluations": n})
        for n in budgets
    }
    standing = {(s.method, n): s for n, each in comparisons.items() for s in each.standings}
    optimum, longest = fmean(grid["outcomes"]), comparisons[budgets[-1]]

    def text(evaluations: int, label: str) -> str:
        each = standing[label, evaluations]
        value = each.objective or float("inf")
        return f"{value:,.0f} ({percent(value / optimum - 1, 1)}, {each.verdict})"

    design = "torpedoes: {torpedoes} of {volume:.0f} t, cranes: {cranes}, furnaces: {furnaces}"
    return Findings(
        f"Each method has {len(longest.trials[SWARM])} seeds, where the paper has 20, and the "
        f"paper's evaluations. Every final design is judged on the same {len(grid['outcomes'])} "
        f"fresh months. There the best of a grid ({design.format(**grid['design'])}) costs "
        f"{optimum:,.0f} pounds a month.",
        [
            Table.of(
                "Mean cost, its excess over the grid's best, and the paired test against the best",
                [(label,) for label in METHODS],
                {
                    "method": str,
                    **{f"{n} evaluations": partial(text, n) for n in budgets},
                    "paper's": lambda label: PUBLISHED.get(label, ""),
                },
                "Every run ends at its limit. Replications are limited too, in proportion to the "
                "evaluations.",
            )
        ],
        _claims(lab, budgets, optimum),
        {"Figures 5 and 6: progress": longest.plot()},
        DIFFERENCES,
    )


def _claims(lab: Lab, budgets: list[int], optimum: float) -> list[Claim]:
    def costs(entrant: Entrant) -> Any:
        return np.array([each.outcomes for each in _trials(lab, *entrant)])

    def lead(winner: Entrant, loser: Entrant) -> Estimate:
        return Estimate.of(costs(loser) - costs(winner))

    def cause(winner: Entrant, loser: Entrant) -> str:
        changes = {label: (label, winner[1]) for label in CONTROLS if winner[0] == SWARM}
        if winner[1] < loser[1]:
            changes["equal evaluations"] = winner[0], loser[1]
        behind = {c: positive(lead(other, loser)) is False for c, other in changes.items()}
        level = ", or with ".join(change for change, still in behind.items() if not still)
        return (
            f"Our {RIVALS.get(loser[0], loser[0])} is only "
            f"{100 * (costs(loser).mean() / optimum - 1):.1f} % above the grid's best after "
            f"{loser[1]} evaluations, which leaves the swarm little to win. "
            + f"With {level}, the swarm is no longer behind beyond noise. " * bool(level)
            + cured_by({change: False for change, still in behind.items() if still})
        ).strip()

    def beats(statement: str, *pairs: tuple[Entrant, Entrant]) -> Claim:
        leads = {pair: lead(*pair) for pair in pairs}
        return Claim(
            statement,
            everywhere(map(positive, leads.values())),
            "its lead in pounds: "
            + "; ".join(f"{gap.text(0, '+')} on {m} at {n}" for (_, (m, n)), gap in leads.items()),
            " ".join(cause(*pair) for pair, gap in leads.items() if positive(gap) is False),
        )

    least, middle, most = budgets[0], budgets[len(budgets) // 2], budgets[-1]
    return [
        beats(
            "At equal evaluations a swarm of 10 beats annealing and the binary genetic search",
            *(((SWARM, n), (rival, n)) for rival in (ANNEALING, GENETIC) for n in budgets),
        ),
        beats(
            f"In {least} evaluations it beats annealing in {middle} "
            f"and the genetic search in {most}",
            ((SWARM, least), (ANNEALING, middle)),
            ((SWARM, least), (GENETIC, most)),
        ),
        beats("A swarm of 25 ends lower than one of 10", (("swarm of 25", most), (SWARM, most))),
    ]
