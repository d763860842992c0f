"""The incumbent, which is the best point so far, and the elite behind it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

from sid.evaluation.visit import Visit

ELITE = 8


def _safety(visit: Visit) -> tuple[float, ...]:
    return (0, visit.cost) if visit.safe else (1, -visit.sample, visit.violation, visit.cost)


class Elite:
    """The best few points at each sample size, since estimates of unlike size do not compare.

    alike: whether two points are too close to be rivals. Only the better is then kept.
    """

    def __init__(self, alike: Callable[[Any, Any], bool] | None = None) -> None:
        self.alike = alike
        self.best: Visit | None = None
        self.reserve: Visit | None = None
        """The best safe point or, with none, one that was feasible on the largest sample."""
        self._by_sample: dict[int, dict[Hashable, Visit]] = defaultdict(dict)

    def offer(self, visit: Visit) -> bool:
        """Take note of a visit, and say whether it is the new best."""
        peers, best = self._by_sample[visit.sample], self.best
        if visit.feasible and (self.reserve is None or _safety(visit) < _safety(self.reserve)):
            self.reserve = visit
        twins = self._twins(visit, peers)
        if all(map(visit.beats, twins)):
            for twin in twins:
                if twin.key != visit.key:
                    del peers[twin.key]
            peers[visit.key] = visit
            if len(peers) > ELITE:
                del peers[max(peers.values(), key=lambda each: each.rank).key]
        if best is not None and visit.key == best.key and visit.sample > best.sample:
            # A closer look at the incumbent replaces its estimate, for better or worse.
            if math.isinf(visit.cost):
                for others in self._by_sample.values():
                    others.pop(visit.key, None)
            self.best = next(iter(self.members()), visit) if math.isinf(visit.cost) else visit
            return True
        comparable = best is None or visit.sample >= best.sample or not best.feasible
        if comparable and visit.beats(best):
            self.best = visit
            return True
        return False

    def _twins(self, visit: Visit, peers: dict[Hashable, Visit]) -> list[Visit]:
        if self.alike is None:
            return [peers[visit.key]] if visit.key in peers else []
        return [each for each in peers.values() if self.alike(each.point, visit.point)]

    def promote(self, visit: Visit) -> None:
        self.offer(visit)
        self.best = visit

    def fell(self, visit: Visit) -> bool:
        """Whether a larger sample has since shown this point to be infeasible."""
        larger = (peers.get(visit.key) for n, peers in self._by_sample.items() if n > visit.sample)
        return any(each is not None and not each.feasible for each in larger)

    def members(self) -> list[Visit]:
        """Each point once, at its largest sample: largest samples first, then by rank."""
        seen: dict[Hashable, Visit] = {}
        for sample in sorted(self._by_sample, reverse=True):
            for visit in sorted(self._by_sample[sample].values(), key=lambda each: each.rank):
                seen.setdefault(visit.key, visit)
        return [visit for visit in seen.values() if math.isfinite(visit.cost)]
