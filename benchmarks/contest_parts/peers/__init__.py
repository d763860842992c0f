"""The outside peers: where each applies, and where it is too slow to be run by default."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from contest_parts.case import SharedCase
from contest_parts.cases.simopt_problems import SimOpt
from contest_parts.peers import libraries, local, simopt_solvers
from contest_parts.peers.nomad import nomad
from contest_parts.peers.objective import Objective, Spent


@dataclass(frozen=True)
class Peer:
    """most_repeats: free repeats, as a multiple of the points that the budget buys.
    most_work: the largest product of inputs and points at which it is run by default.
    effort: a multiple of the budget.
    """

    search: Callable
    most_repeats: int = 20
    most_work: float = float("inf")
    needs_continuity: bool = False
    polls: bool = False
    effort: int = 1

    def applies(self, case):
        shared = isinstance(case, SharedCase)
        return shared and (case.encoding.continuous or not self.needs_continuity)

    def too_slow(self, case):
        return case.encoding.size * case.budget / (case.replications or 1) > self.most_work

    def run(self, case, seed):
        """Its best decision, what it spent, and any error that cut it short."""
        box = case.encoding.for_polling() if self.polls else case.encoding
        objective, error = Objective(case, seed, box, self.most_repeats, self.effort), None
        try:
            with suppress(Spent):
                self.search(objective)
        except ImportError:
            raise
        except Exception as failure:  # what it had found by then still counts
            error = f"{type(failure).__name__}: {failure}"
        return objective.best, len(objective.seen) * objective.sample, error


@dataclass(frozen=True)
class SimOptPeer:
    label: str

    def applies(self, case):
        """Neither handles integers or constraints other than bounds."""
        return type(case) is SimOpt and not case.integer

    def too_slow(self, case):
        return False

    def run(self, case, seed):
        return *simopt_solvers.solve(self.label, case, seed), None


PEERS = {
    "(1+1) EA": Peer(local.one_plus_one),
    "plain annealing": Peer(local.annealing),
    "CMA-ES": Peer(libraries.cma_es, most_repeats=5, most_work=200_000),
    "COBYQA": Peer(libraries.cobyqa, needs_continuity=True),
    "ASTRO-DF": SimOptPeer("ASTRODF"),
    "Nelder-Mead": SimOptPeer("NELDMD"),
    "DYCORS": Peer(libraries.dycors, most_repeats=1, most_work=8000),
    "TPE": Peer(libraries.tpe, most_repeats=2, most_work=4000),
    "NOMAD": Peer(nomad, most_repeats=3, most_work=4000, polls=True),
}
SCOUTS = {
    "long annealing": Peer(local.annealing, most_repeats=3, most_work=200_000, effort=16),
    "long CMA-ES": Peer(libraries.cma_es, most_repeats=1, most_work=20_000, effort=16),
}
"""They do not compete. Where no optimum is known, one long run of each looks for a good value."""
