"""Shares the budget among the kinds of step, by what each has lately gained.

It counts simulations and never seconds, so that the seed fixes the answer.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from sid.methods.default.tuning import LEAST_SHARE, MOST_NEWS, MOST_RATE

Kind = TypeVar("Kind")


@dataclass
class _Account:
    """rate: recent gain for each point, beside 1 for all kinds together. debt: points spent, over
    the share that it had at the time."""

    weight: float
    rate: float = 1.0
    debt: float = 0.0


class Portfolio(Generic[Kind]):
    """weights: each kind's share if all gained alike. horizon: how many points are recent."""

    def __init__(self, weights: Mapping[Kind, float], horizon: float) -> None:
        self._accounts = {kind: _Account(weight) for kind, weight in weights.items()}
        self._horizon, self._spent = horizon, 0.0
        self._recent: deque[tuple[float, float]] = deque()
        for account in self._accounts.values():
            account.debt = 1 / account.weight

    def pick(self, kinds: Iterable[Kind]) -> Kind:
        """The one that is most behind its share. Those left out save nothing up meanwhile."""
        chosen = min(kinds, key=lambda kind: self._accounts[kind].debt)
        for account in self._accounts.values():
            account.debt = max(account.debt, self._accounts[chosen].debt)
        return chosen

    def credit(self, kind: Kind, points: float, gain: float) -> None:
        account, points = self._accounts[kind], max(points, 1.0)
        self._recent.append((points, gain))
        self._spent += points
        while self._spent - self._recent[0][0] >= self._horizon:
            self._spent -= self._recent.popleft()[0]
        spent, gained = self._spent, sum(each for _, each in self._recent) if gain else 0.0
        relative = gain / points / (gained / spent) if gain > 0 else 0.0
        account.rate += (relative - account.rate) * min(points / self._horizon, MOST_NEWS)
        account.debt += points / (account.weight * (LEAST_SHARE + min(account.rate, MOST_RATE)))
