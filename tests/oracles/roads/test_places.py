import os
import socket
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from sid.core.errors import InputError, SidWarning
from sid.oracles.roads import load_network

osmnx = pytest.importorskip("osmnx")

PLACE = "Testville, Nowhere"
RING = [[9.99, 49.99], [10.02, 49.99], [10.02, 50.02], [9.99, 50.02], [9.99, 49.99]]
AREA = {
    "importance": 0.5,
    "lat": "50",
    "lon": "10",
    "boundingbox": ["49.99", "50.02", "9.99", "10.02"],
    "geojson": {"type": "Polygon", "coordinates": [RING]},
}
POINT = AREA | {"geojson": {"type": "Point", "coordinates": [10, 50]}}
NODES = {1: (50, 10), 2: (50.01, 10), 3: (50.01, 10.01), 4: (50, 10.01)}
WAYS = [
    ([1, 2, 3], {"highway": "residential"}),
    ([3, 4, 1], {"highway": "primary", "oneway": "-1", "maxspeed": "50 mph"}),
    ([1, 3], {"highway": "residential", "motor_vehicle": "no"}),
]
MAP = {
    "elements": [{"type": "node", "id": i, "lat": y, "lon": x} for i, (y, x) in NODES.items()]
    + [{"type": "way", "id": i, "nodes": n, "tags": tags} for i, (n, tags) in enumerate(WAYS)]
}


@pytest.fixture(autouse=True)
def testville(servers, monkeypatch):
    servers.answers.update(search=[(200, [AREA])], interpreter=[(200, MAP)])
    for module in (osmnx._nominatim, osmnx._overpass):
        monkeypatch.setattr(module, "time", SimpleNamespace(sleep=lambda seconds: None))


def minutes(roads):
    return roads.travel_minutes([50, 50.01], [10, 10.01], "ab", "streets")


def test_a_place_is_downloaded_once_and_then_needs_no_osmnx(servers, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = dict(vars(osmnx.settings)), socket.getaddrinfo
    roads = load_network(PLACE)
    miles = (1111.95 + 714.7) / 1609.344
    expected = np.array([[0, 60 * miles / 50], [60 * miles / 25, 0]])
    assert minutes(roads) == pytest.approx(expected, rel=1e-3)
    assert (vars(osmnx.settings), socket.getaddrinfo) == before
    assert [path.name for path in tmp_path.iterdir()] == ["maps"]

    monkeypatch.setitem(sys.modules, "osmnx", None)
    again = load_network("testville,  nowhere")
    assert servers.asked == ["search", "interpreter"]
    assert np.array_equal(minutes(again), minutes(roads))
    assert again.credit == roads.credit == "© OpenStreetMap contributors"


def test_a_downloaded_bollard_closes_its_street(servers):
    nodes = [each | {"tags": {"barrier": "bollard"}} for each in MAP["elements"] if each["id"] == 4]
    others = [each for each in MAP["elements"] if each["id"] != 4]
    servers.answers["interpreter"] = [(200, {"elements": nodes + others})]
    side_street = 60 * (1111.95 + 714.7) / 1609.344 / 25
    assert minutes(load_network(PLACE))[0, 1] == pytest.approx(side_street, rel=1e-3)


def test_a_stored_map_without_barriers_still_serves_and_says_so(servers, tmp_path):
    expected = minutes(load_network(PLACE))
    (file,) = (tmp_path / "maps" / "roads").iterdir()
    file.write_text(file.read_text(encoding="utf-8").replace("barriers", "x"), encoding="utf-8")
    with pytest.warns(SidWarning, match="has no barriers"):
        assert np.array_equal(minutes(load_network(PLACE)), expected)
    assert servers.asked.count("interpreter") == 1


def test_a_damaged_copy_in_the_users_cache_folder_is_replaced(servers, tmp_path, monkeypatch):
    monkeypatch.delenv("SID_CACHE")
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path))
    load_network(PLACE)
    (file,) = (tmp_path / "sid" / "roads").iterdir()
    file.write_text("<graphml")
    load_network(PLACE)
    load_network(PLACE)
    assert servers.asked.count("interpreter") == 2


def test_a_cache_that_cannot_be_written_does_not_lose_the_download(tmp_path):
    (tmp_path / "maps").write_text("a file, not a folder")
    with pytest.warns(SidWarning, match="SID_CACHE"):
        assert len(load_network(PLACE).ids) == 2


@pytest.mark.parametrize("variable", ["SID_NOMINATIM_URL", "SID_OVERPASS_URL"])
def test_offline(monkeypatch, variable):
    with socket.create_server(("127.0.0.1", 0)) as closed:
        monkeypatch.setenv(variable, f"http://127.0.0.1:{closed.getsockname()[1]}")
    with pytest.raises(InputError, match=r'127.0.0.1 cannot be reached.*offline.*"town"'):
        load_network(PLACE)


def test_servers_can_be_chosen_in_osmnx_too(servers, monkeypatch):
    for name in ("nominatim_url", "overpass_url"):
        monkeypatch.setattr(osmnx.settings, name, os.environ[f"SID_{name.upper()}"])
        monkeypatch.delenv(f"SID_{name.upper()}")
    load_network(PLACE)
    assert servers.asked == ["search", "interpreter"]


def test_a_briefly_busy_server_is_asked_again(servers):
    servers.answers["interpreter"] = [(429, ""), (504, ""), (200, MAP)]
    assert len(load_network(PLACE).ids) == 2


@pytest.mark.parametrize(
    ("endpoint", "status", "body", "message"),
    [
        ("search", 200, [], "neither a file nor an area"),
        ("search", 200, [POINT], "neither a file nor an area"),
        ("search", 200, "<html>Log in to use this network</html>", "not answer with map data"),
        ("search", 403, "", "answered 403"),
        ("interpreter", 429, "", "answered 429"),
        ("interpreter", 200, {"elements": []}, "no usable roads"),
        ("interpreter", 200, MAP | {"remark": "Query timed out"}, "stopped early"),
    ],
)
def test_a_failure_is_explained_and_not_cached(servers, tmp_path, endpoint, status, body, message):
    servers.answers[endpoint] = [(status, body)]
    with pytest.raises(InputError, match=message):
        load_network(PLACE)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["Monaco", "St.Louis", "Washington, D.C.", "Biel/Bienne, Bern"])
def test_names_with_dots_and_slashes_can_be_places(name):
    assert len(load_network(name).ids) == 2
