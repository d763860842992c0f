"""What the studies of Liu's paper share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sid.core.errors import InputError
from sid.core.pictures import to_dict
from sid.core.result import Result
from sid.experiments.lab import Cell, Lab, course, summary
from sid.experiments.studies.liu import source, with_presolve
from sid.methods import Classic, LogicBased
from sid.solvers import Solver

TABLE_1 = {12: (750, 1 / 5, 1e-4), 23: (1500, 1 / 15, 1e-4), 34: (2500, 1 / 25, 0.1)}
"""By the number of nodes: the oracle's swaps K, α, and the master's gap."""
CHANGES: dict[str, dict[str, Any]] = {
    "no change": {},
    "θ ≥ 0": {"theta": "bounded"},
    "interior duals": {"duals": "interior"},
    "Pareto-optimal duals": {"duals": "pareto"},
    "half of α": {"alpha_share": 1 / 2},
    "Gurobi for the master": {"solver": "gurobi"},
    "α = 1": {"alpha": 1.0},
    "our tours in place of the swap search": {"search": "compiled"},
}
"""The control runs, which look for the cause of a failure."""


def routed(
    lab: Lab,
    size: int,
    method: str,
    seconds: float | None,
    roads: bool = False,
    draw: int = 0,
    **options: Any,
) -> Cell:
    """One run. The paper's methods get the settings of its Table 1, unless `options` differ."""
    swaps, alpha, gap = TABLE_1[size]
    problem = lab.load(
        source(lab, size, draw), swaps=swaps, seed=1, roads="town" if roads else None
    )
    chosen: Any = method
    if method == "lbbd":
        chosen = LogicBased(**options)
    if method == "sid-classic":
        lab = with_presolve(lab, size)
        published: dict[str, Any] = {"cuts": "benders", "alpha": alpha, "gap": gap}
        chosen = Classic(**published | options)
    result = lab.solve(problem, chosen, time_limit=seconds, start=[])
    while _lacks_a_plan(result) and result.status == "time_limit" and seconds:
        seconds *= 2  # a table needs a plan, and shows the time that it took
        result = lab.solve(problem, chosen, time_limit=seconds, start=[])
    if result.objective is None:
        raise InputError(f"{size} nodes have no plan with these model settings. Loosen them.")
    cell = summary(result) | {"tour": result.solution["longest_tour"]}
    for account in ("master_seconds", "oracle_seconds"):
        cell[account] = sum(getattr(each, account) for each in result.history)
    if roads and size == 12 and result.picture is not None and method == "sid":
        cell["picture"] = to_dict(result.picture)
    return cell | (course(result) if method == "sid-classic" else {})


def varied(
    lab: Lab, size: int, draw: int, seconds: float | None, change: str, roads: bool = False
) -> Cell:
    """`sid-classic` with one of the `CHANGES` to the published settings."""
    options = dict(CHANGES[change])
    if "search" in options:
        lab = lab.with_model(search=options.pop("search"))
    if "solver" in options:
        lab = replace(lab, solver=Solver(options.pop("solver")))
    if "alpha_share" in options:
        options["alpha"] = options.pop("alpha_share") * TABLE_1[size][1]
    return routed(lab, size, "sid-classic", seconds, roads, draw, **options)


def _lacks_a_plan(result: Result) -> bool:
    """The master's own point, on which a stopped MIP falls back, is not the MIP's."""
    return result.objective is None or (
        result.method == "monolithic" and not result.history[0].estimate
    )


def network(lab: Lab) -> str:
    if lab.model.get("roads", "town") == "town":
        return "a generated town, not real roads; give those with --set model.roads=FILE_OR_PLACE"
    return "those in the command below (if from OpenStreetMap: © OpenStreetMap contributors)"
