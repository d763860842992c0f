import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sid.core.errors import InputError, SidWarning
from sid.oracles.roads import load_network
from sid.oracles.roads.tags import street_mph


def save(folder, street=(), node=(), kind=nx.DiGraph, name="map.graphml"):
    """A typed GraphML file of one two-way street, 0.01 degrees long."""
    graph = kind()
    graph.add_node("a", **{"y": 0.0, "x": 0.0, **dict(node)})
    graph.add_node("b", y=0.01, x=0.0)
    graph.add_edges_from([("a", "b"), ("b", "a")], **dict(street))
    nx.write_graphml(graph, folder / name)
    return folder / name


@pytest.mark.parametrize("name", ["map.graphml", "MAP.GRAPHML", "map.graphml.gz"])
def test_typed_graphml_is_read(tmp_path, name):
    roads = load_network(str(save(tmp_path, {"length": 1500, "speed_kph": 80.4672}, name=name)))
    assert roads.ids == ("a", "b")
    assert roads.length.tolist() == [1500, 1500]
    assert roads.speed == pytest.approx([50, 50])
    assert roads.credit == name


def test_a_missing_length_is_measured_not_counted_as_one(tmp_path):
    assert load_network(save(tmp_path)).length == pytest.approx([1111.95] * 2, abs=0.01)


def test_a_default_of_the_file_applies(tmp_path):
    graph = nx.read_graphml(save(tmp_path))
    graph.graph["edge_default"] = {"length": 7.0}
    graph.edges["a", "b"]["length"] = 5.0
    nx.write_graphml(graph, tmp_path / "map.graphml")
    assert load_network(tmp_path / "map.graphml").length.tolist() == [5, 7]


def test_an_undirected_street_is_driven_both_ways_along_its_geometry(tmp_path):
    street = {"geometry": "LINESTRING (0 0.01, 0.002 0.008, 0.002 0.002, 0 0)"}
    roads = load_network(save(tmp_path, street, kind=nx.Graph))
    there = [(0, 0), (0.002, 0.002), (0.008, 0.002), (0.01, 0)]
    assert roads.path([0, 0.01, 0], [0, 0, 0], "aba", 35) == there + there[-2::-1]


def test_an_undirected_graph_of_osmnx_keeps_its_one_way_streets(tmp_path):
    graph = nx.Graph()
    graph.add_nodes_from((j, {"y": j / 100, "x": 0.0}) for j in range(3))
    for tail in range(3):
        graph.add_edge(tail, (tail + 1) % 3, oneway="True", **{"from": str(tail)})
    nx.write_graphml(graph, tmp_path / "map.graphml")
    roads = load_network(tmp_path / "map.graphml")
    assert sorted(np.column_stack([roads.tail, roads.head]).tolist()) == [[0, 1], [1, 2], [2, 0]]


@pytest.mark.parametrize(
    ("street", "node", "message"),
    [
        ({"length": "12 m"}, {}, 'street from a to b: length "12 m"'),
        ({"length": -1.0}, {}, "0 or more"),
        ({"length": float("nan")}, {}, "0 or more"),
        ({"geometry": "LINESTRING (0 0, x)"}, {}, "street from a to b: its geometry"),
        ({}, {"x": "east"}, "junction a: its position"),
        ({}, {"x": 590_000.0, "y": 4_400_000.0}, "junction a: .*projected"),
    ],
)
def test_a_bad_value_is_located(tmp_path, street, node, message):
    with pytest.raises(InputError, match=message):
        load_network(save(tmp_path, street, node))


@pytest.mark.parametrize("name", ["map.graphml", "map.graphml.gz"])
@settings(derandomize=True, deadline=None, max_examples=50)
@given(start=st.integers(0, 800), cut=st.integers(0, 60), junk=st.binary(max_size=3))
def test_a_damaged_file_loads_or_is_an_input_error(tmp_path_factory, name, start, cut, junk):
    file = save(tmp_path_factory.getbasetemp(), {"length": 5.0}, name=name)
    data = file.read_bytes()
    start %= len(data)
    file.write_bytes(data[:start] + junk + data[start + cut :])
    try:
        assert np.isfinite(load_network(file).length).all()
    except InputError as error:
        assert name in str(error)


@pytest.mark.parametrize(
    ("tags", "mph"),
    [
        ({"maxspeed": "25 mph"}, 25),
        ({"maxspeed": "50"}, 31.0686),
        ({"maxspeed": 50}, 31.0686),
        ({"maxspeed": "['20 mph', '30 mph']"}, 24),
        ({"maxspeed": "none", "highway": "motorway"}, 65),
        ({"maxspeed": "0", "highway": "residential"}, 25),
        ({"maxspeed": "-1", "highway": "['primary', 'living_street']"}, 16),
        ({}, 25),
    ],
)
def test_street_speeds(tags, mph):
    assert street_mph(tags) == pytest.approx(mph, abs=1e-4)


def test_a_barrier_in_a_graph_is_named(tmp_path):
    graph = nx.path_graph(3)
    for node, attributes in graph.nodes.items():
        attributes.update(y=0.0, x=node / 100, barrier="bollard")
    nx.write_graphml(graph, tmp_path / "map.graphml")
    with pytest.warns(SidWarning, match=r"barrier at junction 1 \(1 in all"):
        load_network(tmp_path / "map.graphml")
