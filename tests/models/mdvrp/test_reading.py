import json
import math
import re

import numpy as np
import pytest

from sid import InputError, SidWarning
from sid.instances import bundled
from sid.models import mdvrp
from sid.models.mdvrp import Customer, Hub, Settings

from support import public_data

SITES = """id,kind,lat,lon,volume,capacity
A,customer,39.63,-79.93,10,
H,hub,39.64,-79.95,,50
B,customer,39.63,-79.93,20,
"""
MINMAX = "tiny 2 1 9.5\n1\t0\t0\t2\n\n1\t3\t4\t8.3\n2\t1\t1\t9.1\n"
CORDEAU = "2 3 2 1\n90 80\n1 3 4 2 7 1 1 1\n2 1 1 5 30 1 1 1\n3 0 0 0 0 0 0\n"
VRPLIB = """NAME : tiny-n3-k2
DIMENSION: 3
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 9
NODE_COORD_SECTION
1 3 4
2 0 0
3 1 1
DEMAND_SECTION
1 5
2 0
3 6
DEPOT_SECTION
2
-1
EOF
"""


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        for key in options.keys() & {"hubs", "matrix"}:
            (tmp_path / f"{key}.csv").write_text(options[key])
            options[key] = tmp_path / f"{key}.csv"
        (tmp_path / "sites.csv").write_text(content)
        return mdvrp.read(tmp_path / "sites.csv", Settings(**options))

    return read


def test_one_table(read):
    instance = read(SITES)
    assert instance.hubs == (Hub("H", 50),)
    assert instance.customers == (Customer("A", 10), Customer("B", 20))
    miles = 69.0934 * (0.01 + 0.02 * math.cos(math.radians(39.6333)))
    assert instance.minutes[:, 1] == pytest.approx([miles / 35 * 60, 0, 0], rel=1e-5)
    assert (instance.costs == 1).all()


def test_straight_lines_follow_the_globe(read):
    sites = "kind,lat,lon\nhub,0,179.5\ncustomer,0,-179.5"
    for metric in ("euclidean", "manhattan"):
        assert read(sites, metric=metric, speed=60).minutes[0, 1] == pytest.approx(69.0934)


def test_two_tables_with_optional_columns(read):
    instance = read(
        "Client ID,X,Y,Service time (s),cost,cost N,cost S\n1,3,4,90,1,10,20\n2,6,8,,0,30,",
        hubs="Depot,x,y,Trucks,cost\nN,0,0,2,0.5\nS,3,0,1,0",
    )
    assert [vehicle.name for vehicle in instance.vehicles] == ["N", "N#2", "S"]
    assert instance.customers == (Customer("1", 0, 1.5), Customer("2"))
    assert instance.costs.tolist() == [[11.5, 21], [30.5, 0]]
    assert instance.minutes[0].tolist() == [0, 3, 5, 10]


@pytest.mark.parametrize(
    "content",
    [
        SITES.replace("39.63,-79.93", "39.63° N,W 79.93"),
        SITES.replace("39.63,-79.93", "39°37'48\"N,79° 55.8′ W"),
        re.sub(r"\.(\d\d)", r",\g<1>0", SITES.replace(",", ";")),
        SITES.replace("lat,lon,volume,capacity", "stop_lat,StopLon,Order demand,Depot capacity"),
        SITES.replace("customer", "Ｃustomer."),
        SITES.replace("kind", "is_depot").replace("customer", "0.0").replace("hub", "1.0"),
        SITES + "Total,,,,30,50",
    ],
    ids=["compass", "minutes", "three decimals", "prefixes", "kinds", "flags", "totals"],
)
def test_other_spellings_read_alike(read, content):
    spelt, plain = read(content), read(SITES)
    assert (spelt.hubs, spelt.customers) == (plain.hubs, plain.customers)
    assert spelt.positions == pytest.approx(plain.positions)


def test_names_may_repeat_and_hubs_be_numbered_apart(read):
    assert read("name,x,y\nH,0,0\nAldi,1,1\nAldi,2,2", hub_rows=1).ids[1:] == [
        "Aldi",
        "Aldi (row 4)",
    ]
    assert read("id,kind,x,y\n1,hub,0,0\n1,stop,1,1").ids == ["1", "1"]


def test_two_sheets_of_one_workbook(tmp_path):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "sites.xlsx"
    for title, row in (("Stops", ["A", 3, 4]), ("Depots", ["H", 0, 0])):
        sheet = book.create_sheet(title)
        sheet.append(["id", "x", "y"])
        sheet.append(row)
    book.save(path)
    with pytest.raises(InputError, match=r"model\.hub_sheet"):
        mdvrp.read(path, Settings(sheet="Stops"))
    with pytest.raises(InputError, match="both the customers and the hubs"):
        mdvrp.read(path, Settings(sheet="Stops", hub_sheet="Stops"))
    instance = mdvrp.read(path, Settings(sheet="Stops", hub_sheet="Depots"))
    assert (instance.ids, instance.minutes[0, 1]) == (["H", "A"], 5)


