import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import cloudpickle
import numpy as np
import pytest

import sid
from sid.instances import bundled
from sid.models import water
from sid.models.water.picture import picture

from support import public_data

pytest.importorskip("epanet")

HILLSIDE = bundled("hillside-14.inp")
TREE = """[JUNCTIONS]
a 10 20
b 15 12
c 5 8
[RESERVOIRS]
r 60
[PIPES]
main r a 900 300 120
left a b 600 300 120
right a c 1200 300 120
[OPTIONS]
Units LPS
"""
CATALOGUE = "diameter_mm,cost_per_m\n150,30\n80,12\n200,47\n100,17\n"
PRICES = {80: 12, 100: 17, 150: 30, 200: 47}
LENGTHS, FLOWS = np.array([900, 600, 1200]), np.array([0.040, 0.012, 0.008])


@pytest.fixture
def write(tmp_path):
    def write(network=TREE, catalogue=CATALOGUE):
        if catalogue:
            (tmp_path / "tree-pipes.csv").write_text(catalogue)
        (tmp_path / "tree.inp").write_text(network, encoding="utf-8")
        return tmp_path / "tree.inp"

    return write


def hazen_williams(millimetres):
    """The pressures in TREE, where the demands alone fix the flows."""
    loss = 10.667 * LENGTHS * (FLOWS / 120) ** 1.852 / (np.array(millimetres) / 1000) ** 4.871
    return 60 - np.array([10, 15, 5]) - loss[0] - np.array([0, loss[1], loss[2]])


def hydraulics_of(path):
    return water.Hydraulics(water.read(path).network)


def test_pressures_in_a_tree_follow_hazen_williams(write):
    hydraulics = hydraulics_of(write())
    for diameters in product(PRICES, repeat=3):
        assert hydraulics(diameters) == pytest.approx(hazen_williams(diameters), 1e-3, 0.02)


def test_us_units_describe_the_same_network(write):
    feet, gallons = 1 / 0.3048, 15.8503
    network = f"""[JUNCTIONS]
a {10 * feet} {20 * gallons}
b {15 * feet} {12 * gallons}
c {5 * feet} {8 * gallons}
[RESERVOIRS]
r {60 * feet}
[PIPES]
main r a {900 * feet} 12 120
left a b {600 * feet} 12 120
right a c {1200 * feet} 12 120
[OPTIONS]
Units GPM
"""
    us, si = water.read(write(network)), water.read(write())
    assert us.network.units[:3] == ("ft", "in", "psi")
    assert us.costs == pytest.approx(si.costs)
    psi = water.Hydraulics(us.network)(us.diameters[[3, 2, 1]])
    assert psi / us.min_pressure == pytest.approx(hazen_williams([200, 150, 100]) / 20, 1e-3)


@pytest.mark.parametrize("unit", ["KPA", "BAR", "FEET", "PSI"])
def test_the_default_pressure_is_the_same_in_every_unit(write, unit):
    instance = water.read(write(f"{TREE}Pressure {unit}\n"))
    pressure = water.Hydraulics(instance.network)([200] * 3)
    assert pressure / instance.min_pressure == pytest.approx(hazen_williams([200] * 3) / 20, 1e-3)


@pytest.mark.parametrize(
    ("header", "diameter", "price"),
    [
        ("diameter,cost", 4, 3),
        ("Size (in),Price ($/ft)", 101.6, 3 / 0.3048),
        ("diameter_cm,cost per km", 40, 0.003),
        ("diameter_m,Cost (EUR)", 4000, 3),
    ],
)
def test_the_catalogue_is_converted_to_the_networks_units(write, header, diameter, price):
    instance = water.read(write(catalogue=f"{header}\n4,3\n"))
    assert (*instance.diameters, *instance.prices) == pytest.approx((diameter, price))


@pytest.mark.parametrize("extra", ["", "[LEAKAGE]\nAB 2 0.1\n", "[EMITTERS]\nE 0.5\n"])
def test_results_do_not_depend_on_earlier_calls_copies_or_threads(write, extra):
    network = HILLSIDE.read_text().replace(" 130\n", " 130 2.5\n").replace("[END]", extra)
    path = write(network)
    hydraulics = hydraulics_of(path)
    plans = np.random.default_rng(0).choice([150, 200, 250, 300], (30, 14))
    first = np.array([hydraulics(plan) for plan in plans])
    path.unlink()
    copy = pickle.loads(pickle.dumps(hydraulics))
    assert (np.array([copy(plan) for plan in plans[::-1]])[::-1] == first).all()
    with ThreadPoolExecutor(3) as threads:
        assert (np.array(list(threads.map(hydraulics, plans))) == first).all()


def test_epanet_leaves_no_file_output_or_warning(tmp_path, monkeypatch, capfd, recwarn):
    monkeypatch.chdir(tmp_path)
    hydraulics = hydraulics_of(HILLSIDE)
    assert hydraulics([50] * 14).min() < 0
    assert not list(tmp_path.iterdir()) and not recwarn.list and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("policy", ["Stop", "Continue", "Continue 10"])
def test_a_network_that_does_not_balance_is_infeasible(write, policy):
    options = f"[OPTIONS]\nTrials 1\nUnbalanced {policy}"
    hydraulics = hydraulics_of(write(HILLSIDE.read_text().replace("[OPTIONS]", options)))
    with pytest.raises(sid.Infeasible, match="cannot balance"):
        hydraulics([300] * 14)


