"""The route search of the SID paper (Liu, Algorithm 2)."""

from __future__ import annotations

from numba import njit

from sid.models.common.arrays import Indices, Vector
from sid.models.mdvrp.tours import draw, duration


@njit(cache=True)
def swap_search(
    minutes: Vector, service: Vector, hub: int, stops: Indices, seed: int, rounds: int
) -> tuple[Indices, float]:
    """Shuffle the stops, then swap two at random, keeping each swap that is no worse.

    The shuffled route is the first of the `rounds` (the paper's K) routes that are costed.
    """
    route, state = stops.copy(), seed
    for i in range(len(route) - 1, 0, -1):
        state, j = draw(state, i + 1)
        route[i], route[j] = route[j], route[i]
    best = duration(minutes, service, hub, route)
    for _ in range(rounds - 1 if len(route) > 1 else 0):
        state, i = draw(state, len(route))
        state, j = draw(state, len(route) - 1)
        j += j >= i
        route[i], route[j] = route[j], route[i]
        time = duration(minutes, service, hub, route)
        if time <= best:
            best = time
        else:
            route[i], route[j] = route[j], route[i]
    return route, best
