"""When, under noise, the default method doubles its sample."""

from __future__ import annotations

import math

from sid.engine.incumbent import ELITE
from sid.evaluation.visit import Visit
from sid.methods.default import tuning
from sid.methods.default.secants import Secants
from sid.methods.default.state import State, Steps, probe_sample


class Sampling:
    """Searching is cheapest on a small sample, so each size is kept while it shows clear gains."""

    def __init__(self, state: State, secants: Secants) -> None:
        self._state, self._run, self._secants = state, state.run, secants
        self._grown_at = self._gained_at = state.run.budget.replications
        self._benchmark = state.leader

    def _round(self, sample: int) -> int:
        """About the replications of one round of cuts and two contenders."""
        probes = self._secants.cost(probe_sample(sample))
        return probes + 2 * self._run.objective.calls(sample)

    @property
    def due(self) -> bool:
        run, leader, old = self._run, self._state.leader, self._benchmark
        if not run.problem.noisy or leader is None or old is None:
            return False
        if leader is not old and self._clearly_better(leader, old):
            self._benchmark, self._gained_at = leader, run.budget.replications
        rounds = tuning.ROUNDS_A_SAMPLE if self._noise_hides() else tuning.ROUNDS_IF_CLEAR
        # A sample that has served long gets longer to show another gain.
        usual = max(self._round(self._state.sample), (self._gained_at - self._grown_at) / 4)
        return self._may_grow() and run.budget.replications - self._gained_at >= rounds * usual

    def _clearly_better(self, new: Visit, old: Visit) -> bool:
        if new.rank[:2] != old.rank[:2] or math.isinf(old.cost):
            return True
        worse, error = self._run.assessor.difference(new, old)
        return worse < -tuning.CLEAR_GAIN * error and self._state.progress(new, old)

    @property
    def worthwhile(self) -> bool:
        return self._run.problem.noisy and self._may_grow() and self._noise_hides()

    def _may_grow(self) -> bool:
        run, budget, sample = self._run, self._run.budget, self._state.sample
        left = budget.replications_left
        if math.isfinite(budget.time_limit):
            left = min(left, budget.seconds_left * budget.replications / budget.seconds)
        if math.isinf(left):
            return sample < tuning.UNLIMITED_GROWTH * run.objective.sample
        binary = self._state.structure.binary.any()
        rounds = tuning.BINARY_ROUNDS_LEFT if binary else tuning.ROUNDS_LEFT
        return left >= rounds * self._round(2 * sample)

    def _noise_hides(self) -> bool:
        """Whether the incumbent's lead, or a requirement's verdict, is within the noise."""
        run, best = self._run, self._run.best
        if best is None or math.isinf(best.cost):
            return False
        if (
            run.objective.requirements and not best.safe
        ) or self._state.sample < 2 * run.objective.sample:
            return True
        rivals = (v for v in run.elite.members()[:ELITE] if v.key != best.key)
        differences = (run.assessor.difference(rival, best) for rival in rivals)
        return any(error > 0 and worse < tuning.CLEAR_LOSS * error for worse, error in differences)

    def double(self) -> Steps[Visit]:
        """Double the sample, look again at the best of the elite, and return the best of those."""
        run, state = self._run, self._state
        old, rivals = state.lead, tuning.RIVALS * bool(state.structure.binary.any())
        leaders = {v.key: v for v in (run.best or old, old, *run.elite.members()[:rivals])}
        state.sample *= 2
        state.terms.surcharges[:] = 0
        for visit in leaders.values():
            (new,) = run.assessor.visits([visit.point], state.sample)
            if visit.key == old.key and math.isfinite(new.cost + old.cost):
                # On common random numbers, nearby points shift much as this one has.
                older = state.archive.samples < state.sample
                state.archive.levels[older] += state.terms.levels(
                    new.evaluations
                ) - state.terms.levels(old.evaluations)
            yield from state.visit(visit.point)
        self._grown_at = self._gained_at = run.budget.replications
        self._benchmark = state.leader
        return state.lead