def test_a_capacity_under_an_unknown_header_is_not_dropped_silently(read):
    files = {"content": "x,y,demand\n3,4,2", "hubs": "x,y,Kapazität\n0,0,9"}
    with pytest.warns(SidWarning, match='model.columns.capacity="Kapazität"'):
        read(**files)
    assert read(**files, columns={"capacity": "Kapazität"}).hubs[0].capacity == 9


def test_a_column_of_flags_marks_the_hubs(read):
    assert read("name,depot,x,y\nA,0,1,1\nH,1,2,2").ids == ["H", "A"]


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        (
            SITES.replace("lat,lon", "lon,lat"),
            'model.columns.lat="lon"',
            {"columns": {"lat": "lon", "lon": "lat"}},
        ),
        (SITES.replace("lat,lon", "y,x"), "model.coordinates", {"coordinates": "geographic"}),
        (SITES.replace("hub", "post office"), "model.hub_kind", {"hub_kind": "Post Office"}),
        (
            SITES.replace("volume", "Menge"),
            'model.columns.volume="Menge"',
            {"columns": {"volume": "Menge"}},
        ),
        (SITES.replace(",50", ",5"), "need 30 but the hubs hold 5", {"capacity": 50}),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(read, content, message, cure):
    with pytest.raises(InputError, match=message):
        read(content)
    cured, plain = read(content, **cure), read(SITES)
    assert (cured.hubs, cured.customers) == (plain.hubs, plain.customers)
    assert (cured.minutes == plain.minutes).all()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SITES.replace("lat,", "north,"), {}, '"lat" is missing.*Unused columns: north'),
        (SITES.replace("B,", "A,"), {}, 'row 4: duplicate id "A"'),
        (SITES.replace("hub", "customer"), {}, "no hub"),
        (SITES.replace("customer", "hub"), {}, "no customer"),
        (SITES.replace(",20", ","), {}, "row 4: volume is empty"),
        (SITES.replace(",20", ",-2"), {}, "row 4.*below 0"),
        (SITES.replace("39.64", "3964"), {}, "row 3.*not on Earth"),
        (SITES + "C,customer,-79.9,39.6,1", {}, "row 5.*look swapped"),
        (SITES + "C,customer,0,0,1", {}, "row 5.*failed address"),
        (SITES, {"capacity": 15, "vehicles": 3}, '"B" needs 20'),
        ("lat,lon\n48.1,11.5", {"hubs": "lat,lon\n11.6,48.2"}, "model.hub_columns.lat"),
        (SITES + "C,customer,39.6,79.9,1", {}, "row 5.*wrong sign"),
        (SITES + "C,customer,39.6 W,79.9 N,1", {}, "row 5.*not a number"),
        (SITES.replace("volume,capacity", "volume (kg),capacity (l)"), {}, "in kg but .* in l"),
        (SITES, {"hubs": "lat,lon\n39.6,-79.9"}, "row 3: a hub among the customers"),
        ('kind,coordinates\nhub,"1, 2"\nstop,"1, 3"', {}, "holds both coordinates"),
        (MINMAX, {"roads": "town"}, "planar"),
        (MINMAX, {"hub_rows": 1}, "Drop model.hub_rows"),
        (MINMAX + "3 1 1 1", {}, "5 lines.*calls for 4"),
        (CORDEAU.replace("30", "3O"), {}, 'line 4: "3O" is not a number'),
        (VRPLIB.replace("EUC_2D", "GEO"), {}, "only EUC_2D"),
        (VRPLIB.replace("3 6\n", ""), {}, "DEMAND_SECTION lists 2 nodes, not 3"),
        (VRPLIB.replace("DEMAND", "TIME_WINDOW"), {}, "has time windows"),
        (SITES, {"matrix": "0,1\n1,0"}, "2 rows and 2 columns, but there are 3 sites"),
        (SITES, {"matrix": "0,1,2\n1,0,x\n1,1,0"}, 'row 2: column 3 "x"'),
        (SITES, {"matrix": "from,to,minutes\nH,A,1"}, 'no time from "H" to "B"'),
        (SITES, {"matrix": "from,to,minutes\nH,A,1\nH,A,2"}, 'another time from "H" to "A"'),
        (SITES, {"matrix": ",A,H,Z\nA,0,1,2\nH,3,0,4\nB,5,6,0"}, 'name the site "B"'),
    ],
    ids=lambda given: str(given)[-25:],
)
def test_faults_are_placed(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    "matrix",
    [
        "0,1,2\n3,0,4\n5,6,0",
        "A,H,B\n0,1,2\n3,0,4\n5,6,0",
        "Times\n;B;H;A;Z\nH;4;;3,0;9\nA;2;1;-;9\nB;0;6;5;9",
        "origin,destination,Time (s)\nA,H,60\nA,B,120\nH,A,180\nH,B,240\nB,A,300\nB,H,360",
    ],
)
def test_matrices_need_no_coordinates(read, matrix):
    instance = read("id,kind\nA,customer\nH,hub\nB,customer", matrix=matrix)
    assert instance.minutes == pytest.approx(np.array([[0, 3, 4], [1, 0, 2], [6, 5, 0]]))


