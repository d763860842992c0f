import networkx as nx
import numpy as np
import pytest

from sid.instances.town import generate_town

SITES = np.array([[48.1, 11.5], [48.2, 11.6]])


@pytest.mark.parametrize("seed", range(3))
def test_the_town_is_connected_and_has_one_way_streets_and_arterials(seed):
    town = generate_town(SITES, seed)
    assert nx.is_strongly_connected(town)
    one_way = sum(not town.has_edge(head, tail) for tail, head in town.edges())
    assert 0.1 < one_way / town.number_of_edges() < 0.4
    assert {limit for *_, limit in town.edges(data="maxspeed")} == {"25 mph", "45 mph"}


def test_three_bridges_join_the_halves():
    town = nx.DiGraph(generate_town(SITES))
    for side, rows in {"south": range(31 * 5), "north": range(31 * 26, 31 * 31)}.items():
        town.add_edges_from((side, j) if side == "south" else (j, side) for j in rows)
    assert nx.edge_connectivity(town, "south", "north") == 3


def test_the_town_covers_the_sites():
    points = np.array([[at["y"], at["x"]] for at in generate_town(SITES).nodes.values()])
    assert points.min(axis=0) == pytest.approx(SITES[0] - 0.002)
    assert points.max(axis=0) == pytest.approx(SITES[1] + 0.002)


def test_the_seed_decides_the_town():
    first, same, other = (generate_town(SITES, seed) for seed in (0, 0, 1))
    assert nx.utils.graphs_equal(first, same)
    assert set(first.edges) != set(other.edges)
