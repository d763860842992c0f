import csv
import json
import pickle
import sys
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sid.core.errors import InputError
from sid.instances import bundled
from sid.oracles.roads import load_network
from sid.oracles.roads.graphs import to_network
from sid.oracles.roads.sphere import line_length

from support import public_data

MILE = 1609.344
KM = 1 / 111.195  # in degrees of latitude


def network(positions, arcs):
    graph = nx.MultiDiGraph(credit="test")
    graph.add_nodes_from((node, {"y": lat, "x": lon}) for node, (lat, lon) in positions.items())
    graph.add_edges_from(arcs)
    return to_network(graph, "test")


def between_junctions(roads, speed):
    return roads.travel_minutes(roads.lat, roads.lon, roads.ids, speed)


@pytest.fixture(scope="module")
def town():
    return load_network("town")


def test_reference_routes_cost_their_values_without_osmnx(monkeypatch):
    monkeypatch.setitem(sys.modules, "osmnx", None)
    roads = load_network(public_data("roads/morgantown_drive.graphml"))
    assert "OpenStreetMap" in roads.credit
    reference = json.loads(public_data("../instances/reference.json").read_text())
    for size in (12, 23, 34, 106):
        rows = list(csv.DictReader(bundled(f"morgantown-{size}.csv").read_text().splitlines()))
        ids = [row["id"] for row in rows]
        lat, lon = ([float(row[key]) for row in rows] for key in ("lat", "lon"))
        minutes = roads.travel_minutes(lat, lon, ids, 35)
        best = reference[f"morgantown-{size}"]["roads"]
        tours = [
            sum(minutes[leg] for leg in pairwise(map(ids.index, [hub, *stops, hub])))
            for hub, stops in best["routes"].items()
        ]
        assert max(tours) == pytest.approx(best["longest_tour"], abs=5e-5)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 9)), max_size=15))
def test_times_agree_with_networkx_on_loops_and_parallel_and_zero_arcs(extra):
    ring = [(j, (j + 1) % 5, 9) for j in range(5)]
    arcs = [(tail, head, {"length": miles * MILE}) for tail, head, miles in ring + extra]
    roads = network({j: (j * KM, 0) for j in range(5)}, arcs)
    miles = nx.floyd_warshall_numpy(nx.MultiDiGraph(arcs), range(5), weight="length") / MILE
    assert between_junctions(roads, 30) == pytest.approx(2 * miles)


def test_of_parallel_streets_the_speed_decides_which_is_driven():
    lane = {"length": MILE, "maxspeed": "10 mph"}
    bypass = {"length": 2 * MILE, "maxspeed": "60 mph", "geometry": "LINESTRING (0 0, 1 1, 0 1)"}
    roads = network({0: (0, 0), 1: (1, 0)}, [(0, 1, lane), (0, 1, bypass), (1, 0, lane)])
    assert between_junctions(roads, 60) == pytest.approx(np.array([[0, 1], [1, 0]]))
    assert between_junctions(roads, "streets") == pytest.approx(np.array([[0, 2], [6, 0]]))
    assert roads.path([0, 1], [0, 0], "ab", 60) == [(0, 0), (1, 0)]
    assert roads.path([0, 1], [0, 0], "ab", "streets") == [(0, 0), (1, 1), (1, 0)]
    assert len(roads.streets()) == 2


def test_chunks_repeated_sites_and_pickling_change_nothing(town, monkeypatch):
    sites = [5, 900, 5, 333, 70]
    minutes = town.matrix(town.arc_minutes(35))
    graph = nx.from_scipy_sparse_array(minutes, create_using=nx.DiGraph)
    expected = [[nx.dijkstra_path_length(graph, a, b) for b in sites] for a in sites]
    monkeypatch.setattr("sid.oracles.roads.network._TIMES_AT_ONCE", 3 * len(town.ids))
    copy = pickle.loads(pickle.dumps(town))
    found = copy.travel_minutes(town.lat[sites], town.lon[sites], "abcde", 35)
    assert found == pytest.approx(np.array(expected))


def test_a_path_follows_the_streets_and_is_as_long_as_its_time(town):
    tour = [5, 900, 900, 333, 5]
    sites = town.lat[tour], town.lon[tour], "abcde"
    path = town.path(*sites, 60)
    blocks = {tuple(map(tuple, line)) for line in town.geometry}
    assert set(pairwise(path)) <= blocks
    assert path[0] == path[-1] == (town.lat[5], town.lon[5])
    minutes = np.diag(town.travel_minutes(*sites, 60), 1).sum()
    assert line_length(np.array(path)) / MILE == pytest.approx(minutes)


@pytest.mark.parametrize("speed", [0, -5, float("nan"), float("inf"), "fast"])
def test_a_bad_speed_is_refused(town, speed):
    with pytest.raises(InputError, match="miles an hour above 0"):
        town.arc_minutes(speed)


@pytest.fixture(scope="module")
def country():
    """A 20 km road; north of its end, a short one-way dead end and an island."""
    north = {"south": -20, "end": 0, "stub": 0.2, "island": 1, "shore": 1.2}
    arcs = [("south", "end"), ("end", "south"), ("end", "stub"), ("island", "shore")]
    return network({name: (40 + km * KM, -80) for name, km in north.items()}, arcs)


def test_sites_beside_a_long_road_or_on_a_dead_end_go_to_connected_junctions(country):
    junctions = country.snap([40 - 11 * KM, 40 + 0.2 * KM], [-80.01, -80], "ab")
    assert [country.ids[j] for j in junctions] == ["south", "end"]


def test_the_nearest_junction_is_nearest_in_metres_not_degrees():
    roads = network({"n": (70.001, 0), "e": (70, 0.002)}, [("n", "e"), ("e", "n")])
    assert roads.ids[roads.snap([70], [0], ["a"])[0]] == "e"


@pytest.mark.parametrize(
    ("lat", "lon", "message"),
    [
        (40 - 25 * KM, -80, "5.0 km from the nearest road. Correct its coordinates"),
        (40 + 1.1 * KM, -80, "is cut off.* 1.1 km away. Use a larger map"),
        (-80, 40, "look swapped"),
        (4_400_000, 590_000, "in degrees"),
        (float("nan"), -80, "in degrees"),
    ],
)
def test_a_site_that_is_not_served_is_named(country, lat, lon, message):
    with pytest.raises(InputError, match=f'^Site "farm" .*{message}'):
        country.travel_minutes([40, lat], [-80, lon], ["depot", "farm"], 35)


def test_a_swap_is_seen_beyond_ninety_degrees_and_other_sites_are_counted():
    roads = network({0: (-37.8, 145), 1: (-37.81, 145)}, [(0, 1), (1, 0)])
    with pytest.raises(InputError, match=r'swapped.*Also affected: "b", .*"f" and 2 more'):
        roads.snap([145] * 8, [-37.8] * 8, "abcdefgh")
