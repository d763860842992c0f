from pathlib import Path

import pytest

from sid.core.errors import InputError
from sid.oracles.roads import load_network


@pytest.mark.parametrize(
    "source",
    ["city.graphml", "CITY.OSM", "a, b.osm.bz2", "city.grapml", "maps/city", r"C:\x", Path("city")],
)
def test_a_missing_file_is_never_downloaded(servers, source):
    with pytest.raises(InputError, match="does not exist"):
        load_network(source)
    assert not servers.asked


def test_other_things_are_refused(servers, tmp_path, monkeypatch):
    pytest.importorskip("osmium")
    monkeypatch.chdir(tmp_path)
    Path("city.osm.pbf").touch()
    Path("notes").touch()
    Path("folder").mkdir()
    messages = {"city.osm.pbf": "PBF", "notes": "is not a", "folder": "a folder", " ": "no name"}
    for source, message in messages.items():
        with pytest.raises(InputError, match=message):
            load_network(source)
    assert not servers.asked


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ([4.6, 4.75, 4.7], [-74.2, -74.05, -74.1]),
        ([58, 70, 63.3], [5, 30, 11.1]),
        ([-37.8, -37.8, -37.8], [145, 145.1, 145.2]),
    ],
    ids=["city", "country", "line"],
)
def test_the_town_serves_any_sites(lat, lon):
    town = load_network("town", around=(lat, lon))
    assert town.credit == "generated town"
    assert (town.travel_minutes(lat, lon, "abc", "streets") > 0).sum() == 6


def test_planar_sites_are_named_on_the_town_too():
    sites = [10, 250], [20, 300]
    with pytest.raises(InputError, match=r'Site "b".*in degrees'):
        load_network("town", around=sites).travel_minutes(*sites, "ab", 35)
