"""Many continuous knapsacks at once, solved through their duals."""

from __future__ import annotations

import numpy as np

from sid.core.shapes import Indices, Vector


class Knapsacks:
    """Each minimises Σ costs · y over its items, with Σ weights · y between two limits.

    owners: each item's knapsack. The bounds and limits have a row for each case to be solved.
    """

    def __init__(
        self,
        owners: Indices,
        weights: Vector,
        bounds: tuple[Vector, Vector],
        limits: tuple[Vector, Vector],
    ) -> None:
        self._items = items = np.flatnonzero(np.any(bounds, axis=(0, 1)))
        self._weights, count = weights[items], limits[0].shape[1]
        # What follows is in terms of weight. The row's slack is one more item, and costs nothing.
        ends = self._weights * np.array(bounds)[..., items]
        self._low = np.hstack([ends.min(axis=0), -limits[1]])
        self._high = np.hstack([ends.max(axis=0), -limits[0]])
        self._owners, self._slack = np.append(owners[items], np.arange(count)), np.zeros(count)
        # While a price is sought, a missing bound is one that the other items cannot outweigh.
        finite = np.nan_to_num([self._low, self._high], posinf=0, neginf=0)
        far = (1 + np.bincount(self._owners, np.abs(finite).sum(axis=(0, 1))))[self._owners]
        low, high = np.maximum(self._low, -far), np.minimum(self._high, far)
        self._widths = high - low
        # A slack without end keeps the price at or below 0, so dearer items stay out.
        capped = np.isinf(self._high[:, len(items) :].min(axis=0))
        self._idle = capped[self._owners] & (self._low == 0).all(axis=0)
        self._needed = -np.array([np.bincount(self._owners, each) for each in low])

    def least(self, costs: Vector, prices: Vector) -> Vector:
        """For each case and knapsack, a bound on the optimum that is as a rule the optimum.

        prices: a known dual of each knapsack, which is kept where none is better.
        """
        ratios = np.append(costs[self._items] / self._weights, self._slack)
        order = np.flatnonzero((ratios <= 0) | ~self._idle)
        order = order[np.lexsort((ratios[order], self._owners[order]))]
        owners, ratios, widths = self._owners[order], ratios[order], self._widths[:, order]
        edges = np.searchsorted(owners, np.arange(len(prices) + 1))
        # Items are filled in order of cost for weight. The one that is cut short sets the price.
        filled, firsts = np.cumsum(widths, axis=1), edges[:-1]
        wanted = self._needed + (filled - widths)[:, firsts]
        full = np.add.reduceat(filled < wanted[:, owners], firsts, axis=1, dtype=int)
        found = ratios[np.minimum(firsts + full, edges[1:] - 1)]
        margins = ratios - np.array([found, np.broadcast_to(prices, found.shape)])[..., owners]
        amounts = np.where(margins > 0, self._low[:, order], self._high[:, order])
        amounts[np.abs(margins) <= 1e-12 * np.abs(ratios)] = 0
        best: Vector = np.add.reduceat(margins * amounts, firsts, axis=2).max(axis=0)
        return best
