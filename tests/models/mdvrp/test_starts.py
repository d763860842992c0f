"""The routing model's own starts, against enumeration."""

from itertools import permutations, product

import numpy as np
import pytest

import sid
from sid.models import mdvrp


@pytest.mark.parametrize("objective", ["longest", "sum"])
@pytest.mark.parametrize("seed", range(3))
def test_the_best_start_is_optimal_with_one_way_times_capacities_and_costs(objective, seed):
    rng = np.random.default_rng(seed)
    places, volumes = rng.uniform(0, 20, (9, 2)), rng.integers(1, 5, 7)
    minutes = np.linalg.norm(places - places[:, None], axis=2) + rng.uniform(0, 1, (9, 9))
    costs, room = rng.uniform(0, 3, (7, 2)), 0.65 * volumes.sum()
    hubs = [mdvrp.Hub(name, capacity=room) for name in "ab"]
    customers = [mdvrp.Customer(str(k), float(volume), 1.0) for k, volume in enumerate(volumes)]
    instance = mdvrp.Instance(hubs, customers, minutes, costs=costs)

    def tour(hub, stops):
        drives = (minutes[[hub, *order], [*order, hub]].sum() for order in permutations(stops + 2))
        return min(drives) + len(stops) if len(stops) else 0.0

    combine, least = max if objective == "longest" else sum, np.inf
    for chosen in map(np.array, product((0, 1), repeat=7)):
        if np.bincount(chosen, volumes).max() <= room:
            tours = combine(tour(hub, np.flatnonzero(chosen == hub)) for hub in (0, 1))
            least = min(least, tours + costs[range(7), chosen].sum())

    problem = mdvrp.build(instance, mdvrp.Settings(objective=objective))
    starts = sid.evaluate(problem, problem.start).values()
    assert all(start.feasible for start in starts)
    assert min(start.objective for start in starts) == pytest.approx(least)
