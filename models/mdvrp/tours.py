"""The shortest closed tour through a set of sites, compiled. Times may be asymmetric.

The code is written as plain loops: Numba compiles those many times faster than array expressions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit

from sid.models.common.arrays import Indices, Vector

EXACT_STOPS = 10
"""Tours of up to this many stops are solved exactly; about here the heuristic costs the same."""
_SITE: Any = np.uint32  # unsigned, so that Numba skips its test for negative indices
_NEIGHBOURS = 10
_FEWEST_KICKS, _MOST_KICKS = 10, 300
_KICK_REACH = 30
_EXCHANGE, _FLIP_FIRST, _FLIP_SECOND, _REVERSE = range(4)


@njit(cache=True)
def shortest_tour(
    minutes: Vector, service: Vector, hub: int, stops: Indices, seed: int
) -> tuple[Indices, float, float]:
    """`stops` in driving order, that tour's duration, and a bound that no order beats."""
    n = len(stops) + 1
    times = np.empty((2, n, n))  # as driven, and transposed
    for i in range(n):
        for j in range(n):
            time = minutes[stops[i - 1] if i else hub, stops[j - 1] if j else hub]
            times[0, i, j] = times[1, j, i] = time
    exact = len(stops) <= EXACT_STOPS
    route = _held_karp(times) if exact else _iterated_three_opt(times, seed)
    serving = 0.0
    for i in range(n - 1):
        route[i] = stops[route[i] - 1]
        serving += service[stops[i]]
    time = duration(minutes, service, hub, route)
    return route, time, time if exact else min(time, serving + _one_tree(times))


@njit(cache=True)
def duration(minutes: Vector, service: Vector, hub: int, route: Indices) -> float:
    """The time to drive to each stop, serve it, and return."""
    clock, here = 0.0, hub
    for stop in route:
        clock += minutes[here, stop] + service[stop]
        here = stop
    return clock + minutes[here, hub]


@njit(cache=True)
def draw(state: int, count: int) -> tuple[int, int]:
    """The next state of a 48-bit congruential generator, and a number below `count`."""
    state = (state * 0x5DEECE66D + 11) & 0xFFFFFFFFFFFF
    return state, ((state >> 24) * count) >> 24


@njit(cache=True)
def _held_karp(times: Vector) -> Indices:
    """Dynamic programming over subsets. Site 0 is the hub, and bit i stands for site i + 1."""
    m = times.shape[1] - 1
    reach = np.empty((1 << m, m))  # the quickest path from the hub through a subset to its stop i
    members = np.empty(m, _SITE)
    for subset in range(1, 1 << m):
        size = 0
        for i in range(m):
            members[size] = i
            size += subset >> i & 1
        for a in range(size):
            last = members[a]
            before = subset ^ (1 << last)
            reach[before, last] = np.inf
            best = np.inf if before else times[0, 0, last + 1]
            for b in range(size):
                best = min(best, reach[before, members[b]] + times[1, last + 1, members[b] + 1])
            reach[subset, last] = best
    route = np.empty(m, np.intp)
    subset, following = (1 << m) - 1, 0
    for place in range(m - 1, -1, -1):
        best, last = np.inf, 0
        for i in range(m):
            if subset >> i & 1 and reach[subset, i] + times[0, i + 1, following] < best:
                best, last = reach[subset, i] + times[0, i + 1, following], i
        route[place] = following = last + 1
        subset ^= 1 << last
    return route


