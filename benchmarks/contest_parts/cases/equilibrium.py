"""Drivers' user equilibrium, by shifting flow between the paths of each origin and destination."""

import numpy as np
from numba import njit

GAP = 1e-6
"""The relative gap to reach: total time is then right to far less than plans differ by."""
MOST_PATHS = 12
SWEEPS = 6
"""Of the known paths after each search for new ones. A sweep costs far less than a search."""


@njit(cache=True)
def total_time(tail, head, capacity, free_time, demand, gap=GAP):
    """For link times free_time × (1 + 0.15 (flow / capacity)⁴), and a matrix of demand."""
    nodes, pairs = len(demand), np.argwhere(demand > 0)
    flow, time, slope = np.zeros(len(tail)), free_time.copy(), np.zeros(len(tail))
    links = (flow, time, slope, capacity, free_time)
    paths = np.empty((len(pairs), MOST_PATHS, nodes), np.int16)
    lengths = np.zeros((len(pairs), MOST_PATHS), np.int16)
    loads, counts = np.zeros((len(pairs), MOST_PATHS)), np.zeros(len(pairs), np.int64)
    marks = np.zeros(len(tail), np.int8)
    for iteration in range(1000):
        total, least, trees = (flow * time).sum(), 0.0, np.empty((nodes, nodes), np.int64)
        for origin in range(nodes):
            least += (_shortest(origin, tail, head, time, trees[origin]) * demand[origin]).sum()
        if iteration and total - least <= gap * total:
            return total
        for pair in range(len(pairs)):
            origin, node = pairs[pair]
            new, trips, length = counts[pair], demand[origin, node], 0
            if new == MOST_PATHS:
                continue
            while node != origin:
                paths[pair, new, length] = trees[origin, node]
                node, length = tail[trees[origin, node]], length + 1
            # A path that is known already gets no flow, and the sweep drops it again.
            lengths[pair, new], loads[pair, new], counts[pair] = length, 0.0, new + 1
            if not iteration:
                loads[pair, 0] = trips
                for link in paths[pair, 0, :length]:
                    _load(link, trips, links)
        for _ in range(SWEEPS):
            for pair in range(len(pairs)):
                if counts[pair] > 1:
                    counts[pair] = _equalise(
                        paths[pair], lengths[pair], loads[pair], counts[pair], links, marks
                    )
    raise RuntimeError("no equilibrium was reached")


@njit(cache=True)
def _shortest(origin, tail, head, time, last_link):
    """Bellman and Ford's method, which beats a heap on a network this small."""
    distance = np.full(len(last_link), np.inf)
    distance[origin] = 0.0
    changed = True
    while changed:
        changed = False
        for link in range(len(tail)):
            through = distance[tail[link]] + time[link]
            if through < distance[head[link]]:
                distance[head[link]], last_link[head[link]], changed = through, link, True
    return distance


@njit(cache=True, inline="always")
def _load(link, change, links):
    flow, time, slope, capacity, free_time = links
    flow[link] += change
    ratio = flow[link] / capacity[link]
    time[link] = free_time[link] * (1 + 0.15 * ratio**4)
    slope[link] = 0.6 * free_time[link] * ratio**3 / capacity[link]


@njit(cache=True)
def _equalise(paths, lengths, loads, count, links, marks):
    """A Newton step from each path to the quickest. Returns how many paths are still in use."""
    time, slope = links[1], links[2]
    best, best_time = 0, np.inf
    for path in range(count):
        own = 0.0
        for step in range(lengths[path]):
            own += time[paths[path, step]]
        if own < best_time:
            best, best_time = path, own
    for path in range(count):
        if path == best or loads[path] == 0:
            continue
        for each, direction in ((best, 1), (path, -1)):  # shared links cancel out
            for step in range(lengths[each]):
                marks[paths[each, step]] += direction
        saving, curvature = 0.0, 1e-15
        for each in (best, path):
            for step in range(lengths[each]):
                link = paths[each, step]
                saving -= marks[link] * time[link]
                curvature += abs(marks[link]) * slope[link]
        shift = min(loads[path], max(saving, 0.0) / curvature)
        loads[path] -= shift
        loads[best] += shift
        for each in (best, path):
            for step in range(lengths[each]):
                link = paths[each, step]
                if marks[link]:
                    _load(link, marks[link] * shift, links)
                    marks[link] = 0
    kept = 0
    for path in range(count):
        if loads[path] > 0:
            if kept != path:
                paths[kept], lengths[kept], loads[kept] = paths[path], lengths[path], loads[path]
            kept += 1
    return kept
