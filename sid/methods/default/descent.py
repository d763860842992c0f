"""From a point down to a local optimum, by cuts at the centre and the master's long steps."""

from __future__ import annotations

import math

import numpy as np

from sid.core.shapes import Indices, Vector
from sid.evaluation.visit import Visit
from sid.master.annealer import Annealer
from sid.master.trust_region import Region
from sid.methods.default import tuning
from sid.methods.default.secants import Secants
from sid.methods.default.state import State, Steps


class Descent:
    """steps: how far each input is probed. held: columns that a restart has forced, and that must
    not go straight back. The radius counts single steps of discrete inputs."""

    def __init__(self, state: State, secants: Secants) -> None:
        self._state, self._run, self.secants = state, state.run, secants
        self._structure, self.steps = state.structure, state.structure.first_steps()
        suited = Annealer.suits(state.run.model)
        self._annealer = Annealer(state.run.master, state.rng) if suited else None
        self._radius, self._gains, self._refreshes = math.inf, [math.inf], 0
        self.held: Indices = np.arange(0)

    def region(self, point: Vector, centre: Visit | None = None) -> Region | None:
        """The master with cuts at this point; None if an oracle refuses it."""
        cuts = self.secants.cuts(point, self.steps, centre.evaluations if centre else ())
        if cuts is None:
            return None
        parts = self._run.master, self._state.terms, self._structure, self._annealer
        region = Region(*parts, point, cuts, self.steps, centre, self.held)
        region.keep_inside(self._state.edges.rows)
        return region

    def begin(
        self, centre: Visit, steps: Vector | None = None, held: Indices | None = None
    ) -> None:
        """At first, a quarter of the ones may move, and every size and general input."""
        structure = self._structure
        ones = np.count_nonzero((centre.point - structure.lower)[structure.binary])
        radius = ones / 2 + 1.5 * len(structure.ordered) + np.count_nonzero(structure.general)
        self._radius = max(float(radius), tuning.SMALLEST_RADIUS)
        self.steps = structure.first_steps() if steps is None else structure.rounded(steps)
        self.held = np.arange(0) if held is None else held
        self._gains, self._refreshes, self.secants.sizes = [math.inf], 0, 1

    def release(self) -> bool:
        """Let held columns move again, and say whether there were any."""
        held, self.held = self.held, np.arange(0)
        return bool(len(held))

    def advance(self, centre: Visit, rival: Visit | None = None) -> Steps[tuple[Visit, bool]]:
        """One round of cuts. Returns the next centre, and whether the descent is over.

        rival: give up once the steps are too small ever to catch up with this point.
        """
        structure, secants, merit = self._structure, self.secants, self._state.terms.merit
        if not centre.evaluations or (region := self.region(centre.point, centre)) is None:
            return centre, True
        self._run.recorder.count_cuts(len(self._state.terms.owners))
        hasty = secants.remembers and rival is not None and not self._is_close(centre, rival)
        if (better := (yield from self._step(centre, region, hasty))) is None:
            return centre, not self._look_again(centre, hasty)
        moved, secants.sizes = np.abs(better.point - centre.point), 1
        if self._is_short(region, better.point):
            secants.refresh(better.point)
        if self._settled(better, moved):
            return better, True
        # Steps follow the length of the move that worked.
        self.steps = structure.rounded(np.clip(moved, self.steps / 2, 2 * self.steps))
        self._gains.append(merit(centre)[2] - merit(better)[2])
        if self._crawls(better):
            return better, True
        if rival is None or not (better.feasible and rival.feasible):
            return better, False
        hopeless = (
            merit(better)[2] - merit(rival)[2] > tuning.CATCHING_UP * sum(self._gains[-2:]) > 0
        )
        return better, hopeless and not (structure.general.any() or secants.stale)

    def _crawls(self, centre: Visit) -> bool:
        """Along an edge that it cannot see, a descent may gain a little for thousands of rounds."""
        merit, leader = self._state.terms.merit, self._state.lead
        if len(self._gains) <= tuning.CRAWL or centre.violation or leader.violation:
            return False
        lately = sum(self._gains[-tuning.CRAWL :])
        least = tuning.SIGNIFICANT * abs(centre.cost) * (not self._run.budget.limited)
        return 0 < lately < max((merit(centre)[2] - merit(leader)[2]) / tuning.CRAWLS_BEHIND, least)

    def _look_again(self, centre: Visit, hasty: bool) -> bool:
        """No step helped. Ask for fresher, wider or finer probes, if there are any to ask for."""
        structure, secants = self._structure, self.secants
        if secants.stale and (self._refreshes < tuning.REFRESHES or not hasty):
            self._refreshes, self._gains = self._refreshes + 1, [math.inf]
            secants.refresh(centre.point)
        elif structure.ordered and secants.sizes == 1 and not hasty:
            secants.sizes = tuning.SIZES_AT_AN_OPTIMUM
        elif (self.steps > self.finest_steps(centre))[structure.general].any():
            self.steps = structure.rounded(self.steps / tuning.REFINING)
        else:
            return False
        return True

    def _is_short(self, region: Region, point: Vector) -> bool:
        return region.moves(point) < tuning.SHORT_STEP * self._state.moves.decisions

    def _is_close(self, centre: Visit, rival: Visit) -> bool:
        behind = self._state.terms.merit(centre)[2] - self._state.terms.merit(rival)[2]
        return not rival.feasible or (centre.feasible and behind <= tuning.CLOSE * abs(rival.cost))

    def _settled(self, centre: Visit, moved: Vector) -> bool:
        """Under noise, a move within the finest probes leaves nothing that this sample can add."""
        within = (moved < self.steps)[self._structure.free].all()
        finest = (self.steps <= self.finest_steps(centre))[self._structure.general].all()
        return bool(self._run.problem.noisy and within and finest and not centre.violation)

    def finest_steps(self, centre: Visit) -> Vector:
        """Finer than this, noise hides the gain, or the point is not good enough to polish."""
        share = tuning.POLISHING_STEP
        if self._run.problem.noisy:
            share = tuning.NOISY_STEP / math.sqrt(self._state.sample)
        elif self._run.best is not None and self._run.best.beats(centre):
            share = tuning.ROUGH_STEP
        return self._structure.rounded(share * self._structure.size)

    def _step(self, centre: Visit, region: Region, hasty: bool) -> Steps[Visit | None]:
        """A better point, if one of a few tries finds it."""
        state, secants, general = self._state, self.secants, self._structure.general
        reach, rejected = tuning.FIRST_REACH_IN_STEPS, list[Visit]()
        for attempt in range(1 if hasty else self._tries()):
            proposals = self._proposals(region, reach, first=not attempt)[: 1 if hasty else None]
            if not proposals and not secants.guessed:
                break
            visits = yield from self._visits(proposals, centre)
            best = min(
                (v for v in visits if v.sample == state.sample),
                key=state.terms.merit,
                default=centre,
            )
            if visits and not state.terms.improves(best, centre):
                best = yield from self._corrected(visits[0], centre, reach)
            if state.terms.improves(best, centre):
                self._radius = max(self._radius, tuning.WIDENING * region.moves(best.point))
                return best
            rejected += visits
            if visits:
                factor = tuning.ANNEALED_NARROWING if region.annealed else tuning.NARROWING
                tried = min(self._radius, region.moves(visits[0].point))
                self._radius = max(factor * tried, tuning.SMALLEST_RADIUS)
                taken = np.abs(visits[0].point - centre.point)[general] / self.steps[general]
                reach = taken.max(initial=0.0) / 2 or reach
            if (secants.guessed or secants.stale) and not hasty:
                long = visits and not self._is_short(region, visits[0].point)
                secants.refresh(centre.point, visits[0].point if long else None)
                region = self.region(centre.point, centre) or region
                visits, reach = rejected, max(reach, 1.0)
            for visit in visits:
                self._learn(region, visit)
        return None

    def _proposals(self, region: Region, reach: float, first: bool) -> list[tuple[Vector, float]]:
        proposals, general = region.propose(self._radius, reach), self._structure.general.any()
        annealer = self._annealer if region.annealed else None
        unproven = annealer is not None and annealer.successes < tuning.TRUSTED_ANNEALER
        if proposals or not first or not (general or unproven):
            return proposals
        # The constraints may allow no short move, or none that a few flips can make.
        radius = math.inf if general else self._radius
        return region.propose(radius, tuning.FULL_REACH_IN_STEPS, thorough=True)

    def _visits(self, proposals: list[tuple[Vector, float]], centre: Visit) -> Steps[list[Visit]]:
        """Of the master's best point and, if that fails, of the others that it met."""
        state, visits = self._state, list[Visit]()
        for place, (point, change) in enumerate(proposals):
            if place == 1:
                if visits[0].sample == state.sample and state.terms.improves(visits[0], centre):
                    break
                state.prefetch([each for each, _ in proposals[1:]])
            others = (each for each, _ in proposals[place + 1 :])
            visits.append((yield from state.challenge(point, centre, centre.cost + change, others)))
        return visits

    def _corrected(self, visit: Visit, centre: Visit, reach: float) -> Steps[Visit]:
        """The same step again, kept inside the requirements: a second-order correction."""
        region = None
        for _ in range(tuning.CORRECTIONS * (not self.secants.guessed)):
            overshot = not centre.violation and visit.violation and visit.cost < centre.cost
            if not overshot or (region := region or self.region(centre.point, centre)) is None:
                break
            region.back_off(visit)
            if not (proposals := region.propose(self._radius, reach)):
                break
            visit = yield from self._state.visit(proposals[0][0], centre.cost + proposals[0][1])
        return visit if visit.sample == centre.sample else centre

    def _tries(self) -> int:
        free = self._structure.free
        if self.secants.offered:
            return min(tuning.TRIES + int(free.sum()), tuning.MOST_TRIES)
        if self._annealer is not None and not self.secants.guessed:
            return tuning.ANNEALED_TRIES
        return tuning.TRIES if self._structure.integer[free].any() else tuning.SMOOTH_TRIES

    def _learn(self, region: Region, visit: Visit) -> None:
        region.reject(visit)
        if math.isinf(visit.cost):
            region.keep_inside(list(self._state.edges.rows)[-tuning.EDGES_A_POINT :])
        for oracle, evaluation in enumerate(visit.evaluations if math.isfinite(visit.cost) else ()):
            for cut in self.secants.tangent(oracle, visit.point, evaluation, self.steps):
                region.add(cut)
