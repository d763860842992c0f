"""How the peers see a feasible set: a box, each point of which decodes to a feasible decision.

So no peer spends an evaluation on a point that breaks the master's constraints.
"""

import numpy as np
from scipy import optimize


class Box:
    """Bounded numbers that are the decision itself, or become it through `repair`.

    start: by default the middle.
    """

    def __init__(self, lower, upper, integer=False, start=None, repair=None):
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        self.size, self.width = len(self.lower), self.upper - self.lower
        self.integer = np.broadcast_to(integer, self.size).astype(bool)
        self.start = self.snap(self.lower + self.width / 2 if start is None else start)
        self.repair = repair

    @property
    def continuous(self):
        """Whether a small step in the box is a small step of the decision."""
        return not self.integer.any()

    def snap(self, point):
        point = np.clip(np.asarray(point, dtype=float), self.lower, self.upper)
        return np.where(self.integer, np.rint(point), point) + 0.0

    def decode(self, point):
        return point if self.repair is None else self.repair(point)

    def random(self, rng):
        half = self.integer / 2
        return self.snap(rng.uniform(self.lower - half, self.upper + half))

    def first(self, rng):
        return self.start

    def for_polling(self):
        """The encoding for a peer that takes small steps along the axes."""
        return self

    def move(self, point, rng, step):
        """A neighbour. A continuous number moves by about the share `step` of its range."""
        point, i = point.copy(), rng.integers(self.size)
        if self.integer[i]:
            change = rng.choice((-1, 1)) * rng.geometric(1 / max(1.3, self.width[i] / 10))
            outwards = point[i] == (self.upper[i] if change > 0 else self.lower[i])
            point[i] += -change if outwards else change
        else:
            point[i] += step * self.width[i] * rng.standard_normal()
        return self.snap(point)


class Repaired(Box):
    """A box with linear constraints. Local searches move on from the repaired point."""

    def move(self, point, rng, step):
        point = self.decode(point)
        for _ in range(rng.integers(1, 3)):  # on a constraint, one goes up as another goes down
            point = super().move(point, rng, step)
        return point


class Keys(Box):
    """A priority for each item. `build` makes the decision from the items, the highest first.

    optional: items with a key below it are left out, so that a decision need not be full.
    """

    continuous = False

    def __init__(self, size, build, optional=0.0):
        super().__init__(np.zeros(size), np.ones(size))
        self.build, self.optional = build, optional

    def decode(self, point):
        order = np.argsort(-point, kind="stable")
        return self.build(order[point[order] >= self.optional])

    def first(self, rng):
        return self.random(rng)

    def for_polling(self):
        """A small step seldom changes the order. A subset can be bits instead."""
        if not self.optional:
            return self
        half = np.arange(self.size) % 2
        return Box(
            self.lower, self.upper, True, half, lambda bits: self.build(np.flatnonzero(bits))
        )

    def move(self, point, rng, step):
        point, (i, j) = point.copy(), rng.choice(self.size, 2, replace=False)
        if self.optional and rng.random() < 0.3:
            point[i] = rng.random()
        else:
            point[[i, j]] = point[[j, i]]
        return point


class Total(Box):
    """Whole numbers with a fixed sum."""

    def __init__(self, lower, upper, total):
        super().__init__(lower, upper, True, np.full(len(lower), total / len(lower)))
        self.total = total

    def decode(self, point):
        shares = project(point, self.lower, self.upper, np.ones(self.size), self.total)
        whole = np.floor(shares + 1e-9)
        whole[np.argsort(whole - shares, kind="stable")[: round(self.total - whole.sum())]] += 1
        return whole

    def move(self, point, rng, step):
        point, pair = self.decode(point), rng.choice(self.size, 2, replace=False)
        point[pair] += rng.geometric(0.7) * np.array([1, -1])
        return self.snap(point)


class Gated(Box):
    """Shares that sum to 1. At most `most_open` are positive, each from `least` to `most`.

    The largest numbers open their gates, and are then projected onto the sum.
    """

    def __init__(self, size, least, most, most_open):
        super().__init__(np.zeros(size), np.full(size, most))
        self.least, self.most, self.most_open = least, most, most_open

    def first(self, rng):
        return self.decode(self.random(rng))

    def decode(self, point):
        count = np.clip((point >= self.least / 2).sum(), np.ceil(1 / self.most), self.most_open)
        opened, shares = np.argsort(-point, kind="stable")[: int(count)], np.zeros(self.size)
        shares[opened] = project(point[opened], self.least, self.most, np.ones(len(opened)), 1)
        return shares

    def move(self, point, rng, step):
        point = self.decode(point)
        giver, taker = rng.choice(np.flatnonzero(point)), rng.integers(self.size)
        if rng.random() < 0.3:  # the giver closes
            amount = point[giver]
        elif point[taker]:
            amount = abs(step * self.most * rng.standard_normal())
        else:
            amount = self.least
        point[giver] -= amount
        point[taker] += amount
        return self.snap(point)


def project(point, lower, upper, use, total):
    """The nearest point in the box with `use · x = total`, for positive `use`."""

    def shifted(multiplier):
        return np.clip(point - multiplier * use, lower, upper)

    if abs(use @ shifted(0) - total) < 1e-12:
        return shifted(0)
    reach = (np.abs(point).max() + np.max(upper) - np.min(lower) + 1) / use.min()
    return shifted(optimize.brentq(lambda m: use @ shifted(m) - total, -reach, reach, xtol=1e-14))


def within_budget(lower, upper, use, limit, integer, start=None):
    """A box with `use · x ≤ limit`. A point beyond it is projected and, if whole, rounded
    down and then up again where there is room."""

    def repair(point):
        if use @ point <= limit:
            return point
        shares = project(point, lower, upper, use, limit)
        if not integer:
            return shares
        whole = np.floor(shares + 1e-9)
        for i in np.argsort(whole - shares, kind="stable"):
            whole[i] += whole[i] < point[i] and use @ whole + use[i] <= limit
        return whole

    return Repaired(lower, upper, integer, start, repair)


def greedy_fill(use, limit, order):
    """Take each item in turn that still fits."""
    taken = np.zeros(len(use))
    for item in order:
        if use[item] <= limit:
            taken[item], limit = 1, limit - use[item]
    return taken
