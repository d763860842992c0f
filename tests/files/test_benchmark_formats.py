"""VRPLIB, Solomon's files, OR-Library's flow shops, and EPANET's files as Windows saves them."""

import numpy as np
import pytest

from sid import InputError, SidWarning
from sid.instances import bundled
from sid.models import flow_shop, mdvrp, vrpsd, water

from support import public_data

VRP = "NAME : tiny\nDIMENSION : 4\nCAPACITY : 10\n{}\nDEMAND_SECTION\n1 0\n2 4\n3 5\n4 1\nEOF\n"
PLANAR = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 4 -3\n4 1 1"
FULL = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
LAYOUTS = {
    "FULL_MATRIX": "99 1 2 3 1 99\n4 5 2 4 99 6\n3 5 6 99",
    "LOWER_ROW": "1\n2 4\n3 5 6",
    "UPPER_ROW": "1 2 3\n4 5\n6",
    "LOWER_COL": "1 2 3 4 5 6",
    "UPPER_COL": "1 2 4 3 5 6",
    "LOWER_DIAG_ROW": "0\n1 0\n2 4 0\n3 5 6 0",
    "UPPER_DIAG_ROW": "0 1 2 3\n0 4 5\n0 6\n0",
    "LOWER_DIAG_COL": "0 1 2 3 0 4 5 0 6 0",
    "UPPER_DIAG_COL": "0 1 0 2 4 0 3 5 6 0",
}
SOLOMON = """T1

VEHICLE
NUMBER     CAPACITY
  2         50

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      10         10          0          0        200          0
    1      13         14          7         20         40          5
"""
COLLECTION = """This file has 2 instances, and a preface.
 +++++++++++++++++++++++++++++

 instance one

 +++++++++++++++++++++++++++++
 2 jobs, on 1 machine
 2 1
 0 5
 0 6
 +++++++++++++++++++++++++++++

 instance two

 +++++++++++++++++++++++++++++
 Another 3x2 instance
 3 2
 0 12 1 7
 0  4 1 9
 0  6 1 5
 +++++++++++++++++++++++++++++
 END OF DATA
"""
both = pytest.mark.parametrize("model", [mdvrp, vrpsd], ids=["mdvrp", "vrpsd"])


def explicit(layout, weights):
    keys = f"EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : {layout}\n"
    return VRP.format(f"{keys}EDGE_WEIGHT_SECTION\n{weights}")


def distances(instance):
    return instance.minutes if isinstance(instance, mdvrp.Instance) else instance.distances


@both
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_a_matrix_is_read(write, model, layout):
    assert distances(model.read(write(explicit(layout, LAYOUTS[layout])))).tolist() == FULL


@both
def test_a_matrix_follows_its_depot_and_agrees_with_the_vrplib_package(write, model):
    vrplib = pytest.importorskip("vrplib")
    rows = "\n".join(" ".join(map(str, row)) for row in np.arange(16).reshape(4, 4) % 5)
    text = explicit("FULL_MATRIX", rows).replace("1 0\n2 4\n3 5", "1 5\n2 4\n3 0")
    path = write(text.replace("EOF", "DEPOT_SECTION\n3\n-1\nEOF"))
    expected = vrplib.read_instance(path)["edge_weight"][np.ix_([2, 0, 1, 3], [2, 0, 1, 3])]
    assert (distances(model.read(path)) == expected).all()


@pytest.mark.parametrize("name", ["A-n32-k5", "B-n31-k5", "E-n22-k4", "P-n19-k2"])
def test_public_files_agree_with_the_vrplib_package(name):
    path = public_data(f"cvrp/{name}.vrp")
    theirs, ours = pytest.importorskip("vrplib").read_instance(path), vrpsd.read(path)
    assert (ours.demand == theirs["demand"]).all()
    assert (ours.distances == theirs["edge_weight"].round()).all()
    assert (ours.distances == mdvrp.read(path).minutes).all()


@both
def test_keys_may_be_in_any_letter_case_and_nodes_in_any_order(write, model):
    text = VRP.format(PLANAR)
    expected, read = (
        model.read(write(each)) for each in (text, text.lower().replace("2 4\n3 5", "3 5\n2 4"))
    )
    assert repr(vars(read)) == repr(vars(expected))


