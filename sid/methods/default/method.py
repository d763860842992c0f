"""Descend, escape, and descend again."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from itertools import count
from typing import ClassVar

import numpy as np

from sid.core.options import Options
from sid.core.result import Status
from sid.engine.run import Run
from sid.evaluation.visit import Visit
from sid.methods.default.descent import Descent
from sid.methods.default.escapes import afresh, shake, sidestep, thin, untried
from sid.methods.default.growth import Growth
from sid.methods.default.recombine import recombine
from sid.methods.default.starts import restore, start

Escape = Callable[[Descent, Visit], Visit | None]
RECOMBINE_EVERY = 5
IDLE_ROUNDS = 50
"""With no new simulation in this many escapes running, nothing is left to try."""


class TrustRegion(Options):
    """The default: local cuts in a trust region. It has nothing to tune, and proves nothing."""

    section: ClassVar[str] = "method"
    name: ClassVar[str] = "sid"

    def search(self, run: Run) -> Status:
        Search(run).explore()
        return "converged"


class Search:
    """Creating it runs the first descent."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._descent = descent = Descent(run)
        self._home = descent.descend(start(descent))
        self._ends: set[Hashable] = {self._home.key}
        geometry = descent.geometry
        binary, whole = geometry.binary.any(), (geometry.integer & geometry.general).any()
        # Among few binaries, thinning keeps falling back, while a random jump is cheap.
        size = max(int(np.count_nonzero(geometry.free)), 1)
        self._odds: dict[Escape, float] = {
            thin: 8.0 * binary,
            sidestep: 3.0 if whole else 0.5 * binary,
            shake: 1.0 if geometry.general.any() else min(max(800 / size**2, 0.3), 8.0),
        }
        self._stalled, self._record = 0, self._home
        self._growth = Growth(descent)
        self._patience = max(10 + min(size / 2, 70), 40 * binary)

    def explore(self) -> None:
        run, budget = self._run, self._run.budget
        self._polish()
        weariness = idle = barren = 0
        for turn in count(1):
            while self._growth.due:
                self._grow()
            best, spent, seen = run.best, budget.replications, len(self._descent.visited)
            known = self._escape(turn)
            barren = barren + 1 if len(self._descent.visited) == seen else 0
            exhausted = barren >= 3 and not self._try_anything()
            if run.best is not None and run.best.beats(best):
                self._polish()
            # Falling back into known optima says more for the incumbent than finding worse ones.
            weariness = 0 if self._gained(best) else weariness + (3 if known else 1)
            idle = idle + 1 if budget.replications == spent else 0
            patience = 1 if self._growth.only_polishes else self._patience
            if exhausted or idle >= IDLE_ROUNDS or (weariness >= patience and not budget.limited):
                if not self._growth.worthwhile:
                    return
                self._grow()

    def _grow(self) -> None:
        self._home = self._record = self._growth.double()
        self._ends = {self._home.key}

    def _gained(self, before: Visit | None) -> bool:
        best = self._run.best
        if best is None or before is None or not best.beats(before):
            return False
        least = 2e-3 if self._run.problem.noisy else 1e-5
        return best.rank[:2] < before.rank[:2] or before.cost - best.cost > least * abs(best.cost)

    def _escape(self, turn: int) -> bool:
        """One escape and the descent from it. Says whether that ended at a known optimum."""
        run, descent, rng = self._run, self._descent, self._run.rng
        descent.steps = descent.geometry.first_steps()
        escapes, odds = list(self._odds), np.array(list(self._odds.values()))
        escape = escapes[rng.choice(len(odds), p=odds / odds.sum())]
        visit = recombine(descent, run.best) if turn % RECOMBINE_EVERY == 0 and run.best else None
        if visit is None and (visit := escape(descent, self._home)) is None:
            self._odds[escape] *= 0.5
            return True
        end = descent.descend(restore(descent, visit), self._ends, self._home)
        known = end.key in self._ends
        self._ends.add(end.key)
        if descent.terms.improves(end, self._home):
            self._odds[escape] += 0.5
            if run.problem.noisy and end.feasible and self._home.feasible:
                worse, error = run.assessor.difference(end, self._home)
                self._growth.escapes_pay |= worse < -3 * error
        self._move_home(end)
        return known

    def _move_home(self, end: Visit) -> None:
        """Escapes start from home, which takes any better optimum. When it has stalled it
        starts afresh, or goes back to the incumbent and presses on its worst term."""
        descent, terms, best, rng = (
            self._descent,
            self._descent.terms,
            self._run.best,
            self._run.rng,
        )
        tilt, terms.tilt = terms.tilt, 0.02
        better = terms.improves(end, self._record)
        terms.tilt = tilt
        self._stalled, self._record = (0, end) if better else (self._stalled + 1, self._record)
        if better or terms.improves(end, self._home):
            self._home = end
        if self._stalled <= 3 * len(terms.oracles) + 4 or best is None:
            return
        self._stalled, terms.handicaps = 0, np.zeros(terms.size)
        terms.tilt = math.exp(rng.uniform(math.log(0.05), math.log(0.7)))
        if self._run.objective.worst_case and best.feasible and terms.size and rng.random() < 0.5:
            levels = [terms.level(term, best.evaluations[term]) for term in range(terms.size)]
            terms.handicaps[np.argmax(levels)] = rng.uniform(0.02, 0.1) * abs(max(levels))
            self._home = best
        elif best.beats(self._home) and rng.random() < 0.3:
            self._home = best
        elif (visit := afresh(descent, best)) is not None:
            self._home = descent.descend(restore(descent, visit), self._ends)
            self._ends.add(self._home.key)
        self._record = self._home

    def _try_anything(self) -> bool:
        descent = self._descent
        if len(descent.visited) > 2000:
            return True
        if (visit := untried(descent)) is not None:
            self._ends.add(descent.descend(restore(descent, visit), self._ends).key)
        return visit is not None

    def _polish(self) -> None:
        """Slopes on offer may stop short of an optimum. Secants check, and take over if so."""
        descent, best = self._descent, self._run.best
        if descent.surveyor.offered and best is not None:
            descent.surveyor.use_offered = False
            self._home = descent.descend(best)
            descent.surveyor.use_offered = not self._gained(best)
