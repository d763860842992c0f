"""What items have lately cost on their hosts. It chooses what to try; only simulations decide."""

from __future__ import annotations

import numpy as np

from sid.master.assignment import Assignment
from sid.methods.default.hosts import Load


class Prices:
    """A price is the change in a host's level on getting an item.

    steepness: what one more unit of level costs on each host.
    """

    def __init__(self, assignment: Assignment, rng: np.random.Generator) -> None:
        self._assignment, self._rng = assignment, rng
        self._seen = np.full(assignment.allowed.shape, np.nan)
        self._seen[:, assignment.nowhere] = 0
        self.steepness = np.ones(assignment.nowhere + 1)
        self._offers: dict[int, dict[int, float]] = {}

    def note(self, item: int, host: int, without: Load, holding: Load) -> None:
        if without.level is not None and holding.level is not None:
            self._seen[item, host] = holding.level - without.level
            self._offers.pop(item, None)

    def weigh(self, steepness: list[float]) -> None:
        self.steepness = np.array(steepness)
        self._offers.clear()

    def typical(self, hosts: list[int]) -> float | None:
        """The mean size of the items' prices on these hosts, if any is known."""
        sizes = np.abs(self._seen[np.arange(len(hosts)), hosts])
        return float(sizes[sizes > 0].mean()) if (sizes > 0).any() else None

    def offers(self, item: int) -> dict[int, float]:
        """What the item is expected to cost on each host that it may have, cheapest first. A host
        that it has not been tried on looks as good as the best."""
        if item not in self._offers:
            seen, assignment = self._seen[item], self._assignment
            least = np.fmin.reduce(seen[:-1])
            prices = np.where(seen == seen, seen, least if least == least else 0.0)
            costs = assignment.costs[item] + self.steepness * prices
            order = np.lexsort((self._rng.random(len(costs)), costs))
            order = order[assignment.allowed[item, order]]
            self._offers[item] = dict(zip(order.tolist(), costs[order].tolist(), strict=True))
        return self._offers[item]
