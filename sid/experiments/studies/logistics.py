"""The last case of Juan et al.'s section 6.2: KPI monitors that act alone, against one decision.

A monitor watches one KPI. When that is outside its corridor, the monitor takes the cheapest
actions that bring it back, whatever they do to the other KPIs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sid.api import evaluate
from sid.core.problem import Problem
from sid.experiments.findings import Claim, Findings, unless_short
from sid.experiments.lab import Cell, Lab, mark
from sid.experiments.table import Table
from sid.instances import bundled
from sid.models import logistics
from sid.models.logistics.instance import KPIS, Corridor
from sid.report.style import FAINT, colour, legend_below, new_figure, styled

INSTANCE = "wholesaler-7"
WATCHING_SEED, JUDGING_SEED = 1000, 2000
"""The monitors raise their alerts on other replications than those that the tables show."""
_FORMATS = {"cost": ",.0f", "productivity": ".2f", "otif": ".3f"}
_BETTER = {"cost": -1, "productivity": 1, "otif": 1}
REVISION = 2
"""Of its cells, whose limits are not in their keys."""
DIFFERENCES = (
    f"The review gives no data and no results, so {INSTANCE}, its corridors and its actions are "
    "our own.",
    "We chose the budget so that a plan within all corridors exists. With half of it, our search "
    "found none.",
    "We assume that a monitor whose KPI is outside its corridor takes the cheapest actions that it "
    "finds to bring it back, and that the monitors act in turn.",
    "The review foresees an agent that learns which actions pay. Our default method searches.",
)

Corridors = Mapping[str, Corridor]


def _network(lab: Lab) -> tuple[logistics.Instance, logistics.Settings]:
    own: dict[str, Any] = lab.pick(quick={}, paper={}, tiny={"days": 20, "replications": 2})
    settings = logistics.Settings(**(own | lab.model))
    return logistics.read(bundled(INSTANCE), settings), settings


def _effort(lab: Lab) -> tuple[int, int]:
    """The most turns, and the replications of each. The joint search gets those of all turns."""
    return lab.pick(quick=(4, 1250), paper=(8, 2000), tiny=(1, 6))


def _kpis(lab: Lab, instance: logistics.Instance, seed: int) -> dict[str, list[float]]:
    """Each KPI of the instance's present network: its mean, and half its 95 % interval."""
    problem = logistics.build(instance, _network(lab)[1])
    count = lab.pick(quick=150, paper=500, tiny=3)
    table = evaluate(problem, [problem.start], replications=count, seed=seed, solver=lab.solver)
    outputs: dict[str, Any] = table[0].outputs
    return {k: [outputs[k].mean, outputs[k].interval[1] - outputs[k].mean] for k in KPIS}


def _outside(kpis: Mapping[str, list[float]], corridors: Corridors) -> list[str]:
    return [k for k in KPIS if not corridors[k].lower <= kpis[k][0] <= corridors[k].upper]


def _alerts(lab: Lab, instance: logistics.Instance) -> list[str]:
    return _outside(_kpis(lab, instance, WATCHING_SEED), instance.corridors)


def _today(lab: Lab) -> Cell:
    instance, _ = _network(lab)
    return {
        "spent": 0,
        "kpis": _kpis(lab, instance, JUDGING_SEED),
        "alerts": _alerts(lab, instance),
    }


def _decide(
    lab: Lab, instance: logistics.Instance, problem: Problem, spent: float, **limits: Any
) -> tuple[logistics.Instance, Cell]:
    """The network after a search's actions, and its figures. Without a plan, nothing changes."""
    result = lab.solve(problem, **limits)
    if found := result.objective is not None:
        instance, spent = instance.after(result.solution), spent + result.solution["spent"]
    kpis = _kpis(lab, instance, JUDGING_SEED)
    return instance, {"found": found, "spent": spent, "kpis": kpis, "status": result.status}


def _joint(lab: Lab, seed: int) -> Cell:
    instance, settings = _network(lab)
    limit = math.prod(_effort(lab))
    problem = logistics.build(instance, settings)
    return _decide(lab, instance, problem, 0, seed=seed, max_replications=limit)[1]


def _in_turn(lab: Lab, first: str, seed: int) -> Cell:
    """The monitors answer their alerts one after another, out of one budget."""
    (instance, settings), spent, turns = _network(lab), 0.0, []
    (most_turns, limit), due = _effort(lab), [first]
    for _ in range(most_turns):
        kpi = due.pop(0)
        left = settings.model_copy(update={"budget": max(settings.budget - spent, 0)})
        whole = logistics.build(instance, left)
        own = [each for each in whole.requirements if each.oracle.key == kpi]
        alone = Problem(
            whole.master, [], requirements=own, explain=whole.explain, start=whole.start
        )
        instance, turn = _decide(lab, instance, alone, spent, seed=seed, max_replications=limit)
        turns.append({"kpi": kpi, **turn})
        spent = turn["spent"]
        if turn["found"]:
            due = [other for other in _alerts(lab, instance) if other != kpi]
        if not due:
            break
    return {"turns": turns}


