import bz2
import csv
import gzip
import sys
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest

from sid.core.errors import InputError
from sid.oracles.roads import load_network

from support import public_data

pytest.importorskip("osmnx")

BLOCK = 1111.95  # metres in 0.01 degrees

# A road 1-2-3-4-5-6 round three sides of a square; a test adds the fourth side, 2-7-5.
NODES = {1: (0, -1), 2: (0, 0), 3: (1, 0), 4: (1, 1), 5: (0, 1), 6: (0, 2), 7: (0, 0.5)}
DETOUR = ([1, 2, 3, 4, 5, 6], {"highway": "residential"})
SHORT_CUT = ([2, 7, 5], DETOUR[1])


def extract(*ways, on_7=None):
    lines = [
        f'<way id="{i}">'
        + "".join(f'<nd ref="{node}"/>' for node in nodes)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for i, (nodes, tags) in enumerate(ways, 1)
    ]
    # Nodes last, as some Overpass queries write them.
    barrier = "".join(f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in (on_7 or {}).items())
    lines += [
        f'<node id="{i}" lat="{y / 100}" lon="{x / 100}">{barrier * (i == 7)}</node>'
        for i, (y, x) in NODES.items()
    ]
    return f'<osm version="0.6">{"".join(lines)}</osm>'


def load(folder, text):
    (folder / "map.osm").write_text(text)
    return load_network(folder / "map.osm")


def blocks_there_and_back(roads):
    miles = roads.travel_minutes([0, 0], [-0.01, 0.02], ["1", "6"], 60)
    return tuple(round(miles[leg] * 1609.344 / BLOCK, 3) for leg in [(0, 1), (1, 0)])


@pytest.mark.parametrize(
    ("tags", "blocks"),
    [
        ({}, (3, 3)),
        ({"oneway": "yes"}, (3, 5)),
        ({"oneway": "-1"}, (5, 3)),
        ({"junction": "roundabout"}, (3, 5)),
        ({"highway": "motorway"}, (3, 5)),
        ({"highway": "motorway", "oneway": "no"}, (3, 3)),
        ({"highway": "footway"}, (5, 5)),
        ({"highway": "construction"}, (5, 5)),
        ({"area": "yes"}, (5, 5)),
        ({"access": "private"}, (5, 5)),
        ({"motor_vehicle": "agricultural;forestry"}, (5, 5)),
        ({"access": "destination"}, (3, 3)),
        ({"access": "no", "motorcar": "yes"}, (3, 3)),
    ],
)
def test_tags_decide_who_may_take_the_short_cut(tmp_path, tags, blocks):
    roads = load(tmp_path, extract(DETOUR, ([2, 7, 5], {"highway": "tertiary"} | tags)))
    assert blocks_there_and_back(roads) == blocks


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        *((f"barrier={kind}", False) for kind in ("bollard", "block", "bus_trap", "yes", "chain")),
        *((f"barrier={kind}", True) for kind in ("toll_booth", "cattle_grid", "gate", "entrance")),
        ("barrier=bollard motor_vehicle=delivery", True),
        ("barrier=bollard access=no hgv=yes", True),
        ("barrier=bollard bicycle=yes access=unknown", False),
        ("barrier=lift_gate access=private", False),
        ("barrier=gate locked=yes", False),
        ("barrier=gate access=yes hgv=no", False),
        ("barrier=kerb kerb=raised", False),
        ("barrier=height_restrictor maxheight=2.1", False),
        ("barrier=height_restrictor maxheight=13'6\"", True),
        ("highway=traffic_signals", True),
    ],
)
def test_some_barriers_stop_a_truck(tmp_path, tags, passes):
    text = extract(DETOUR, SHORT_CUT, on_7=dict(tag.split("=") for tag in tags.split()))
    assert blocks_there_and_back(load(tmp_path, text)) == ((3, 3) if passes else (5, 5))


def test_sites_beside_a_bollard_are_reached_from_their_own_sides(tmp_path):
    roads = load(tmp_path, extract(DETOUR, SHORT_CUT, on_7={"barrier": "bollard"}))
    miles = roads.travel_minutes([0, 0, 0], [-0.01, 0.0049, 0.0051], "abc", 60)[0]
    assert miles * 1609.344 / BLOCK == pytest.approx([0, 1.5, 4.5], abs=0.01)


def as_pbf(source, target):
    osmium = pytest.importorskip("osmium")
    with osmium.SimpleWriter(str(target)) as writer:
        for each in osmium.FileProcessor(str(source)):
            writer.add(each)
    return target


