"""Makes the valid cuts that a point of the master violates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from sid.core.cut import Cut
from sid.core.errors import InputError
from sid.core.protocols import CutFamily
from sid.core.shapes import Vector
from sid.cuts import CombinatorialCut, MonotoneCut, SlackCut, StartingCuts
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.master.relaxed import TOLERANCE, RelaxedMaster
from sid.methods.exact.audit import Audit, Claim
from sid.methods.exact.families import Families


class Separator:
    """Its methods add cuts to `master`, and return how many.

    `solution` is always a point of the master with its θ.
    """

    def __init__(self, run: Run, families: Sequence[Families], aggregate: bool) -> None:
        self._run, self._families, self._aggregate = run, families, aggregate
        self.master = RelaxedMaster(run.master)
        self.cut_off = 0.0
        """By how much the latest infeasible point missed its cut."""
        objective = run.objective
        # Risk does not add up, so cuts on single oracles say nothing of the risk of their sum.
        self._separable = objective.worst_case or not objective.joint or objective.size == 1
        self._oracles = range(objective.size if self._separable else 0)
        self._audits = [Audit(run, place) for place in range(len(families))]
        self._requirements = [Audit(run, place, each) for each, place in run.objective.requirements]
        self._bounds: list[float | None] = []
        for place, oracle in enumerate(run.problem.oracles):
            bound = oracle.bound
            if bound is None and oracle.relaxation is not None:
                bound = run.master.relaxation(place).lowest()
            self._bounds.append(bound)
            if bound is not None:
                self._enter(self._audits[place], Claim(Cut(bound, valid=True), None, False))
            elif not self._separable:
                raise InputError(
                    f'To prove the risk of a sum, give oracle "{oracle.name}" a bound.'
                )

    @property
    def has_relaxations(self) -> bool:
        return any(self._families[place].relaxed for place in self._oracles)

    @cached_property
    def typical_cost(self) -> float:
        """A guess at the objective's size, for as long as no point shows it."""
        relaxed = (
            self._run.master.relaxation(o).program
            for o in self._oracles
            if self._families[o].relaxed
        )
        sizes = [np.abs(p.cost * p.column_units) for p in (self._run.model.program, *relaxed)]
        usual = [float(np.quantile(s[s > 0], 0.5, method="lower")) for s in sizes if s.any()]
        return max(usual or [abs(bound or 0) for bound in self._bounds], default=0.0)

    def audit(self) -> None:
        for audit in (*self._audits, *self._requirements):
            audit.check()

    def start(self, visit: Visit) -> int:
        count = 0
        for place in self._oracles:
            if visit.evaluations and visit.evaluations[place].feasible:
                at = self._at(place, visit.point, visit)
                if self._families[place].starting:
                    self.master.split(place, len(at.parts))
                for family in self._families[place].starting:
                    count += self._add(self._audits[place], at, family, at.cuts(family))
        return count

    def relaxed(self, point: Vector, solution: Vector) -> int:
        """Cuts from the LP relaxations at `point`, which may be fractional."""
        count, summed = 0, {}
        for place in self._oracles:
            at, audit = self._at(place, point), self._audits[place]
            for family in self._families[place].relaxed:
                if at.relaxation.benders(at.point) is None:
                    cuts = self._violated(place, at.cuts(SlackCut()), solution)
                    count += self._add(audit, at, SlackCut(), cuts)
                elif self._aggregate and not self._run.objective.worst_case:
                    (summed[place],) = at.cuts(family)
                    audit.enter(Claim(summed[place], at.point, False))
                else:
                    count += self._add(
                        audit, at, family, self._violated(place, at.cuts(family), solution)
                    )
        if summed:
            inputs = self._run.model.inputs
            tamed = (self.master.tamed(o, cut)(inputs(solution, o)) for o, cut in summed.items())
            theta = sum(self.master.theta(solution, place) for place in summed)
            if self._exceeds(self._run.objective.sign * sum(map(float, tamed)), theta):
                self.master.add_sum(summed)
                count += 1
        return count

    def exact(self, visit: Visit, solution: Vector) -> int:
        """Cuts from the evaluations at a visited point."""
        count = 0
        for audit in (*self._audits, *self._requirements):
            at = self._at(audit.place, visit.point, visit, solution, audit)
            if audit.requirement is not None and not visit.evaluations[audit.place].feasible:
                continue
            if not at.feasible:
                count += self._cut_off(audit, at, solution)
            elif audit.requirement is None and audit.place in self._oracles:
                for family in self._families[audit.place].exact:
                    cuts = self._violated(audit.place, at.cuts(family), solution)
                    count += self._add(audit, at, family, cuts)
        return count

    def _cut_off(self, audit: Audit, at: OraclePoint, solution: Vector) -> int:
        for family in self._families[audit.place].feasibility:
            applies = audit.requirement is None or not isinstance(family, SlackCut)
            if applies and (cuts := self._violated(audit.place, at.cuts(family), solution)):
                return self._add(audit, at, family, cuts)
        return 0

    def _at(
        self,
        place: int,
        point: Vector,
        visit: Visit | None = None,
        solution: Vector | None = None,
        audit: Audit | None = None,
    ) -> OraclePoint:
        own = place < len(self._bounds)
        return OraclePoint(
            self._run,
            place,
            self._run.model.inputs(point, place),
            visit.evaluations[place] if visit else None,
            self.master.expected(solution, place) if own and solution is not None else None,
            audit.requirement if audit else None,
            self._bounds[place] if own else None,
        )

    def _violated(self, place: int, cuts: list[Cut], solution: Vector) -> list[Cut]:
        run, master = self._run, self.master
        own = solution[: run.model.program.width]
        whole = run.model.program.integer & (np.abs(own - np.round(own)) < 1e-5)
        rounded = run.model.inputs(np.where(whole, np.round(own), own), place)
        violated = []
        for cut in cuts:
            height = float(master.tamed(place, cut)(rounded))
            if cut.feasibility:
                self.cut_off = max(height, TOLERANCE)
                broken = height > 2 * TOLERANCE
            else:
                theta = master.theta(solution, place, cut.part)
                broken = self._exceeds(run.objective.sign * height, theta)
            violated += [cut] * broken
        return violated

    def _exceeds(self, height: float, theta: float) -> bool:
        """By more than the solver's tolerance, or the same cut would be added for ever."""
        return height > theta + max(1e-8 * abs(height), 2 * self.master.resolution)

    def _add(self, audit: Audit, at: OraclePoint, family: CutFamily, cuts: Iterable[Cut]) -> int:
        monotone = isinstance(family, MonotoneCut | StartingCuts | CombinatorialCut)
        claims = [Claim(cut, at.point, monotone) for cut in cuts]
        for claim in claims:
            if not claim.cut.valid:
                raise InputError(
                    f'The method "exact" needs valid cuts, but {family!r} made one that is not '
                    'marked valid=True. Use heuristic cuts with "sid-classic".'
                )
            if claim.cut.part is not None:
                self.master.split(audit.place, len(at.parts))
            self._enter(audit, claim)
        return len(claims)

    def _enter(self, audit: Audit, claim: Claim) -> None:
        audit.enter(claim)
        self.master.add(audit.place, claim.cut)