def run(lab: Lab) -> Findings:
    instance, settings = _network(lab)
    corridors, seeds = instance.corridors, range(lab.pick(quick=2, paper=3, tiny=1))
    (today,) = lab.cells(_today, [()], REVISION).values()
    joint = lab.cells(_joint, [(seed,) for seed in seeds], REVISION)
    cells = lab.cells(
        _in_turn, [(kpi, seed) for kpi in today["alerts"] for seed in seeds], REVISION
    )
    turns = {key: cell["turns"] for key, cell in cells.items()}

    def row(label: str, seed: object, step: Cell) -> list[str]:
        if not step.get("found", True):
            label += ": no plan found"
        figures = (
            f"{step['kpis'][k][0]:{_FORMATS[k]}} ± {step['kpis'][k][1]:{_FORMATS[k]}}" for k in KPIS
        )
        spent = f"{step['spent']:,.0f}{mark(step) if 'status' in step else ''}"
        return [label, str(seed), spent, *figures, ", ".join(_outside(step["kpis"], corridors))]

    rows = [row("today", "", today)]
    for (_, seed), steps in turns.items():
        rows += [row("then " * bool(n) + f"{s['kpi']} alone", seed, s) for n, s in enumerate(steps)]
    rows += [row("joint", seed, step) for (seed,), step in joint.items()]
    limits = "; ".join(
        f"{kpi} "
        + " and ".join(
            f"{side} {end:,g}"
            for side, end in zip(("at least", "at most"), corridor, strict=True)
            if np.isfinite(end)
        )
        for kpi, corridor in corridors.items()
        if corridor != Corridor()
    )
    return Findings(
        f"The corridors are: {limits}. The budget is {settings.budget:,g}. Monitors take up to "
        f"{_effort(lab)[0]} turns of {_effort(lab)[1]:,} replications, even if that leaves money "
        "over. The joint search gets as many replications as all those turns.",
        [
            Table(
                "The KPIs after each decision",
                ["decision", "seed", "spent so far", *KPIS, "outside its corridor"],
                rows,
                "All plans are simulated on the same fresh replications; ± gives a 95 % interval. "
                "The cost is a year's, without the actions.",
            )
        ],
        [
            claim._replace(holds=unless_short(claim.holds, short=lab.budget != "paper"))
            for claim in _claims(today, list(turns.values()), list(joint.values()), corridors)
        ],
        {"Each KPI turn by turn; corridors are shaded": _figure(today, turns, joint, corridors)},
        DIFFERENCES,
    )


def _claims(
    today: Cell, runs: list[list[Cell]], joint: list[Cell], corridors: Corridors
) -> list[Claim]:
    moves = [
        (before["kpis"], step)
        for steps in runs
        for before, step in zip([today, *steps], steps, strict=False)
        if step["found"]
    ]
    harmful = sum(
        any(
            _BETTER[k] * (before[k][0] - step["kpis"][k][0]) > before[k][1] + step["kpis"][k][1]
            for k in KPIS
            if k != step["kpi"]
        )
        for before, step in moves
    )
    alone, together = (
        sum(not _outside(step["kpis"], corridors) for step in ends)
        for ends in ([steps[-1] for steps in runs], joint)
    )
    return [
        Claim(
            "Actions that help one KPI can harm another",
            harmful > 0,
            f"{harmful} of {len(moves)} monitors' plans worsen another KPI beyond both intervals",
        ),
        Claim(
            "A joint decision keeps all the corridors more often than monitors that take turns",
            together * len(runs) > alone * len(joint),
            f"{together} of {len(joint)} joint runs, and {alone} of {len(runs)} runs in turns",
        ),
    ]


def _figure(
    today: Cell, turns: dict[Any, list[Cell]], joint: dict[Any, Cell], corridors: Corridors
) -> Any:
    lines = {f"{kpi} first": [s for key, s in turns.items() if key[0] == kpi] for kpi, _ in turns}
    lines["joint"] = [[step] for step in joint.values()]
    figure, panels = new_figure(1, len(KPIS), width=4.2)
    with styled():
        for axes, kpi in zip(panels, KPIS, strict=True):
            for number, (label, runs) in enumerate(lines.items()):
                for n, steps in enumerate(runs):
                    values = [step["kpis"][kpi][0] for step in (today, *steps)]
                    axes.plot(values, "o-", ms=4, color=colour(number), label=None if n else label)
            ends = [end for end in corridors[kpi] if np.isfinite(end)]
            near = min(ends, key=lambda end: abs(end - today["kpis"][kpi][0]), default=None)
            if near is not None:
                axes.axhline(near, color=FAINT, zorder=0)  # brings that end into view
            shown = axes.get_ylim()
            axes.axhspan(*np.clip(corridors[kpi], *shown), color=FAINT, zorder=0)
            axes.set(title=kpi, xlabel="decisions taken", ylim=shown)
            axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            legend_below(axes)
    return figure
