"""Makes the valid cuts that a point of the master violates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sid.core.cut import Cut
from sid.core.errors import InputError
from sid.core.protocols import CutFamily
from sid.core.shapes import Vector
from sid.cuts import CombinatorialCut, LiftedCut, MonotoneCut, SlackCut, StartingCuts
from sid.engine.cut_point import OraclePoint
from sid.engine.run import Run
from sid.evaluation.record import Evaluation
from sid.evaluation.visit import Visit
from sid.formulation.scenarios import subproblems
from sid.master.relaxed import TOLERANCE, RelaxedMaster
from sid.methods.exact.audit import Audit, Claim
from sid.methods.exact.families import MOST_CUTS, Families

LEAST_BATCH = 25
"""Groups in a round. Smaller batches save few more solves, and need many more rounds."""
NUDGES = (1e-2, 1e-4)
"""Of the way from a point to the middle of the box."""
STAGES = 8
"""In which many oracles are evaluated at a point, so that a loser is dropped early."""


class Separator:
    """Its methods add cuts to `master`, and return how many.

    `solution` is always a point of the master with its θ.
    """

    def __init__(self, run: Run, families: Sequence[Families], aggregate: bool) -> None:
        self._run, self.families = run, families
        self.master = RelaxedMaster(run.master)
        self.cut_off = 0.0
        """By how much the latest infeasible point missed its cut."""
        self.levels = np.zeros(0)
        """Each relaxation's cost at the latest point; infinite where it has none."""
        objective = run.objective
        # Risk does not add up, so cuts on single oracles say nothing of the risk of their sum.
        self._separable = objective.worst_case or not objective.joint or objective.size == 1
        self._oracles = range(objective.size if self._separable else 0)
        self._audits = [Audit(run, place) for place in range(len(families))]
        self._requirements = [Audit(run, place, each) for each, place in run.objective.requirements]
        self._groups = self._grouped(aggregate)
        self._first = 0
        self._audited = self._claims = -1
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

    def _grouped(self, aggregate: bool) -> list[list[int]]:
        """Oracles whose cuts are added up, which keeps the master small beside many scenarios."""
        summable = [o for o in self._oracles if self.families[o].summable]
        if self._run.objective.worst_case or not summable:
            return [[place] for place in self._oracles]
        groups = np.array_split(summable, 1 if aggregate else min(len(summable), MOST_CUTS))
        alone = [[o] for o in self._oracles if not self.families[o].summable]
        return [*alone, *(group.tolist() for group in groups)]

    @cached_property
    def dear(self) -> bool:
        """Whether simulating a point takes far more than a round of the relaxations' cuts."""
        relaxation, own = self._run.master.relaxation, subproblems(self._run.problem)
        hard = (o not in own or not relaxation(o).is_linear for o in self._oracles)
        return all(self.families[o].relaxed for o in self._oracles) and any(hard)

    @property
    def has_relaxations(self) -> bool:
        return any(self.families[place].relaxed for place in self._oracles)

    @cached_property
    def typical_cost(self) -> float:
        """A guess at the objective's size, for as long as no point shows it."""
        relaxed = (
            self._run.master.relaxation(o).program
            for o in self._oracles
            if self.families[o].relaxed
        )
        sizes = [np.abs(p.cost * p.column_units) for p in (self._run.model.program, *relaxed)]
        usual = [float(np.quantile(s[s > 0], 0.5, method="lower")) for s in sizes if s.any()]
        return max(usual or [abs(bound or 0) for bound in self._bounds], default=0.0)

    def audit(self) -> None:
        if (state := self._claims + self._run.budget.replications) != self._audited:
            for audit in (*self._audits, *self._requirements):
                audit.check()
            self._audited = state

    def start(self, visit: Visit) -> int:
        count = 0
        for place in self._oracles:
            if visit.evaluations and visit.evaluations[place].feasible:
                at = self._at(place, visit.point, visit.evaluations[place])
                if self.families[place].starting:
                    self.master.split(place, len(at.parts))
                for family in self.families[place].starting:
                    count += self._add(self._audits[place], at, family, at.cuts(family))
        return count

    def relaxed(self, point: Vector, solution: Vector, room: float = math.inf) -> int:
        """Cuts from the LP relaxations at `point`, which may be fractional.

        room: once the oracles so far exceed their θ by this much, the rest are left for another
            point, where the next round begins (Blanchot et al.'s Benders by batch).
        """
        count, sign = 0, self._run.objective.sign
        self.levels = np.full(len(self._oracles), math.inf)
        for turn in range(len(self._groups)):
            group, summed = self._groups[(self._first + turn) % len(self._groups)], {}
            for place in group:
                at, audit = self._at(place, point), self._audits[place]
                for family in self.families[place].relaxed:
                    if not _solvable(at, family):
                        cuts = self._violated(place, at.cuts(SlackCut()), solution)
                        count += self._add(audit, at, SlackCut(), cuts) or self._nudged(
                            at, family, solution
                        )
                        continue
                    cuts = at.cuts(family)
                    self.levels[place] = sign * sum(float(cut(at.point)) for cut in cuts)
                    if len(cuts) > 1:
                        count += self._add_blocks(at, cuts, solution)
                    else:
                        summed[place] = Claim(cuts[0], at.point, False)
            count += self._add_sum(summed, solution)
            if math.isfinite(room):
                room -= max(sum(self.levels[o] - self.master.theta(solution, o) for o in group), 0)
            if room < 0 and count and turn + 1 >= LEAST_BATCH:
                self._first += turn + 1
                break
        return count

    def _nudged(self, at: OraclePoint, family: CutFamily, solution: Vector) -> int:
        """A convex value may be infinite on the very edge of its domain, as −log x is at 0. The
        cuts from just inside are then the ones that keep the master away."""
        middle = (at.box.lower + at.box.upper) / 2
        for share in NUDGES if self._run.master.relaxation(at.place).program.curves else ():
            inner = replace(at, point=at.point + share * (middle - at.point))
            if _solvable(inner, family) and (
                cuts := self._violated(at.place, inner.cuts(family), solution)
            ):
                return self._add(self._audits[at.place], inner, family, cuts)
        return 0

    def exact(self, visit: Visit, solution: Vector) -> int:
        """Cuts from the evaluations at a visited point."""
        count, evaluations = 0, dict(enumerate(visit.evaluations))
        for audit in (*self._audits, *self._requirements):
            at = self._at(audit.place, visit.point, evaluations[audit.place], solution, audit)
            refused = audit.requirement is not None and not evaluations[audit.place].feasible
            if not refused and not at.feasible:
                count += self._cut_off(audit, at, solution)
        return count + self._lift(self._groups, visit.point, evaluations, solution)

    def early(self, point: Vector, solution: Vector, room: float) -> int:
        """Evaluate the oracles in stages. Once they exceed their θ by more than `room`, the point
        cannot win: add their cuts, and spare the other oracles. Otherwise add none."""
        run, evaluations = self._run, dict[int, Evaluation]()
        if len(self._groups) < STAGES / 2 or not math.isfinite(room) or not self.dear:
            return 0
        if run.objective.worst_case or run.objective.joint or not run.model.satisfies(point):
            return 0
        for stage in np.array_split(np.arange(len(self._groups)), STAGES)[:-1]:
            places = [place for k in stage for place in self._groups[k]]
            found = run.probe((place, run.model.inputs(point, place)) for place in places)
            evaluations.update(zip(places, found, strict=True))
            if not all(each.feasible for each in found):
                return 0
            room -= sum(run.objective.sign * each.proven for each in found)
            room += sum(self.master.theta(solution, place) for place in places)
            if room < 0:
                return self._lift(self._groups[: stage[-1] + 1], point, evaluations, solution)
        return 0

    def _lift(
        self,
        groups: list[list[int]],
        point: Vector,
        evaluations: dict[int, Evaluation],
        solution: Vector,
    ) -> int:
        count = 0
        for group in groups:
            usable = (o for o in group if evaluations[o].feasible)
            sums: dict[int, dict[int, Claim]] = {}
            for place in usable:
                at = self._at(place, point, evaluations[place], solution)
                for kind, family in enumerate(self.families[place].exact):
                    if len(group) == 1:
                        cuts = self._violated(place, at.cuts(family), solution)
                        count += self._add(self._audits[place], at, family, cuts)
                    else:
                        for cut in at.cuts(family):
                            sums.setdefault(kind, {})[place] = Claim(cut, at.point, False)
            count += sum(self._add_sum(claims, solution) for claims in sums.values())
        return count

    def _add_sum(self, claims: dict[int, Claim], solution: Vector) -> int:
        cuts, sign = {o: claim.cut for o, claim in claims.items()}, self._run.objective.sign
        rounded, inputs = self._rounded(solution), self._run.model.inputs
        height = sum(
            float(self.master.tamed(o, cut)(inputs(rounded, o))) for o, cut in cuts.items()
        )
        theta = sum(self.master.theta(solution, place) for place in cuts)
        if not cuts or not self._exceeds(sign * height, theta):
            return 0
        for place, claim in claims.items():
            self._vouch(self._audits[place], claim)
        self.master.add_sum(cuts)
        return 1

    def _add_blocks(self, at: OraclePoint, cuts: list[Cut], solution: Vector) -> int:
        """An evaluation gives only the blocks' total, so that is what the audit gets."""
        self.master.split(at.place, len(cuts))
        violated = self._violated(at.place, cuts, solution)
        for cut in violated:
            self.master.add(at.place, cut)
        whole = Cut(sum(c.constant for c in cuts), np.array([c.slopes for c in cuts]).sum(0))
        self._vouch(self._audits[at.place], Claim(whole, at.point, False))
        return len(violated)

    def _cut_off(self, audit: Audit, at: OraclePoint, solution: Vector) -> int:
        for family in self.families[audit.place].feasibility:
            if audit.requirement is None:  # a refusal may lie on either side, as the corners show
                applies = at.probing or not isinstance(family, CombinatorialCut)
            else:
                applies = not isinstance(family, SlackCut)
            if applies and (cuts := self._violated(audit.place, at.cuts(family), solution)):
                return self._add(audit, at, family, cuts)
        return 0

    def _at(
        self,
        place: int,
        point: Vector,
        evaluation: Evaluation | None = None,
        solution: Vector | None = None,
        audit: Audit | None = None,
    ) -> OraclePoint:
        own = place < len(self._bounds)
        return OraclePoint(
            self._run,
            place,
            self._run.model.inputs(point, place),
            evaluation,
            self.master.expected(solution, place) if own and solution is not None else None,
            audit.requirement if audit else None,
            self._bounds[place] if own else None,
            self._losing_cost(solution) if own and solution is not None else math.inf,
        )

    def _losing_cost(self, solution: Vector) -> float:
        """Where the worst oracle counts, any one of them can lose on its own."""
        run, best = self._run, self._run.best
        if best is None or not best.feasible or not run.objective.worst_case:
            return math.inf
        level = best.cost - run.model.cost(self._rounded(solution))
        return level if self._exceeds(level, self.master.theta_total(solution)) else math.inf

    def _violated(self, place: int, cuts: list[Cut], solution: Vector) -> list[Cut]:
        run, master = self._run, self.master
        rounded = run.model.inputs(self._rounded(solution), place)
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

    def _rounded(self, solution: Vector) -> Vector:
        own = solution[: self._run.model.program.width]
        whole = self._run.model.program.integer & (np.abs(own - np.round(own)) < 1e-5)
        return np.where(whole, np.round(own), own)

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
        self._vouch(audit, claim)
        self.master.add(audit.place, claim.cut)

    def _vouch(self, audit: Audit, claim: Claim) -> None:
        audit.enter(claim)
        self._claims += 1


def _solvable(at: OraclePoint, family: CutFamily) -> bool:
    lifted = isinstance(family, LiftedCut) and at.relaxation.lifted(at.point, family.parts)
    return bool(lifted) or at.relaxation.benders(at.point) is not None
