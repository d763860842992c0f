"""Magoulas, Eldabi and Paul's Tables 1 and 2, and the progress of their Figures 5 and 6."""

from __future__ import annotations

from dataclasses import asdict
from statistics import fmean
from typing import Any

from sid.engine.verdict import SEARCH_SHARE
from sid.experiments.comparison import Comparison, Standing
from sid.experiments.judge import Judge
from sid.experiments.lab import LIMITED, Cell, Claim, Findings, Lab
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


def _judge(lab: Lab) -> Judge:
    return Judge(lab.load("steelworks"), lab.pick(quick=300, paper=2000, tiny=10))


def _run(lab: Lab, label: str, evaluations: int, seed: int) -> Cell:
    problem = lab.load("steelworks")
    replications = round(evaluations * (problem.oracles[0].replications or 1) / SEARCH_SHARE) + 1
    limits = {"max_evaluations": evaluations, "max_replications": replications}
    return trial(
        problem, METHODS[label], _judge(lab), solver=lab.solver, seed=seed, start=[], **limits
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


def run(lab: Lab) -> Findings:
    seeds = range(lab.pick(quick=10, paper=20, tiny=2))
    budgets = lab.pick(quick=[60, 130, 400], paper=[60, 130, 400], tiny=[12])
    (grid,) = lab.cells(_grid, [()]).values()
    cells = lab.cells(_run, [(m, n, seed) for seed in seeds for n in budgets for m in METHODS])
    comparisons = {
        n: Comparison(
            {m: [Trial(**cells[m, n, seed]) for seed in seeds] for m in METHODS},
            "minimise",
            {"max_evaluations": n},
        )
        for n in budgets
    }
    standing = {(s.method, n): s for n, each in comparisons.items() for s in each.standings}
    optimum = fmean(grid["outcomes"])

    def cost(label: str, evaluations: int) -> float:
        return standing[label, evaluations].objective or float("inf")

    def text(each: Standing) -> str:
        value = each.objective or float("inf")
        return f"{value:,.0f}{LIMITED} ({percent(value / optimum - 1, 1)}, {each.verdict})"

    rows = [[m, *(text(standing[m, n]) for n in budgets), PUBLISHED.get(m, "")] for m in METHODS]
    least, middle, most = budgets[0], budgets[len(budgets) // 2], budgets[-1]
    swarm, rivals = "swarm of 10", ("annealing", "genetic, binary")
    claims = [
        Claim(
            "At equal evaluations a swarm of 10 beats annealing and the binary genetic search",
            all(cost(swarm, n) < cost(rival, n) for n in budgets for rival in rivals),
            "; ".join(
                f"ahead of {rival} at {sum(cost(swarm, n) < cost(rival, n) for n in budgets)} "
                f"of {len(budgets)} budgets"
                for rival in rivals
            ),
        ),
        Claim(
            f"In {least} evaluations it beats annealing in {middle} "
            f"and the genetic search in {most}",
            cost(swarm, least) < min(cost(rivals[0], middle), cost(rivals[1], most)),
            f"{cost(swarm, least):,.0f}, {cost(rivals[0], middle):,.0f} "
            f"and {cost(rivals[1], most):,.0f}",
        ),
        Claim(
            "A larger swarm ends lower",
            cost("swarm of 25", most) < cost(swarm, most),
            f"{cost('swarm of 25', most):,.0f} with 25, and {cost(swarm, most):,.0f} with 10",
        ),
    ]
    design = "{torpedoes} torpedoes of {volume:.0f} t, {cranes} crane(s) and {furnaces} furnaces"
    return Findings(
        f"Times and prices are our assumptions. Seeds 0 to {seeds[-1]}; every final design is "
        f"judged on the same {len(grid['outcomes'])} fresh months. There the best of a grid, "
        f"{design.format(**grid['design'])}, costs {optimum:,.0f} pounds a month.",
        [
            Table(
                "Mean cost, its excess over the grid's best, and the paired test against the best",
                ["method", *(f"{n} evaluations" for n in budgets), "paper's"],
                rows,
                "Replications are limited too, in proportion to the evaluations.",
            )
        ],
        claims,
        {"Figures 5 and 6: progress": comparisons[most].plot()},
    )