@pytest.mark.parametrize("key", ["DISTANCE", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION"])
def test_a_limit_on_the_tours_is_used_or_refused(write, key):
    path = write(VRP.format(f"{key} : 12\n{PLANAR}"))
    assert mdvrp.read(path).hubs[0].max_duration == 12
    with pytest.raises(InputError, match=f"has {key}, which"):
        vrpsd.read(path)


def test_vehicles_are_placed_at_their_depots(write):
    text = VRP.format(f"{PLANAR}\nDEPOT_SECTION\n1\n4\nVEHICLES_DEPOT_SECTION\n1 4\n2 1\n3 4")
    hubs = mdvrp.read(write(text.replace("4 1\nEOF", "4 0"))).hubs
    assert [(hub.id, hub.vehicles) for hub in hubs] == [("1", 1), ("4", 2)]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("VEHICLES_FIXED_COST : 9", "line 4: VEHICLES_FIXED_COST is not used"),
        ("VEHICLES_MAX_DISTANCE : 9\nSERVICE_TIME : 1", "VEHICLES_MAX_DISTANCE is not used"),
        ("TYPE : OVRP", "TYPE is OVRP"),
        ("DISTANCE 90", 'line 4: "DISTANCE 90" is in no section'),
        ("SERVICE_TIME_SECTION\n1 9\n2 1\n3 1\n4 1", "gives a depot is not used"),
    ],
)
def test_what_is_left_out_is_named(write, entries, message):
    with pytest.warns(SidWarning, match=message):
        mdvrp.read(write(VRP.format(f"{entries}\n{PLANAR}")))


@both
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOLOMON, "Solomon's format, for routing with time windows"),
        (VRP.format(f"{PLANAR}\nTIME_WINDOW_SECTION\n1 0 9"), "has time windows"),
        (VRP.format(f"{PLANAR}\nBACKHAUL_SECTION\n1 0"), "has BACKHAUL_SECTION"),
        (VRP.format(f"CAPACITY : 20\n{PLANAR}"), "line 4: CAPACITY is given twice"),
        (VRP.format(PLANAR + " 7"), "line 8: .* more than a node and its x and y"),
        (VRP.format(f"EDGE_WEIGHT_TYPE : GEO\n{PLANAR}"), "as an EXPLICIT matrix"),
        (explicit("LOWER_ROW", LAYOUTS["LOWER_DIAG_ROW"]), "has 6 numbers, but .* holds more"),
        (explicit("FULL_MATRIX", "0 1 2"), "has 16 numbers, but the section holds 3"),
    ],
    ids=range(8),
)
def test_a_refusal_does_not_advise_solving_another_problem(write, model, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        model.read(write(text))
    assert "remove" not in str(refusal.value).lower()


@pytest.mark.parametrize(("kind", "message"), [(6, "type 6, with time windows"), (2, "line 3")])
def test_time_windows_in_cordeaus_format_are_named(write, kind, message):
    with pytest.raises(InputError, match=message):
        mdvrp.read(write(f"{kind} 1 1 1\n0 80\n1 3 4 2 7 1 1 1 60 90\n2 0 0 0 0 0 0 0 999\n"))


@pytest.mark.parametrize(
    ("text", "number", "times"),
    [
        ("3 2\n0 12 1 7\n0 4 1 9\n0 6 1 5\n", None, [[12, 7], [4, 9], [6, 5]]),
        ("2 2\n1 12 2 7\n1 4 2 9\n", None, [[12, 7], [4, 9]]),
        ("4 2\n0 3 1 7\n0 4 1 9\n", None, [[0, 0], [3, 4], [1, 1], [7, 9]]),
        (COLLECTION, 1, [[5], [6]]),
        (COLLECTION, 2, [[12, 7], [4, 9], [6, 5]]),
    ],
    ids=["bare", "from 1", "Taillard's, looking alike", "first", "second"],
)
def test_or_librarys_flow_shops_are_read(write, text, number, times):
    assert flow_shop.read(write(text), flow_shop.Settings(number=number)).times.tolist() == times


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COLLECTION, "model.number .* 1 is one, 2 is two"),
        ("2 2\n0 1 1 2\n1 3 0 4", "line 3: .* job shop"),
        ("3 2\n0 1 1 2\n0 3 1 4", "3 jobs, but the file ends after 2"),
        ("2 2\n0 1 1 2\n0 3 1", "line 3: .* pairs"),
    ],
    ids=range(4),
)
def test_faults_in_or_librarys_flow_shops_are_placed(write, text, message):
    with pytest.raises(InputError, match=message):
        flow_shop.read(write(text))


def test_a_water_network_may_be_utf16_but_not_hold_nan(write):
    pytest.importorskip("epanet")
    path, catalogue = bundled("hillside-14.inp"), bundled("hillside-14-pipes.csv")
    settings, text = water.Settings(catalogue=catalogue), path.read_text()
    pipes = water.read(path).network.pipes
    assert water.read(write(text.encode("utf-16")), settings).network.pipes == pipes
    broken = text.replace("[PIPES]", "[PIPES]\nodd {} {} nan 100 130".format(*pipes[0].ends))
    with pytest.raises(InputError, match="pipe odd has a value that is no finite number"):
        water.read(write(broken), settings)
