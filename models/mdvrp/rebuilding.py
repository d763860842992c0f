"""A plan for the whole fleet, compiled: take strings of nearby customers out of their tours, put
each back where it costs least, and keep the result by the rule of simulated annealing.

The removal of strings is Christiaens and Vanden Berghe's idea. As in tours.py, plain loops keep
the compilation short.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from sid.models.common.arrays import Indices, Vector
from sid.models.mdvrp.tours import draw

_MOST_TOURS, _LONGEST_STRING = 3, 10
"""Of one removal."""
_PLACES = 12
"""A customer is tried beside this many of its neighbours, and at both ends of every tour."""
_FEW = 500
"""Until so many customers have a place in the first plan, each is tried everywhere."""
_COOLING = 0.03
"""The share of the first heat and softness that is left at the end."""
_STEEPEST = 8.0
"""The exponent beyond which the price of a long tour grows linearly, so that it cannot overflow."""
_REPRICING = 100
"""Rounds between changes of the prices."""
_FIRST_PENALTY = 100.0
"""For each minute of excess. It adapts, but even a short run must end within the limits."""
_FINE = 1 << 23


class Task(NamedTuple):
    """near: each customer's nearest customers, itself first. leg: a typical one's minutes.

    service, volume, costs: by customer, the last also by hub. hub, capacity, shift: by vehicle.
    """

    minutes: Vector
    near: Indices
    leg: float
    service: Vector
    volume: Vector
    costs: Vector
    hub: Indices
    capacity: Vector
    shift: Vector
    longest: bool


class Style(NamedTuple):
    """heat: the first temperature. Under the longest tour, a tour's price at first grows by a
    factor of e for each `softness` of its time, which also counts with the weight `tidiness`.

    The first two are in typical legs.
    """

    heat: float
    softness: float
    tidiness: float


@njit(cache=True, error_model="numpy")
def rebuilt(task: Task, rounds: int, style: Style, seed: int) -> Indices:
    """Each customer's vehicle.

    Tours are rings of nodes: the customers, and then one for each vehicle. The helpers are
    closures because passing arrays between compiled functions costs more than their work.
    """
    minutes, near, typical, service, volume, costs, hub, capacity, shift, longest = task
    n, fleet = len(service), len(hub)
    site, tour = np.empty(n + fleet, np.intp), np.empty(n + fleet, np.intp)
    after, before = np.empty(n + fleet, np.intp), np.empty(n + fleet, np.intp)
    taken, left, order = np.empty(n, np.intp), np.empty(n, np.intp), np.empty(n, np.intp)
    best, ruined, place = np.empty(n, np.intp), np.empty(fleet, np.intp), np.empty(fleet, np.intp)
    leg, time, load, paid = np.empty(n + fleet), np.empty(fleet), np.empty(fleet), np.empty(fleet)
    price, detour = np.empty(fleet), np.empty(fleet)
    for c in range(n):
        site[c], tour[c], order[c] = len(minutes) - n + c, -1, c
    for v in range(fleet):
        site[n + v], tour[n + v], after[n + v], before[n + v] = hub[v], v, n + v, n + v
        leg[n + v] = time[v] = load[v] = paid[v] = ruined[v] = 0
    top, softness, penalty = 0.0, typical * n, _FIRST_PENALTY
    weight, tidiness = (float(fleet), style.tidiness) if longest else (1.0, 1.0)

    def priced(v: int, duration: float, carried: float) -> float:
        own = tidiness * duration + penalty * _excess(duration, shift[v], carried, capacity[v])
        return own + softness * _steep((duration - top) / softness) if longest else own

    def link(c: int, a: int) -> None:
        b, v = after[a], tour[a]
        there, on = minutes[site[a], site[c]], minutes[site[c], site[b]]
        time[v] += there + on - leg[a] + service[c]
        load[v] += volume[c]
        paid[v] += costs[c, hub[v]]
        after[a], before[b], before[c], after[c], tour[c], leg[a], leg[c] = c, c, a, b, v, there, on
        price[v] = np.nan

    def unlink(c: int) -> None:
        a, b, v = before[c], after[c], tour[c]
        direct = minutes[site[a], site[b]]
        time[v] += direct - leg[a] - leg[c] - service[c]
        load[v] -= volume[c]
        paid[v] -= costs[c, hub[v]]
        after[a], before[b], tour[c], leg[a], price[v] = b, a, -1, direct, np.nan

    def total() -> float:
        """This also prices the tours that have changed."""
        cost = 0.0
        for v in range(fleet):
            if np.isnan(price[v]):
                price[v] = priced(v, time[v], load[v])
            cost += price[v] + weight * paid[v]
        return cost

    def cheapest_place(c: int, others: int) -> int:
        """The node to follow, beside one of so many other customers or at the end of a tour."""
        for v in range(fleet):
            detour[v] = np.inf
        for k in range(-fleet, others):
            other = n - 1 - k if k < 0 else k if others > near.shape[1] else near[c, k]
            for side in range(2 * (tour[other] >= 0)):
                a = before[other] if side else other
                added = minutes[site[a], site[c]] + minutes[site[c], site[after[a]]] - leg[a]
                if added < detour[tour[a]]:
                    detour[tour[a]], place[tour[a]] = added, a
        chosen, least = 0, np.inf
        for v in range(fleet):
            added, rise = detour[v] + service[c], weight * costs[c, hub[v]]
            if rise + tidiness * added < least:
                if np.isnan(price[v]):
                    price[v] = priced(v, time[v], load[v])
                rise += priced(v, time[v] + added, load[v] + volume[c]) - price[v]
                if rise < least:
                    chosen, least = v, rise
        return int(place[chosen])

    state, excess, record, temperature = seed, 0.0, (np.inf, np.inf), np.inf
    for round_ in range(rounds + 1):
        if round_ % _REPRICING == 1:
            cooled = typical * _COOLING ** (round_ / rounds)
            softness, temperature = style.softness * cooled, style.heat * cooled
            top, penalty = _soft_top(time, softness), penalty * (1.5 if excess else 0.9)
            penalty = min(max(penalty, 1.0), 1e6)
        for v in range(fleet * (round_ % _REPRICING < 2)):
            price[v] = np.nan
        current, count = total(), 0 if round_ else n
        state, tours = draw(state, _MOST_TOURS)
        state, centre = draw(state, n)
        for k in range(near.shape[1]):
            c = near[centre, k]
            if tours >= 0 and tour[c] >= 0 and ruined[tour[c]] != round_:
                ruined[tour[c]], tours = round_, tours - 1
                state, more = draw(state, _LONGEST_STRING)
                state, back = draw(state, more + 1)
                for _ in range(back):
                    c = before[c] if before[c] < n else c
                while more >= 0 and c < n:
                    taken[count], left[count], order[count] = c, before[c], c
                    unlink(c)
                    c, count, more = after[c], count + 1, more - 1
        for k in range(count):
            state, ahead = draw(state, count - k)
            c, order[k + ahead] = order[k + ahead], order[k]
            others = _PLACES + 1 if round_ else near.shape[1]
            link(c, cheapest_place(c, min(others, near.shape[1]) if round_ or k > _FEW else n))
        state, luck = draw(state, _FINE)
        if round_ and total() > current - temperature * np.log((luck + 1) / _FINE):
            for k in range(count):
                unlink(taken[k])
            for k in range(count - 1, -1, -1):
                link(taken[k], left[k])
            continue
        excess = own = driven = 0.0
        for v in range(fleet):
            excess += _excess(time[v], shift[v], load[v], capacity[v])
            own, driven = own + paid[v], max(driven, time[v]) if longest else driven + time[v]
        if (excess, own + driven) < record:
            record = excess, own + driven - 1e-9 * typical
            for c in range(n):
                best[c] = tour[c]
    return best


@njit(cache=True)
def _excess(duration: float, shift: float, carried: float, capacity: float) -> float:
    return max(duration - shift - 1e-9, 0.0) + max(carried - capacity - 1e-9, 0.0)


@njit(cache=True)
def _steep(over: float) -> float:
    return float(np.exp(min(over, _STEEPEST)) * (1 + max(over - _STEEPEST, 0.0)))


@njit(cache=True)
def _soft_top(times: Vector, softness: float) -> float:
    """The time at which the tours' exponential prices have a mean slope of 1."""
    top = mean = 0.0
    for time in times:
        top = max(top, time)
    for time in times:
        mean += np.exp((time - top) / softness) / len(times)
    return float(top + softness * np.log(mean))
