"""The review's scheme on its four problems. It publishes no figures, only claims."""

from __future__ import annotations

from statistics import fmean
from typing import Any

import numpy as np

from sid.experiments.findings import Claim, Findings, everywhere, positive, unless_short
from sid.experiments.judge import Estimate, Judge
from sid.experiments.lab import Cell, Lab, mark, summary
from sid.experiments.studies.figures import boxes
from sid.experiments.table import Table
from sid.models.inventory_routing import POLICIES

RANDOM = {"flow-shop-20": "times", "vrpsd-40": "demand", "retailers-30": "demand"}
"""Each instance's setting for what is random."""
VARIANCES = {"low": 0.1, "middle": 1.0, "high": 5.0}
HOST_METHODS = ("simheuristic", "sid", "exact")
DIFFERENCES = (
    "The review describes other authors' studies, and gives no instances, parameters, limits or "
    "figures. All of those are ours.",
    "We assume log-normal times and demands, whose variance is k × their mean.",
    "One search, the method simheuristic, serves all four problems. Each study had its own.",
    "Each solution comes from one seed. The intervals are those of judging it, not of the search.",
)


def _seconds(lab: Lab) -> float:
    return lab.pick(quick=7.0, paper=25.0, tiny=0.05)


def _solved(lab: Lab, source: str, variance: float, policy: float | None) -> Cell:
    """The solution for one variance, judged at that variance, or at all of them if it is 0."""

    def load(factor: float) -> Any:
        single = {} if policy is None else {"policy": policy}
        return lab.load(source, **{RANDOM[source]: {"variance": factor}}, **single)

    result = lab.solve(load(variance), "simheuristic", time_limit=_seconds(lab))
    replications = lab.pick(quick=10_000, paper=50_000, tiny=100)
    outcomes = {
        level: Judge(load(factor), replications).outcomes(result.values) if result.values else None
        for level, factor in VARIANCES.items()
        if variance in (0, factor)
    }
    return {"status": result.status, "outcomes": outcomes}


def _hosts(lab: Lab, method: str) -> Cell:
    problem = lab.load("hosts-12", **({"replications": 3} if lab.budget == "tiny" else {}))
    result = lab.solve(problem, method, time_limit=lab.pick(quick=30.0, paper=60.0, tiny=0.05))
    return summary(result) | {"achieved": result.requirements}


def run(lab: Lab) -> Findings:
    levels = lab.pick(quick=VARIANCES, paper=VARIANCES, tiny={"high": VARIANCES["high"]})
    keys: list[tuple[str, float, float | None]] = [
        (source, factor, None) for source in RANDOM for factor in (0, *levels.values())
    ]
    keys += [("retailers-30", factor, policy) for factor in levels.values() for policy in POLICIES]
    cells = lab.cells(_solved, keys, revision=2)
    short = lab.budget != "paper"

    def outcomes(source: str, level: str, planned_for: float, policy: float | None = None) -> Any:
        return cells[source, planned_for, policy]["outcomes"][level] or [np.inf]

    def row(first: list[str], base: Any, source: str, level: str) -> tuple[list[str], Estimate]:
        ours = outcomes(source, level, levels[level])
        gain = Estimate.of(100 * np.subtract(base, ours) / fmean(base))
        limited = mark(cells[source, levels[level], None])
        texts = Estimate.of(base).text(1), Estimate.of(ours).text(1) + limited, gain.text(2, "+")
        return [*first, *texts], gain

    against = {
        (source, level): row(
            [source, f"{level} ({k:g})"], outcomes(source, level, 0), source, level
        )
        for source in RANDOM
        for level, k in levels.items()
    }
    singles = {}
    for level, k in levels.items():
        options = {policy: outcomes("retailers-30", level, k, policy) for policy in POLICIES}
        policy = min(options, key=lambda each: fmean(options[each]))
        singles[level] = row(
            [f"{level} ({k:g})", f"{policy:g}"], options[policy], "retailers-30", level
        )

    gains = {key: gain for key, (_, gain) in against.items()}
    worse = [
        f"{s} at {level}" for (s, level), gain in gains.items() if gain.mean < -gain.half_width
    ]
    claims = [
        Claim(
            "The simheuristic is never worse than the deterministic solution, beyond noise",
            unless_short(not worse, short),
            f"worse on {', '.join(worse) or 'none'}",
        ),
        *(
            Claim(
                f"At high variance it is better on {source}",
                unless_short(positive(gains[source, "high"]), short),
                f"by {gains[source, 'high'].text(2)} %",
            )
            for source in RANDOM
        ),
        Claim(
            "A policy for each retailer beats the best single policy",
            unless_short(everywhere(positive(gain) for _, gain in singles.values()), short),
            "by " + ", ".join(f"{gain.mean:.1f} %" for _, gain in singles.values()),
        ),
    ]
    panels = {
        source: {
            "deterministic": outcomes(source, "high", 0)[:500],
            "simheuristic": outcomes(source, "high", levels["high"])[:500],
        }
        for source in RANDOM
    }
    return Findings(
        f"Seed 0 and {_seconds(lab):g} s a run. Costs have 95 % intervals, "
        f"from the same {len(outcomes('vrpsd-40', 'high', 0)):,} fresh replications.",
        [
            Table(
                "The best deterministic solution against the simheuristic's",
                ["instance", "variance (k)", "deterministic", "simheuristic", "gain, %"],
                [texts for texts, _ in against.values()],
            ),
            Table(
                "Inventory routing: the best single policy against one for each retailer",
                ["variance (k)", "refill to", "single policy", "for each retailer", "gain, %"],
                [texts for texts, _ in singles.values()],
            ),
            _availability(lab),
        ],
        claims,
        {"Outcomes at high variance": boxes(panels, "", "cost")},
        DIFFERENCES,
    )


def _availability(lab: Lab) -> Table:
    rows = []
    for (method,), cell in lab.cells(
        _hosts, [(method,) for method in HOST_METHODS], revision=2
    ).items():
        found = ["none found", ""]
        if cell["objective"] is not None:
            (achieved,) = cell["achieved"]
            interval = " to ".join(f"{end:.4f}" for end in achieved["interval"] or ())
            found = [
                f"{cell['objective']:.2f}{mark(cell)}",
                f"{achieved['level']:.4f} ({interval})",
            ]
        rows.append([method, *found, cell["status"], str(cell["evaluations"])])
    columns = ["method", "cost", "fresh availability", "status", "evaluations"]
    return Table("Availability: 12 hosts", columns, rows, "A proof is of the sample searched.")
