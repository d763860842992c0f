"""Under noise, the final choice among the elite: successive halving on common random numbers."""

from __future__ import annotations

import math

from sid.engine.incumbent import ELITE
from sid.engine.run import Run
from sid.evaluation.visit import Visit


def race(run: Run, allowance: float) -> list[Visit]:
    """Look closer at the elite with about `allowance` replications. `run.best` is then the
    winner. Returns every finalist at its largest sample."""
    alive = _by_promise(run, run.elite.members())[:ELITE]
    finalists = {visit.key: visit for visit in alive}
    limit = run.budget.replications + allowance
    while len(alive) > 1:
        samples = sorted(visit.sample for visit in alive)
        sample = samples[-1] if samples[0] < samples[-1] else 2 * samples[-1]
        needed = sum(run.objective.calls(sample) - run.objective.calls(v.sample) for v in alive)
        # What a round may take leaves as much again for the rounds after it.
        if needed > (limit - run.budget.replications) / (2 if len(alive) > 2 else 1):
            alive.pop()
            continue
        alive = run.assess([visit.point for visit in alive], sample)
        finalists |= {visit.key: visit for visit in alive}
        alive = _by_promise(run, [visit for visit in alive if math.isfinite(visit.cost)])
        alive = [visit for visit in alive if not _outclassed(run, visit, alive[0])]
    return _by_promise(run, [visit for visit in finalists.values() if math.isfinite(visit.cost)])


def back_off(run: Run) -> None:
    """The best lie on the edge of a noisy requirement, and a closer look may fail them all.
    Go towards the reserve until it holds again."""
    failed, reserve = run.best, run.elite.reserve
    if failed is None or reserve is None or failed.feasible or math.isinf(failed.cost):
        return
    found = reserve
    with run.budget.narrowed(0.6):
        for share in (0.02, 0.06, 0.2, 0.5) if reserve.safe and not run.problem.space else ():
            point = run.model.clean(failed.point + share * (reserve.point - failed.point))
            (visit,) = run.assessor.visits(
                [point], reserve.sample if run.budget.limited else failed.sample
            )
            if (
                not visit.violation
                and visit.key != failed.key
                and (visit.safe or visit.sample == failed.sample)
            ):
                found = visit
                break
    run.promote(found)


def _by_promise(run: Run, visits: list[Visit]) -> list[Visit]:
    """The incumbent, then the others by their paired difference to it."""
    best = run.best
    if best is None or math.isinf(best.cost):
        return []

    def promise(visit: Visit) -> tuple[bool, float]:
        worse, error = run.assessor.difference(visit, best)
        return not visit.feasible, worse + (error if math.isfinite(error) else 0)

    return [best, *sorted((visit for visit in visits if visit.key != best.key), key=promise)]


def _outclassed(run: Run, visit: Visit, leader: Visit) -> bool:
    if visit is leader:
        return False
    if (
        run.objective.requirements
    ):  # a dearer point is the fallback if the leader turns out to miss them
        return False
    worse, error = run.assessor.difference(visit, leader)
    return visit.sample >= 10 and worse >= 3 * error
