"""Simulation-infused decomposition as published (Liu, Algorithm 1), and its no-good baseline."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import ClassVar, Literal

from pydantic import Field, model_validator

from sid.core.cut import Cut
from sid.core.errors import InputError
from sid.core.options import Options
from sid.core.protocols import CutFamily
from sid.core.result import Status
from sid.core.shapes import Vector
from sid.cuts import BendersCut, IntegerCut, LagrangianCut, NoGoodCut
from sid.cuts.benders import DualChoice
from sid.cuts.integer import needed_bound
from sid.engine.cut_point import OraclePoint
from sid.engine.loop import Proposal, decompose
from sid.engine.run import Run
from sid.evaluation.budget import Stop
from sid.evaluation.visit import Visit
from sid.master.relaxed import RelaxedMaster
from sid.solvers.degenerate import core_point


class RowGeneration(Options):
    """Solve the master, simulate its point, add one cut, until θ reaches the simulated value.

    gap: the relative MIP gap of each master solve.
    """

    section: ClassVar[str] = "method"
    needs: ClassVar[str] = "relaxation"

    gap: float = Field(default=1e-4, ge=0, le=1)
    max_iterations: int | None = Field(default=None, ge=1)

    def family(self, run: Run, oracle: int) -> CutFamily | None:
        """None where the point can only be ruled out."""
        raise NotImplementedError

    def _leaves_theta_free(self, family: CutFamily | None) -> bool:
        return False

    def search(self, run: Run) -> Status:
        families = [self.family(run, o) for o in range(run.objective.size)]
        free = all(map(self._leaves_theta_free, families))
        cutter = _OneCutEach(run, families, self.gap, free)
        return decompose(run, cutter.solve, cutter.refine, self.max_iterations)


class _OneCutEach:
    """The master (2), and lines 7 to 11 of Algorithm 1."""

    def __init__(self, run: Run, families: list[CutFamily | None], gap: float, free: bool) -> None:
        self._run, self._families, self._gap = run, families, gap
        run.first_point()  # says what is wrong if the master is unbounded or infeasible
        self._master = RelaxedMaster(run.master)
        for place, oracle in enumerate(run.problem.oracles):
            if oracle.bound is not None:
                self._master.add(place, Cut(oracle.bound))
        self._seen: set[Hashable] = set()
        self._free = free

    def solve(self) -> Proposal | None:
        run = self._run
        solution = run.optimise(self._master.program, gap=self._gap)
        if solution.point is None or (point := run.settle(solution.point)) is None:
            run.budget.check()
            if solution.status == "stopped":
                raise Stop("time_limit")
            return None
        theta = self._master.theta_total(solution.point)
        return Proposal(point, theta, run.model.cost(point) + theta)

    def refine(self, proposal: Proposal, visit: Visit) -> Status | None:
        if self._free and not self._seen:  # the bounds only stood in for the first cut
            self._master = RelaxedMaster(self._run.master)
        run, master = self._run, self._master
        _check_bounds(run, visit)
        if run.best is not None and math.isfinite(run.best.cost):
            master.fit(run.best.cost, run.assessor.magnitude(run.best))
        simulated = visit.cost - run.model.cost(visit.point)
        tolerance = 1e-6 * max(abs(simulated), master.unit)
        if (
            visit.feasible
            and proposal.theta is not None
            and proposal.theta >= simulated - tolerance
        ):
            return "converged"  # 7, 8: θ̄ has reached the simulated value
        if visit.key in self._seen:
            run.note(
                f"The master returned to an earlier point at iteration "
                f"{len(run.recorder.history) - 1}: its cut is below the simulated value, so the "
                "method would cycle."
            )
            return "converged"
        self._seen.add(visit.key)
        if not _add_cut(run, master, visit, self._families):  # 10, 11: the family takes the duals
            run.note("A point with continuous inputs cannot be ruled out by these cuts.")
            return "converged"
        run.recorder.count_cuts(1)
        return None


def _check_bounds(run: Run, visit: Visit) -> None:
    for oracle, evaluation in zip(run.problem.oracles, visit.evaluations, strict=False):
        bound = oracle.bound
        if bound is None or not math.isfinite(visit.cost):
            continue
        if run.objective.sign * (bound - evaluation.value) > 1e-6 * max(
            abs(bound), run.assessor.magnitude(visit)
        ):
            run.notes.warn(
                f'Oracle "{oracle.name}" gave {evaluation.value:g}, which beats its bound of '
                f"{bound:g}, so the search may have ended early. Correct the bound."
            )


def _check_for_integer_cuts(run: Run, oracle: int) -> None:
    declared = run.problem.oracles[oracle]
    needed_bound(declared.name, declared.bound, run.model.box(oracle))


def _add_cut(
    run: Run, master: RelaxedMaster, visit: Visit, families: list[CutFamily | None]
) -> bool:
    def cuts(oracle: int, family: CutFamily) -> list[Cut]:
        inputs = run.model.inputs(visit.point, oracle)
        return OraclePoint(run, oracle, inputs, visit.evaluations[oracle]).cuts(family)

    refused = [o for o, evaluation in enumerate(visit.evaluations) if not evaluation.feasible]
    if refused and (no_good := cuts(refused[0], NoGoodCut())):
        master.add(refused[0], no_good[0])
        return True
    oracles = list(range(len(families)))
    if visit.feasible and run.objective.worst_case and oracles:
        oracles = [max(oracles, key=lambda o: run.objective.term(visit.evaluations[o]))]
    if not visit.feasible or any(families[o] is None for o in oracles):
        return master.exclude(visit.point)
    made = {o: cuts(o, family) for o in oracles if (family := families[o])}
    if all(len(c) == 1 and c[0].part is None and not c[0].feasibility for c in made.values()):
        master.add_sum({oracle: cut for oracle, (cut,) in made.items()})
        return True
    for oracle, several in made.items():
        master.split(oracle, len(visit.evaluations[oracle].parts))
        for cut in several:
            master.add(oracle, cut)
    return True


class Classic(RowGeneration):
    """Liu's Algorithm 1 as published, with one cut an iteration. It proves nothing.

    Its name is "sid-classic". Each iteration solves the master, simulates its point and adds a cut
    on θ, the master's stand-in for the simulated value. It stops when θ reaches that value, and
    returns the best of all iterates. See docs/theory/decomposition.md.

    gap: the relative MIP gap of each solve of the master.
    max_iterations: the most iterations, or None for no limit.
    cuts: a cut family of your own, or one of the names below. By default it is "benders" for an
        oracle with a `relaxation`, and "integer" for one with a `bound`. With neither, each
        iteration only rules out its point.
        "benders": `BendersCut`, the paper's (19).
        "lagrangian": `LagrangianCut`, its (20).
        "integer": `IntegerCut`, its (21).
    alpha: the paper's learning rate α, above 0 and at most 1, which scales the slopes of the named
        families. A smaller one ends the search sooner.
    level: where a cut from duals takes its height from.
        "oracle": the simulated value.
        "relaxation": the LP's value, as in the paper's Figure 5. The method may then cycle, in
            which case it stops with a note.
    duals: which duals to take where the relaxation has many optimal ones. It is "vertex", as
        published, "interior" or "pareto"; see `BendersCut`.
    theta: under cuts from duals, θ is "free" once it has a cut, as published, or stays "bounded" by
        the oracles' declared bounds.
    """

    name: ClassVar[str] = "sid-classic"

    cuts: str | Callable[..., object] | None = None
    alpha: float = Field(default=1.0, gt=0, le=1)
    level: Literal["oracle", "relaxation"] = "oracle"
    duals: DualChoice = "vertex"
    theta: Literal["free", "bounded"] = "free"

    @model_validator(mode="after")
    def _known_family(self) -> Classic:
        if isinstance(self.cuts, str) and self.cuts not in self._named():
            raise InputError.unknown("cut family", self.cuts, self._named())
        return self

    def _named(self, core: Vector | None = None) -> dict[str, CutFamily]:
        return {
            "benders": BendersCut(self.alpha, self.level, duals=self.duals, core=core),
            "lagrangian": LagrangianCut(self.alpha, self.level, duals=self.duals, core=core),
            "integer": IntegerCut(self.alpha),
        }

    def family(self, run: Run, oracle: int) -> CutFamily | None:
        if isinstance(self.cuts, CutFamily):
            return self.cuts
        relaxed = run.problem.oracles[oracle].relaxation is not None
        name = self.cuts if isinstance(self.cuts, str) else "benders" if relaxed else "integer"
        if name != "integer":
            run.master.relaxation(oracle)  # fail before the first simulation
        elif self.cuts is None and run.problem.oracles[oracle].bound is None:
            run.note("With no relaxation and no bound declared, each cut rules out one point.")
            return None
        else:
            _check_for_integer_cuts(run, oracle)
        pareto = name != "integer" and self.duals == "pareto"
        return self._named(_core(run, oracle) if pareto else None)[name]

    def _leaves_theta_free(self, family: CutFamily | None) -> bool:
        return self.theta == "free" and isinstance(family, BendersCut)


def _core(run: Run, oracle: int) -> Vector | None:
    """An oracle's inputs at a point well inside the master's rows."""
    core = core_point(lambda session, lp: run.optimise(lp, session=session), run.model.program)
    return None if core is None else run.model.maps[oracle](core)


class LogicBased(RowGeneration):
    """Logic-based Benders with no-good cuts, the baseline of Liu's Table 2.

    Its name is "lbbd", and it claims no proof. Each cut holds the simulated value at the simulated
    point alone. That is an `IntegerCut` with α = 1 if the oracle has a `bound`, and otherwise the
    point is ruled out.

    gap: the relative MIP gap of each solve of the master.
    max_iterations: the most iterations, or None for no limit.
    """

    name: ClassVar[str] = "lbbd"

    def family(self, run: Run, oracle: int) -> CutFamily | None:
        if run.problem.oracles[oracle].bound is None:
            return None
        _check_for_integer_cuts(run, oracle)
        return IntegerCut()