@pytest.mark.parametrize(
    "network",
    [
        f"{TREE}[STATUS]\nleft Closed\n",
        f"{TREE}[JUNCTIONS]\nx 0 1\ny 0 1\n[PIPES]\nisland x y 10 100 120\n",
    ],
)
def test_a_junction_that_no_water_reaches_never_has_pressure(write, network):
    instance = water.read(write(network))
    try:
        pressure = water.Hydraulics(instance.network)([200] * len(instance.network.pipes))
    except sid.Infeasible:
        return
    assert pressure.min() < 0


def test_what_is_left_out_is_named(write):
    with pytest.warns(sid.SidWarning, match="first moment"):
        water.read(write(f"{TREE}[TIMES]\nDuration 24\n"))
    with pytest.warns(sid.SidWarning, match="full demand"):
        hydraulics = hydraulics_of(write(f"{TREE}Demand Model PDA\nRequired Pressure 80\n"))
    assert hydraulics([150] * 3) == pytest.approx(hazen_williams([150] * 3), abs=0.02)


def test_a_byte_order_mark_is_ignored(write):
    assert water.read(write(f"\ufeff{TREE}")).network.junctions == ("a", "b", "c")


@pytest.mark.parametrize(
    ("network", "catalogue", "message"),
    [
        (TREE.replace("left a b", "left a k"), CATALOGUE, "line 9: .*undefined node k.*Define"),
        (TREE.replace("900", "9OO"), CATALOGUE, "line 8: .*9OO.*plain number"),
        (TREE.replace("c 5 8", "c 5 8\nd 1 1"), CATALOGUE, "unconnected node.* d .*Connect it"),
        (TREE.replace("[RESERVOIRS]\n", ""), CATALOGUE, "Add a reservoir"),
        ("hello", CATALOGUE, "Give an EPANET input file"),
        (TREE, None, "no catalogue.*tree-pipes.csv"),
        (TREE, "diameter,weight\n100,3\n", '"cost" is missing'),
        (TREE, "diameter,cost\n100,3\n100,4\n", "row 3: .*twice"),
        (TREE, "diameter,cost\n0,0\n100,4\n", "row 2: diameter is 0"),
        (TREE, "diameter (yd),cost\n1,3\n", "unit .* is not known"),
        (TREE, "diameter,cost ($/100 ft)\n1,3\n", "unit .* is not known"),
    ],
)
def test_bad_files_get_one_message(write, network, catalogue, message):
    with pytest.raises(sid.InputError, match=message):
        water.read(write(network, catalogue))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "epanet.toolkit", None)
    with pytest.raises(sid.InputError, match=r"\[water\]"):
        water.read(HILLSIDE)


def test_the_picture_is_a_map_or_else_bars(write):
    solution = {
        "pipes": [{"diameter": diameter} for diameter in [100, 200] * 7],
        "pressure": {"a": 21.0, "b": 22.0, "c": 23.0},
        "lowest": {"junction": "a", "pressure": 21.0},
    }
    drawn = picture(water.read(HILLSIDE).network, solution)
    assert list(drawn.routes) == ["100 mm", "200 mm"] and list(drawn.hubs) == ["R"]
    assert isinstance(picture(water.read(write()).network, solution), sid.report.Bars)


def test_the_best_known_two_loop_design_is_feasible():
    instance = water.read(public_data("water/two-loop.inp"), water.Settings(min_pressure=0))
    inches = np.array([18, 10, 16, 4, 16, 10, 10, 1])
    sizes = np.abs(instance.diameters - 25.4 * inches[:, None]).argmin(axis=1)
    assert instance.costs[range(8), sizes].sum() == pytest.approx(419_000)
    assert 0 <= water.Hydraulics(instance.network)(instance.diameters[sizes]).min() < 1


@pytest.mark.parametrize("lowest_only", [False, True])
def test_solving_finds_what_enumeration_does(write, lowest_only):
    plans = [plan for plan in product(PRICES, repeat=3) if hazen_williams(plan).min() >= 25]
    best = min(plans, key=lambda plan: LENGTHS @ [PRICES[diameter] for diameter in plan])
    problem = sid.models.load(write(), "water", min_pressure=25, lowest_only=lowest_only)
    result = sid.solve(problem, max_evaluations=64)
    assert tuple(pipe["diameter"] for pipe in result.solution["pipes"]) == best
    assert result.objective == pytest.approx(sum(p["cost"] for p in result.solution["pipes"]))
    assert result.solution["lowest"]["pressure"] == pytest.approx(hazen_williams(best).min(), 1e-3)


def test_a_copy_sent_to_a_worker_gives_the_same_plan_and_a_report(tmp_path):
    problem = sid.models.load("hillside-14")
    alone = sid.solve(problem, max_evaluations=80)
    (oracle,) = problem.simulations
    oracle.function = cloudpickle.loads(cloudpickle.dumps(oracle.function))
    shared = sid.solve(problem, max_evaluations=80, out=tmp_path / "run")
    assert alone.values == shared.values and min(alone.solution["pressure"].values()) >= 20
    sid.report.write(sid.load(tmp_path / "run"), tmp_path / "report.html")


def test_solving_finds_no_plan_where_nothing_balances(write):
    path = write(HILLSIDE.read_text().replace("[OPTIONS]", "[OPTIONS]\nTrials 1"))
    assert sid.solve(sid.models.load(path, "water"), max_evaluations=20).objective is None


def test_solving_resumes_only_with_the_same_catalogue(write):
    before = sid.models.load(write(), "water").version
    assert sid.models.load(write(catalogue=f"{CATALOGUE}250,70\n"), "water").version != before
