"""The six replication strategies of tabu search on the stochastic knapsack."""

from __future__ import annotations

from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from sid.experiments.findings import Claim, Findings, Verdict, positive, unless_short
from sid.experiments.judge import Estimate
from sid.experiments.lab import Cell, Lab
from sid.experiments.studies.figures import boxes
from sid.experiments.table import Table
from sid.instances import bundled
from sid.methods import Tabu
from sid.models import knapsack

SWEEP = (50, 100, 200, 400, 800, 1600, 3200, 6400)
"""K1 in the paper's Figure 1."""
BEST_CASES: dict[int, dict[str, int]] = {
    2: {"k2": 2000},
    3: {"k2": 2000, "k3": 500},
    4: {"k2": 2000, "k3": 600, "delta_k2": 500, "delta_k3": 200},
    5: {"k2": 2000, "k3": 500},
    6: {"k2": 2000, "k3": 600, "delta_k2": 500, "delta_k3": 200},
}
"""The settings that the paper found best, all with K1 = 50."""
PUBLISHED = {4: "0.9205", 6: "0.9206"}
"""The means that are legible in its figures."""
SETTLED = 0.95
"""Searches that end below this share of the best known probability were still climbing."""
DIFFERENCES = (
    "The paper gives neither its items nor its capacity and threshold, so probabilities do not "
    "compare. We judge each packing by its exact probability, where it simulates once more.",
    "Its runs get 60 s of CPU. Ours get equal replications, since in Python a point costs time of "
    "its own, which would count against small samples. Its 260 minutes do not fit our budget.",
    "It tries every flip and swap at each iteration. We try 20 at random: with all of them, 4 "
    "million replications last for only a few iterations.",
    "A point that is met again keeps its replications.",
    "We assume that additional replications are pooled with earlier ones, and that strategy 4's "
    "level for the move starts anew in each neighbourhood.",
)


class Settings(NamedTuple):
    seeds: int
    replications: int
    sweep: tuple[int, ...]


QUICK = Settings(20, 400_000, SWEEP)
PAPER = Settings(20, 4_000_000, SWEEP)
TINY = Settings(2, 20_000, SWEEP[:3])

Case = tuple[int, int]
"""A strategy, and K1."""


def search(strategy: Any, k1: int, neighbours: Any = 20) -> Tabu:
    """The paper's search, without our diversification and final race."""
    options: dict[str, Any] = BEST_CASES.get(strategy, {})
    return Tabu(
        strategy=strategy,
        k1=k1,
        neighbours=neighbours,
        tenure=(10, 20),
        patience=None,
        race=False,
        **options,
    )


def _run(lab: Lab, strategy: int, k1: int, seed: int, replications: int) -> Cell:
    result = lab.solve(
        lab.load("knapsack-100"),
        search(strategy, k1),
        seed=seed,
        sampling="independent",
        max_replications=replications,
    )
    found = 0.0 if result.solution is None else result.solution["probability"]
    return {"probability": found, "evaluations": result.evaluations}


def _reference(lab: Lab) -> Cell:
    instance = knapsack.read(bundled("knapsack-100.csv"), knapsack.Settings(**lab.model))
    return {"probability": knapsack.probability(instance, knapsack.best_known(instance))}


def run(lab: Lab) -> Findings:
    settings = lab.pick(quick=QUICK, paper=PAPER, tiny=TINY)
    seeds, sweep, limit = range(settings.seeds), settings.sweep, settings.replications
    cases = [*((1, k1) for k1 in sweep), *((strategy, 50) for strategy in BEST_CASES)]
    cells = lab.cells(_run, [(*case, seed, limit) for seed in seeds for case in cases])
    runs = {case: [cells[*case, seed, limit] for seed in seeds] for case in cases}
    found = {case: np.array([each["probability"] for each in runs[case]]) for case in cases}
    (reference,) = lab.cells(_reference, [()]).values()
    best_k1 = max(sweep, key=lambda k1: found[1, k1].mean())
    strategies = [(1, best_k1), *((strategy, 50) for strategy in BEST_CASES)]
    reached = max(each.mean() for each in found.values()) / (reference["probability"] or 1)
    columns: dict[str, Any] = {
        "K1": lambda _, k1: k1,
        "exact probability": lambda *case: Estimate.of(found[case]).text(4),
        "points searched": lambda *case: f"{fmean(r['evaluations'] for r in runs[case]):,.0f}",
    }
    by_k1 = {"Strategy 1": {str(k1): found[1, k1].tolist() for k1 in sweep}}
    by_strategy = {"Each strategy's best case": {str(c[0]): found[c].tolist() for c in strategies}}
    return Findings(
        f"The bundled 100 items, whose best known packing has {reference['probability']:.4f}. "
        f"Seeds 0 to {seeds[-1]} each get {limit:,} replications, with the paper's independent "
        f"sampling. The best mean reaches {100 * reached:.0f} % of that probability. Below "
        f"{100 * SETTLED:.0f} %, we take the searches to be too short to refute a claim.",
        [
            Table.of("Strategy 1 by K1", [(1, k1) for k1 in sweep], columns),
            Table.of(
                "The six strategies",
                strategies,
                {"strategy": lambda s, _: s}
                | columns
                | {"paper's mean": lambda s, _: PUBLISHED.get(s, "")},
                "Strategy 1 is at its best K1, and the others at the paper's best settings.",
            ),
        ],
        _claims(found, strategies, sweep, short=reached < SETTLED),
        {
            "Figure 1: the K1 sweep": boxes(by_k1, "K1", "exact probability"),
            "Figure 6: the strategies": boxes(by_strategy, "strategy", "exact probability"),
        },
        DIFFERENCES,
    )


def _claims(
    found: dict[Case, Any], strategies: list[Case], sweep: tuple[int, ...], short: bool
) -> list[Claim]:
    def lead(winner: Case, loser: Case) -> Estimate:
        return Estimate.of(found[winner] - found[loser])

    def claim(statement: str, holds: Verdict, gap: Estimate, which: str = "") -> Claim:
        evidence = f"{which}{gap.text(4, '+')}, p = {gap.p_value:.2g}"
        return Claim(statement, unless_short(holds, short), evidence)

    def beats(statement: str, winner: Case, loser: Case, which: str = "") -> Claim:
        return claim(statement, positive(lead(winner, loser)), lead(winner, loser), which)

    def best(cases: list[Case]) -> Case:
        return max(cases, key=lambda case: found[case].mean())

    inner, end = best([(1, k1) for k1 in sweep[1:-1]]), best([(1, sweep[0]), (1, sweep[-1])])
    rival, tie = best([case for case in strategies if case[0] != 4]), lead((4, 50), (6, 50))
    return [
        beats(
            "The best K1 is neither the least nor the most",
            inner,
            end,
            f"{inner[1]} against {end[1]}: ",
        ),
        beats("Strategy 2 beats strategy 1 at the same K1", (2, 50), (1, 50)),
        beats("Strategy 3 beats strategy 5", (3, 50), (5, 50)),
        claim("Strategies 4 and 6 do not differ", None if short else tie.p_value >= 0.05, tie),
        beats("Strategy 4 is the best", (4, 50), rival, f"against strategy {rival[0]}: "),
    ]