def test_packed_extracts_give_the_same_roads(tmp_path):
    text = extract(DETOUR, SHORT_CUT, on_7={"barrier": "bollard"})
    expected = load(tmp_path, text)
    (tmp_path / "map.osm.gz").write_bytes(gzip.compress(text.encode()))
    pbf = as_pbf(tmp_path / "map.osm", tmp_path / "map.osm.pbf")
    for roads in map(load_network, (pbf, tmp_path / "map.osm.gz")):
        assert (roads.ids, roads.length.tolist()) == (expected.ids, expected.length.tolist())
    pbf.write_bytes(pbf.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"not valid OpenStreetMap PBF.*cut short"):
        load_network(pbf)


@pytest.mark.parametrize(
    "ending",
    [
        '<remark> runtime error: Query timed out in "print" after 26 seconds. </remark></osm>',
        "<remark>runtime error: Query run out of memory using about 2048 MB.</remark></osm>",
        "",
    ],
)
def test_an_export_that_was_cut_short_is_not_taken_for_the_whole_map(tmp_path, ending):
    with pytest.raises(InputError, match="cut short"):
        load(tmp_path, extract(DETOUR).replace("</osm>", ending))


def test_rivers_and_buildings_are_neither_roads_nor_junctions(tmp_path):
    others = ([2, 7, 5], {"waterway": "river"}), ([3, 7, 4, 3], {"building": "yes"})
    roads = load(tmp_path, extract(DETOUR, *others))
    assert roads.ids == ("1", "6")
    assert blocks_there_and_back(roads) == (5, 5)
    assert [len(line) for line in roads.streets()] == [6]


def test_a_deleted_way_is_no_road(tmp_path):
    text = extract(DETOUR, ([2, 7, 5], DETOUR[1]))
    roads = load(tmp_path, text.replace('<way id="2"', '<way id="2" action="delete"'))
    assert blocks_there_and_back(roads) == (5, 5)


def test_a_clipped_way_is_cut_not_bridged(tmp_path):
    roads = load(tmp_path, extract(DETOUR, ([2, 99, 5], DETOUR[1]), ([6, 98], DETOUR[1])))
    assert blocks_there_and_back(roads) == (5, 5)


def test_an_unposted_street_does_not_borrow_a_motorways_speed(tmp_path):
    fast = {"highway": "motorway", "oneway": "no", "maxspeed": "100 mph"}
    roads = load(tmp_path, extract(([1, 2], fast), ([2, 3, 4, 5, 6], DETOUR[1])))
    assert roads.speed == pytest.approx([5 / (1 / 100 + 4 / 25)] * 2)
    assert load(tmp_path, extract(DETOUR)).speed == pytest.approx([25, 25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (extract(([1, 2], {"highway": "path"})), "no drivable roads"),
        (extract(([1, 2], {"highway": "primary", "oneway": "yes"})), "no drivable roads"),
        (extract(DETOUR)[:-20], "not valid OpenStreetMap XML"),
        (extract(DETOUR).replace("lat=", "y="), "has no 'lat'"),
        (extract(DETOUR).replace("node", "other"), "none of their nodes"),
        ("<html></html>", "not valid OpenStreetMap XML"),
        ("", "not valid OpenStreetMap XML"),
    ],
    ids=["paths", "dead end", "truncated", "no latitude", "no nodes", "web page", "empty"],
)
def test_a_useless_extract_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_half_an_archive_is_refused(tmp_path):
    (tmp_path / "map.osm.bz2").write_bytes(bz2.compress(extract(DETOUR).encode())[:-30])
    with pytest.raises(InputError, match="cannot be read"):
        load_network(tmp_path / "map.osm.bz2")


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmnx", None)
    with pytest.raises(InputError, match=r"\[roads\]"):
        load(tmp_path, extract(DETOUR))


def test_monacos_raw_extract_gives_the_times_of_its_drive_network():
    text = public_data("roads/monaco_places.csv").read_text(encoding="utf-8")
    places = list(csv.DictReader(text.splitlines()))
    lat, lon = np.array([[place["lat"], place["lon"]] for place in places], dtype=float).T
    raw, drive = (
        load_network(public_data(f"roads/{file}")).travel_minutes(lat, lon, lat.astype(str), 35)
        for file in ("monaco_raw.osm.bz2", "monaco_drive.graphml")
    )
    np.testing.assert_allclose(raw, drive)