@pytest.mark.parametrize(
    ("content", "hub", "last", "distance"),
    [
        (MINMAX, Hub("1", vehicles=2), Customer("2"), math.sqrt(2)),
        (CORDEAU, Hub("3", 80, 3, 90), Customer("2", 30, 5), math.sqrt(2)),
        (VRPLIB, Hub("2", 9, 2), Customer("3", 6), 1),
    ],
    ids=["minmax", "cordeau", "vrplib"],
)
def test_benchmark_formats_are_known_by_content(read, content, hub, last, distance):
    instance = read(content)
    assert (instance.hubs, instance.customers[-1]) == ((hub,), last)
    assert instance.minutes[0] == pytest.approx([0, 5, distance])
    assert not instance.costs.any()


def test_a_published_vrplib_solution_costs_its_value():
    instance = mdvrp.read(public_data("cvrp/A-n32-k5.vrp"))
    lines = re.findall(r"Route.*:(.*)", public_data("cvrp/A-n32-k5.sol").read_text())
    routes = {
        vehicle.name: [str(int(stop) + 1) for stop in line.split()]
        for vehicle, line in zip(instance.vehicles, lines, strict=True)
    }
    assert sum(mdvrp.simulate(instance, routes).values()) == 784


@pytest.mark.parametrize("metric", ["manhattan", "roads"])
@pytest.mark.parametrize("name", ["morgantown-12", "morgantown-34"])
def test_reference_routes_cost_their_values(name, metric):
    plan = json.loads(public_data("../instances/reference.json").read_text())[name][metric]
    roads = public_data("roads/morgantown_drive.graphml") if metric == "roads" else None
    instance = mdvrp.read(bundled(f"{name}.csv"), Settings(roads=roads))
    longest = max(mdvrp.simulate(instance, plan["routes"]).values())
    assert longest == pytest.approx(plan["longest_tour"], abs=1e-4)


@pytest.mark.parametrize(
    ("file", "options", "counts"),
    [
        ("user-files/bogota/clients.csv", {"hubs": "user-files/bogota/depots.csv"}, (12, 90)),
        ("user-files/norway/customers.csv", {"hubs": "user-files/norway/depots.csv"}, (1, 8)),
        ("minmax/MS32d.txt", {}, (5, 50)),
        ("cordeau/pr01", {}, (4, 48)),
    ],
)
def test_public_files_read_as_they_are(file, options, counts):
    settings = Settings(**{key: public_data(name) for key, name in options.items()})
    instance = mdvrp.read(public_data(file), settings)
    assert (len(instance.hubs), len(instance.customers)) == counts


def test_messages_lead_through_files_without_headers():
    folder = public_data("user-files/melbourne")

    def read(**columns):
        settings = Settings(hubs=folder / "Deposits.csv", columns=columns)
        return mdvrp.read(folder / "Customers.csv", settings)

    with pytest.raises(InputError, match="no header") as error:
        read()
    advice = {name: int(n) for name, n in re.findall(r"columns\.(\w+)=(\d)", str(error.value))}
    with pytest.raises(InputError, match=r"model\.columns\.capacity=4"):
        read(lat=2, lon=3, volume=4)
    with pytest.raises(InputError, match=r"hubs hold.*model\.columns\.capacity=false"):
        read(**advice)
    assert len(read(**advice | {"capacity": False}).customers) == 300


def test_a_message_leads_to_the_hub_in_the_first_row():
    path = public_data("user-files/indonesia-planar/kecil.csv")
    with pytest.raises(InputError, match=r"model\.hub_rows=1.*Pelanggan, Permintaan"):
        mdvrp.read(path)
    with pytest.warns(SidWarning, match='model.columns.id="Pelanggan"'):
        mdvrp.read(path, Settings(hub_rows=1))
    instance = mdvrp.read(path, Settings(hub_rows=1, columns={"id": "Pelanggan"}))
    assert instance.ids[:2] == ["0", "1"]
    assert instance.minutes[0, 1] == pytest.approx(math.hypot(69 - 30, 77 - 40))


def test_post_offices_are_hubs_on_a_raw_extract():
    pytest.importorskip("osmnx")
    settings = Settings(hub_kind="post_office", roads=public_data("roads/monaco_raw.osm.bz2"))
    instance = mdvrp.read(public_data("roads/monaco_places.csv"), settings)
    assert (len(instance.hubs), len(instance.customers)) == (5, 181)
    assert (instance.minutes != instance.minutes.T).any()
