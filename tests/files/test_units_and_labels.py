"""Units in headers, labels in any letter case, and cells that would otherwise pass unnoticed."""

import re

import numpy as np
import pytest

import sid
from sid import InputError, SidWarning
from sid.instances import bundled
from sid.instances.distributions import Distribution
from sid.instances.table import Labels, heading
from sid.models import (
    availability,
    bus_line,
    flow_shop,
    inventory_routing,
    mdvrp,
    server_location,
    staffing,
    steelworks,
)

SITES = "id,kind,lat,lon\nDepot,hub,48.1,11.5\nMill,customer,48.12,11.5\nInn,customer,48.1,11.53\n"
MINUTES = np.array([[0, 5, 6], [4, 0, 7], [8, 9, 0]])
IDS = ["Depot", "Mill", "Inn"]


@pytest.fixture
def routing(write):
    def read(sites, **keys):
        files = {key: write(keys[key], key) for key in keys.keys() & {"hubs", "matrix"}}
        return mdvrp.read(write(sites), mdvrp.Settings(**keys | files))

    return read


def square(corner, times=MINUTES, ids=IDS):
    rows = [[corner, *ids], *([name, *row] for name, row in zip(ids, times, strict=True))]
    return "\n".join(",".join(map(str, row)) for row in rows)


def legs(title, times=MINUTES, ids=IDS):
    return f"from,to,{title}\n" + "".join(
        f"{ids[i]},{ids[j]},{time}\n" for (i, j), time in np.ndenumerate(times)
    )


@pytest.mark.parametrize(
    ("unit", "headers"),
    [
        ("s", ["service_s", "Service [sec.]", "ServiceSecs", "time/s", "Oven（s）", "seconds"]),
        ("h", ["Shift, hours", "mttr_h", "Dauer (Std.)", "duration in hrs"]),
        ("d", ["MTBF days", "up (Tage)"]),
        ("kg", ["Weight/kg", "WEIGHT_KG", "load in kilos", "Demand (kg per stop)", "kg"]),
        ("t", ["capacity_t", "Capacity (metric tons)", "weight tonnes"]),
        ("m3", ["Volume (m³)", "volume [m^3]", "volume in cubic metres", "volume_cbm"]),
        ("in", ["Size (in)", "diameter_in", "bore (inches)"]),
        (None, ["Oven S", "machine_h", "cost LB", "Second", "Delivery day", "service days"]),
    ],
)
def test_units_are_known_in_common_spellings(unit, headers):
    assert {header: heading(header).unit for header in headers} == dict.fromkeys(headers, unit)


def test_a_capacity_in_kg_is_filled_by_the_weights_not_the_volumes(routing):
    header = "id,kind,x,y,Volume,Weight (kg),Capacity (kg)\n"
    with pytest.warns(SidWarning, match='"Volume" is not used'):
        instance = routing(header + "D,hub,0,0,,,900\nA,customer,3,4,2,400\nB,customer,6,1,1,300")
    assert [each.volume for each in instance.customers] == [400, 300]


@pytest.mark.parametrize(
    ("load", "room", "capacity"),
    [("kg", "t", 2000), ("lbs", "kg", 4.409245), ("litres", "m³", 2000), ("t", "tonnes", 2)],
)
def test_capacities_come_in_the_unit_of_the_volumes(routing, load, room, capacity):
    instance = routing(f"x,y,demand ({load})\n3,4,1", hubs=f"x,y,capacity [{room}]\n0,0,2")
    assert instance.hubs[0].capacity == pytest.approx(capacity)


@pytest.mark.parametrize(
    ("column", "room", "message"),
    [
        ("demand (pallets)", "kg", "in pallets but the capacities in kg"),
        ("demand (lb)", "tons", "in lb but the capacities in ton"),
        ("demand,service (km)", "kg", "in km, which cannot be converted to min"),
    ],
)
def test_units_that_cannot_be_converted_are_refused(routing, column, room, message):
    with pytest.raises(InputError, match=message):
        routing(f"x,y,{column}\n3,4,1{',1' * column.count(',')}", hubs=f"x,y,cap ({room})\n0,0,2")


def test_planar_positions_have_units(routing):
    instance = routing("x (km),y (m)\n3,4000", hubs="x_km,y_km\n0,0", speed=60)
    assert instance.minutes[0, 1] == pytest.approx(5 / 1.609344)


