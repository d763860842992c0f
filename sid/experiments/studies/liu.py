"""Liu's settings beside ours: the instances, Table 1's Presolve, and what still differs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sid.experiments.lab import Lab
from sid.instances.routing import generate
from sid.report.files import make_folder

REVISION = 2
"""Of every routing cell: `sid-classic` has a free θ, and our default has a surrogate."""
HUBS = {12: 2, 23: 3, 34: 4}
AGGRESSIVE_PRESOLVE: dict[str, dict[str, Any]] = {
    "gurobi": {"Presolve": 2},
    "highs": {"presolve": "on"},
    "scip": {"presolving/restartfac": 0.0125, "presolving/restartminred": 0.06},
    "cbc": {"presolve": "more"},
}
"""Each solver's nearest to Gurobi's Presolve = 2, which Table 1 sets at 34 nodes."""
DIFFERENCES = (
    "The paper's sites are unpublished. Ours follow its recipe for volumes and capacities.",
    "The paper solves with Gurobi. The relaxation's duals are degenerate, and ours are those of "
    "HiGHS whichever solver takes the master, so the same α need not give the same cuts.",
    "The paper's oracle is an AnyLogic model. Ours is the same swap search, with the same K, but "
    "compiled, so a point costs far less time.",
    "Table 1 asks for aggressive presolve at 34 nodes. Gurobi gets that setting, and SCIP and CBC "
    "their nearest. HiGHS has one level only, which is turned on.",
    "The answer is the best plan simulated. The paper looks only at those whose value is at most "
    "the final θ, which can leave none when a limit stops the run.",
    "We assume that the order variables of (15) range from 0 to one less than the customers.",
)


def with_presolve(lab: Lab, size: int) -> Lab:
    """Table 1's setting for the master, unless the user's options say otherwise."""
    own = AGGRESSIVE_PRESOLVE.get(lab.solver.name.lower(), {}) if size == 34 else {}
    return replace(lab, solver=lab.solver.model_copy(update={"options": own | lab.solver.options}))


def source(lab: Lab, size: int, draw: int) -> str:
    """Draw 0 is the bundled instance. Each other one is the seed of the recipe's generator."""
    return str(lab.folder / "instances" / f"{size}-{draw}.csv") if draw else f"morgantown-{size}"


def write_draw(lab: Lab, size: int, draw: int) -> None:
    if draw:
        make_folder(lab.folder / "instances")
        generate(HUBS[size], size - HUBS[size], seed=draw).write(source(lab, size, draw))
