"""Whether other duals, or another change, make Liu's cuts converge on the larger instances."""

from __future__ import annotations

from importlib.util import find_spec
from typing import NamedTuple

from sid.experiments.lab import Cell, Lab, shown, stopped
from sid.experiments.studies import liu
from sid.experiments.studies.routing import varied
from sid.experiments.studies.table2_cases import Case, Settings, listed
from sid.experiments.table import Table, percent

PARETO, GUROBI = "Pareto-optimal duals", "Gurobi for the master"
RESCUES = ("no change", "θ ≥ 0", "interior duals", PARETO, "half of α")


class Rescue(NamedTuple):
    """A run of sid-classic with one change, and the seconds that it was allowed."""

    case: Case
    change: str
    limit: float
    cell: Cell

    @property
    def short(self) -> bool:
        """Whether it was stopped sooner than the run that it is a control for."""
        return stopped(self.cell) and self.limit < 0.99 * self.case.classic["seconds"]


def rescues_of(lab: Lab, settings: Settings, cases: list[Case]) -> list[Rescue]:
    larger = [case for case in cases if case.size > 12]
    runs = [(c, change, settings.control) for c in larger if not c.draw for change in RESCUES]
    if lab.budget == "paper":  # the change that comes nearest to converging gets the full time
        runs += [(c, PARETO, settings.seconds[23]) for c in larger if c.size == 23 or not c.draw]
        runs += [(larger[0], GUROBI, settings.control)] * bool(find_spec("gurobipy"))
    runs.sort(key=lambda run: (run[0].size, run[0].draw, run[2]))
    keys = [(case.size, case.draw, limit, change) for case, change, limit in runs]
    cells = lab.cells(varied, keys, liu.REVISION).values()
    return [Rescue(*run, cell) for run, cell in zip(runs, cells, strict=True)]


def duals_table(rescues: list[Rescue]) -> Table:
    rescued = [
        f"{change} on {listed([case])}"
        for case, change, _, cell in rescues
        if not stopped(cell) and case.is_near(cell)
    ]
    return Table.of(
        "Other duals, and other changes to sid-classic",
        [(each,) for each in rescues],
        {
            "instance": lambda run: run.case,
            "change": lambda run: run.change,
            "objective": lambda run: shown(run.cell),
            "gap": lambda run: percent(run.case.gap(run.cell)),
            "seconds": lambda run: f"{run.cell['seconds']:.0f}",
            "points": lambda run: run.cell["iterations"],
            "master's last objective": lambda run: f"{last_estimate(run.cell):.2f}",
        },
        "A run converges when the master's objective reaches the simulated value of its point. "
        f"These converged within 9 % of the MIP: {'; '.join(dict.fromkeys(rescued)) or 'none'}.",
    )


def last_estimate(cell: Cell) -> float:
    return -float("inf") if cell["expected"][-1] is None else float(cell["expected"][-1])