@pytest.mark.parametrize(
    ("column", "cell"), [("Unloading (min)", "15"), ("service (m)", "15"), ("service", "0.25 h")]
)
def test_service_times_are_used(routing, column, cell):
    instance = routing(f"kind,x,y,{column}\nhub,0,0,0\ncustomer,3,4,{cell}")
    assert instance.customers[0].service == 15


@pytest.mark.parametrize(
    ("sites", "keys", "message"),
    [
        *(
            (f"kind,x,y,{column}\nhub,0,0,\nstop,3,4,15", {}, f'"{column}" is not used')
            for column in ("Latest arrival", "tw_end", "Pallets")
        ),
        ("kind,x,y,service\nhub,0,0,30\nstop,3,4,5", {}, 'row 2: "30" in the column "service"'),
        ("kind,x,y,capacity\nhub,0,0,9\nstop,3,4,5", {}, 'row 3: "5" in the column "capacity"'),
        ("kind,lat,lon,x,y\nhub,48,11,1,2\nstop,48,12,3,4", {}, '"x", "y" are not used'),
        ("Truck capacity: 900\nkind,x,y\nhub,0,0\nstop,3,4", {}, 'row 1: "Truck capacity: 900"'),
        ("x,y,shift\n3,4,480", {"hubs": "x,y\n0,0"}, '"shift" is not used'),
        ("x,y\n3,4", {"hubs": "x,y,service\n0,0,20"}, 'hubs: the column "service"'),
        ("x,y,type\n3,4,pickup", {"hubs": "x,y\n0,0"}, "served alike.*pickup"),
        ("kind,x,y,cost ($/km)\nhub,0,0,2\nstop,3,4,", {}, "a rate per km"),
        ("kind,x,y,service (10 s)\nhub,0,0,\nstop,3,4,2", {}, "not known, and was taken for min"),
    ],
)
def test_what_could_change_a_route_is_named(routing, sites, keys, message):
    with pytest.warns(SidWarning, match=message):
        routing(sites, **keys)


def test_an_index_and_a_column_switched_off_need_no_warning(routing):
    sites = ",kind,x,y,service\n0,hub,0,0,\n1,stop,3,4,5"
    assert routing(sites, columns={"service": False}).customers[0].service == 0


@pytest.mark.parametrize(
    "matrix",
    [
        *(square(corner, 60 * MINUTES) for corner in ("seconds", "duration (s)", "sec", "time_s")),
        "Travel times in hours\n" + square("", MINUTES / 60),
        "seconds\n0,300,360\n240,0,420\n480,540,0",
        legs("seconds", 60 * MINUTES),
        legs("Hours", MINUTES / 60),
        square("from/to", ids=["DEPOT", "mill", "iNN"]),
        legs("minutes", ids=["DEPOT", "mill", "iNN"]),
    ],
    ids=range(10),
)
def test_a_matrix_is_read_in_its_unit_and_in_any_letter_case(routing, matrix):
    assert routing(SITES, matrix=matrix).minutes == pytest.approx(MINUTES)


@pytest.mark.parametrize(
    ("sites", "matrix", "message"),
    [
        (SITES, square("", 60 * MINUTES), "speed of 0.408 km/h. If they are seconds"),
        (SITES, legs("time", MINUTES / 60), "If they are hours"),
        (SITES, square("hours"), "read in h, .* Check that unit"),
        (SITES, square("", MINUTES * (MINUTES != 7)), '"Mill" is 3 km from "Inn"'),
        (SITES, square("distance (km)"), "If they are distances"),
        ("kind,x (m),y (m)\nhub,0,0\nstop,2000,0", "0,300\n300,0", "speed of 0.4 km/h"),
    ],
    ids=range(6),
)
def test_a_matrix_that_no_truck_could_keep_is_questioned(routing, sites, matrix, message):
    with pytest.warns(SidWarning, match=message):
        routing(sites, matrix=matrix)


def test_a_misspelt_label_is_shown(routing):
    with pytest.raises(InputError, match=r'"Mil" is not a site.*"Mill"'):
        routing(SITES, matrix=legs("minutes", ids=["Depot", "Mil", "Inn"]))


def test_labels_that_differ_only_in_case_stay_apart():
    find = Labels(["ab", "AB", "007", "Old Mill"]).find
    assert list(map(find, ["ab", "AB", "Ab", "7.0", "OLD_MILL"])) == [0, 1, None, 2, 3]


