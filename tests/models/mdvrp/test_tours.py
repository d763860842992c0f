from itertools import permutations

import numpy as np
import pytest

from sid.models.mdvrp.swaps import swap_search
from sid.models.mdvrp.tours import EXACT_STOPS, shortest_tour


def town(count, seed, skew):
    rng = np.random.default_rng(seed)
    points = rng.random((count + 1, 2))
    minutes = np.abs(points[:, None] - points).sum(axis=2)
    return minutes * rng.uniform(1, 1 + skew, minutes.shape), np.r_[0, rng.random(count)]


def cost(minutes, service, route):
    return minutes[[0, *route], [*route, 0]].sum() + service[list(route)].sum()


def optimum(minutes, service):
    """Bellman's recursion, a layer of subsets at a time."""
    count = len(minutes) - 1
    subsets = np.arange(1 << count)
    reach = np.full((1 << count, count), np.inf)
    reach[1 << np.arange(count), np.arange(count)] = minutes[0, 1:]
    for size in range(2, count + 1):
        layer = subsets[np.bitwise_count(subsets) == size]
        for j in range(count):
            own = layer[layer >> j & 1 == 1]
            reach[own, j] = (reach[own ^ 1 << j] + minutes[1:, j + 1]).min(axis=1)
    return (reach[-1] + minutes[1:, 0]).min() + service.sum()


@pytest.mark.parametrize("count", range(7))
def test_short_tours_agree_with_enumeration(count):
    minutes, service = town(count, count, skew=3)
    stops = np.arange(1, count + 1)
    route, time, bound = shortest_tour(minutes, service, 0, stops, 1)
    best = min(cost(minutes, service, order) for order in permutations(stops))
    assert bound == time == pytest.approx(best) == cost(minutes, service, route)


@pytest.mark.parametrize("skew", [0, 0.5])
def test_longer_tours_are_nearly_always_optimal(skew):
    hits = 0
    for seed in range(30):
        count = EXACT_STOPS + seed % 4
        minutes, service = town(count, seed, skew)
        route, time, bound = shortest_tour(minutes, service, 0, np.arange(1, count + 1), 1)
        best = optimum(minutes, service)
        assert sorted(route) == list(range(1, count + 1))
        assert time == pytest.approx(cost(minutes, service, route))
        assert bound - 1e-9 <= best <= time + 1e-9 <= 1.03 * best
        hits += time <= best + 1e-9
    assert hits >= 27


def test_a_one_way_ring_is_driven_the_right_way():
    places = np.random.default_rng(0).permutation(61)
    minutes = ((places - places[:, None]) % 61).astype(float)
    assert shortest_tour(minutes, np.zeros(61), 0, np.arange(1, 61), 1)[1] == 61


def test_sites_in_one_place():
    route, time, _ = shortest_tour(np.zeros((31, 31)), np.zeros(31), 0, np.arange(1, 31), 1)
    assert (sorted(route), time) == (list(range(1, 31)), 0)


def test_swaps_never_worsen_and_repeat_with_the_seed():
    minutes, service = town(12, 0, skew=0.5)
    runs = [swap_search(minutes, service, 0, np.arange(1, 13), 5, k) for k in (1, 2, 30, 900, 900)]
    times = [time for _, time in runs]
    assert times == pytest.approx([cost(minutes, service, route) for route, _ in runs])
    assert times == sorted(times, reverse=True)
    assert times[0] > times[-2] == times[-1] >= optimum(minutes, service) - 1e-9