@njit(cache=True)
def _iterated_three_opt(times: Vector, seed: int) -> Indices:
    """Descend from a nearest-neighbour tour; then kick it and descend again, many times."""
    n = times.shape[1]
    near = _nearest(times)
    order, kept, best = np.empty(n, _SITE), np.empty(n, _SITE), np.empty(n, _SITE)
    active = np.empty(n, _SITE)
    tour, place = np.empty((2, 2 * n), _SITE), np.empty((2, n), _SITE)
    skew = np.empty((2, 2 * n))
    for i in range(n):
        order[i], active[i] = i, 1
    for i in range(1, n):
        for j in range(i + 1, n):
            if times[0, order[i - 1], order[j]] < times[0, order[i - 1], order[i]]:
                order[i], order[j] = order[j], order[i]

    state, shortest, current = seed, np.inf, np.inf
    for _ in range(min(max(n * n // 26, _FEWEST_KICKS), _MOST_KICKS)):
        length = _descend(times, near, order, active, tour, place, skew, current)
        # Slightly longer tours are kept too, to leave a deep local optimum.
        if length <= shortest * (1 + 1 / n):
            current = length
            for i in range(n):
                kept[i] = tour[0, i]
        if length < shortest:
            shortest = length
            for i in range(n):
                best[i] = tour[0, place[0, 0] + i]
        # A double bridge, which no single 3-opt move undoes: A B C D becomes A D C B.
        state, start = draw(state, n)
        reach = min(n - 1, _KICK_REACH)
        state, b = draw(state, reach // 2 - 1)
        state, c = draw(state, reach // 2 - 1)
        state, d = draw(state, reach - b - c - 2)
        b, c, d = b + 1, b + c + 2, b + c + d + 3
        filled = 0
        for low, high in ((c, d), (b, c), (0, b), (d, n)):
            for i in range(start + low, start + high):
                order[filled] = kept[i - n if i >= n else i]
                filled += 1
            active[order[filled - 1]] = active[order[filled - high + low]] = 1
    route = np.empty(n - 1, np.intp)
    for i in range(1, n):
        route[i - 1] = best[i]
    return route


@njit(cache=True)
def _nearest(times: Vector) -> Indices:
    """For each site, the sites quickest to reach from it (side 0) and to come from (side 1)."""
    n = times.shape[1]
    width = min(n - 1, _NEIGHBOURS)
    near = np.empty((2, n, width + 1), _SITE)  # the last column is scratch
    for side in range(2):
        for site in range(n):
            size = 0
            for other in range(n):
                if other != site:
                    k, time = size, times[side, site, other]
                    while k and time < times[side, site, near[side, site, k - 1]]:
                        near[side, site, k] = near[side, site, k - 1]
                        k -= 1
                    near[side, site, k] = other
                    size = min(size + 1, width)
    return near


@njit(cache=True)
def _descend(
    times: Vector,
    near: Indices,
    order: Indices,
    active: Indices,
    tour: Indices,
    place: Indices,
    skew: Vector,
    known: float,
) -> float:
    """Apply 2-opt and 3-opt moves at `active` sites until none helps; return the tour's length.

    `tour` holds the cycle twice over, forwards (side 0) and backwards (side 1). With transposed
    times on side 1, one piece of code searches both directions. `skew` accumulates what each leg
    would cost more if driven the other way, which prices a reversal in constant time.
    Most kicks are simply undone, so the descent ends early if it regains the `known` length.
    """
    n, width = len(order), near.shape[2] - 1
    side = a = 0
    while True:
        for i in range(n):
            site, back = order[i], n - 1 - i
            tour[side, i] = tour[side, n + i] = tour[1 - side, back] = site
            tour[1 - side, n + back] = site
            place[side, site], place[1 - side, site] = i, back
        length = total = 0.0
        for i in range(n):
            skew[0, i] = total
            length += times[0, tour[0, i], tour[0, i + 1]]
            total += times[1, tour[0, i], tour[0, i + 1]] - times[0, tour[0, i], tour[0, i + 1]]
        for i in range(n):
            skew[0, n + i] = skew[0, i] + total
            skew[1, n - 1 - i], skew[1, 2 * n - 1 - i] = -skew[0, n + i], -skew[0, i]
        least = 1e-11 * (length + abs(total))
        if abs(length - known) <= least:
            for i in range(n):
                active[i] = 0
            return length

        # A move cuts after places i < j < k and rejoins the stretches (i, j] and (j, k].
        move, i, j, k = -1, 0, 0, 0
        for turn in range(2 * n):
            side = turn & 1
            if not active[a]:
                a = (a + side) * (a + side < n)
                continue
            i = place[side, a]
            after = tour[side, i + 1]
            for first in range(width):
                c = near[side, a, first]
                gain = times[side, a, after] - times[side, a, c]
                if gain <= least:
                    break
                at = place[side, c] + n * (place[side, c] <= i)
                b, e = tour[side, at - 1], tour[side, at + 1]
                ahead, behind = gain + times[side, c, e], gain + times[side, b, c]
                flipped = ahead - skew[side, at] + skew[side, i + 1]
                if flipped - times[side, after, e] > least:
                    move, j, k = _REVERSE, at, at
                    break
                for second in range(width):  # a, c .. y, after .. b, z
                    z = near[side, b, second]
                    rest = behind - times[side, b, z]
                    if rest <= least:
                        break
                    k = place[side, z] + n * (place[side, z] <= i) - 1
                    y = tour[side, k]
                    if k >= at and rest + times[side, y, z] - times[side, y, after] > least:
                        move, j = _EXCHANGE, at - 1
                        break
                if move >= 0:
                    break
                for second in range(width):  # a, c .. y, b .. after, z
                    y = near[1 - side, b, second]
                    rest = behind - times[side, y, b]
                    if rest <= least:
                        break
                    k = place[side, y] + n * (place[side, y] < i)
                    z = tour[side, k + 1]
                    rest -= skew[side, at - 1] - skew[side, i + 1]
                    if k >= at and rest + times[side, y, z] - times[side, after, z] > least:
                        move, j = _FLIP_FIRST, at - 1
                        break
                if move >= 0:
                    break
                for second in range(width):  # a, c .. z, after .. y, e
                    y = near[1 - side, e, second]
                    rest = ahead - times[side, y, e]
                    if rest <= least:
                        break
                    j = place[side, y] + n * (place[side, y] <= i)
                    if j < at:
                        z = tour[side, j + 1]
                        rest -= skew[side, at] - skew[side, j + 1]
                        if rest + times[side, y, z] - times[side, z, after] > least:
                            move, k = _FLIP_SECOND, at
                            break
                if move >= 0:
                    break
            if move >= 0:
                break
            if side:
                active[a] = 0
                a = (a + 1) * (a + 1 < n)
        if move < 0:
            return length

        for cut in (i, j, k):
            active[tour[side, cut]] = active[tour[side, cut + 1]] = 1
        for p in range(n):
            order[p] = tour[side, i + 1 + p]
        if move == _REVERSE:
            for p in range(j - i):
                order[p] = tour[side, j - p]
        else:
            for p in range(k - j):
                order[p] = tour[side, k - p if move == _FLIP_SECOND else j + 1 + p]
            for p in range(j - i):
                order[k - j + p] = tour[side, j - p if move == _FLIP_FIRST else i + 1 + p]


@njit(cache=True)
def _one_tree(times: Vector) -> float:
    """A bound on the driving: a spanning tree of the stops, and the quickest legs out and home."""
    n = times.shape[1]
    link, outside = np.empty(n), np.empty(n, np.intp)
    out = home = np.inf
    for i in range(1, n):
        link[i], outside[i - 1] = np.inf, i
        out, home = min(out, times[0, 0, i]), min(home, times[0, i, 0])
    total = out + home
    for left in range(n - 2, 0, -1):
        joined, closest = outside[left], 0
        for k in range(left):
            i = outside[k]
            link[i] = min(link[i], min(times[0, joined, i], times[1, joined, i]))
            if link[i] < link[outside[closest]]:
                closest = k
        total += link[outside[closest]]
        outside[closest], outside[left - 1] = outside[left - 1], outside[closest]
    return total