@pytest.mark.parametrize("column", ["DueDate", "Prio", "Delivery day", "Net (kg)"])
def test_a_column_that_is_no_machine_is_refused(write, column):
    path = write(f"job,Saw,Drill,{column}\nframe,12,7,3\ndoor,4,9,1\n")
    with pytest.raises(InputError, match=re.escape(column)):
        flow_shop.read(path)
    listed = flow_shop.Settings(machines=["SAW", "drill"])
    assert flow_shop.read(path, listed).machines == ("Saw", "Drill")


def test_a_doubtful_machine_is_named_and_text_is_none(write):
    with pytest.warns(SidWarning) as caught:
        shop = flow_shop.read(write("job,M1,Welding,Lot,Colour\na,1,2,3,red\nb,4,5,6,blue"))
    assert shop.machines == ("M1", "Welding", "Lot")
    said = " ".join(str(each.message) for each in caught)
    assert re.search(r'so was "Lot"\..*"Colour" is not used', said)


def test_retailers_amounts_and_costs_share_a_unit(write):
    header = "x (km),y (m),demand (kg),stock (t),capacity_t,truck capacity (t),holding (EUR/t)\n"
    text = header + "0,0,,,,2,\n3,4000,300,0.1,0.5,,20"
    read = inventory_routing.read(write(text))
    amounts = [*read.demand, *read.stock, *read.capacity, read.vehicle_capacity]
    assert amounts == pytest.approx([300, 100, 500, 2000])
    assert (read.distances[0, 1], *read.holding_cost) == pytest.approx((5, 0.02))
    with pytest.raises(InputError, match='"capacity" names none'):
        inventory_routing.read(write(text.replace("capacity_t", "capacity")))


def test_hosts_have_units_and_one_group_in_any_letter_case(write):
    hosts = availability.read(write("tier,cost,mtbf_days,MTTR\nWeb,1,2,30 min\nweb,1,3,1:30:00"))
    assert (hosts.up.tolist(), hosts.repair.tolist()) == ([48, 72], [0.5, 1.5])
    assert hosts.groups == (("Web", 1, (0, 1)),)


def test_requests_have_units(write):
    day = staffing.read(write("arrival_h,Duration/sec\n1.5,90\n"))
    assert (*day.arrival, *day.duration) == (90, 1.5)


@pytest.mark.parametrize("title", ["trips per day", "Demand (pax/day)"])
def test_a_bus_lines_counts_have_a_period_and_its_stops_any_letter_case(write, title):
    write("from,to,time (s)\nnorth,SOUTH,120\nSouth,North,180", "links.csv")
    write(f"from,to,{title}\nNORTH,south,48", "demand.csv")
    line = bus_line.read(write("id,x,y\nNorth,0,0\nSouth,0,1", "nodes.csv"))
    assert (line.rate.tolist(), line.graph.drive.tolist()) == ([2], [[0, 2], [3, 0]])


def test_parameters_and_keys_may_be_in_any_letter_case(write):
    plant, servers = bundled("steelworks.csv"), bundled("server-location-6.json")
    shouted = plant.read_text().upper().replace("CAST_", "Cast ")
    assert steelworks.read(write(shouted)) == steelworks.read(plant)
    text = servers.read_text().replace('"capacity"', '"Capacity"')
    assert server_location.read(write(text)) == server_location.read(servers)
    with pytest.raises(InputError, match='"capacity" is given twice'):
        server_location.read(write(text.replace("{", '{"capacity": 1,', 1)))


@pytest.mark.parametrize("first", ["#DIV/0!", "NA", "inf", "1e308"])
def test_a_failed_first_observation_is_not_taken_for_the_header(write, first):
    with pytest.raises(InputError, match="row 2: observation"):
        Distribution(observations=write(f"minutes\n{first}\n4\n5")).sampler([1])


def test_a_warning_about_a_file_stays_with_the_stored_result(write, tmp_path):
    timed = SITES.replace("\n", ",9\n").replace("lon,9", "lon,closes")
    with pytest.warns(SidWarning, match="closes") as warned:
        problem = sid.models.load(write(timed))
    sid.solve(problem, max_evaluations=3, out=tmp_path / "run")
    assert str(warned[0].message) in sid.load(tmp_path / "run").notes
