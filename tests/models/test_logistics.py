import math
from dataclasses import replace
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from scipy.stats import poisson

import sid
from sid.instances import bundled
from sid.instances.wholesaler import generate
from sid.models import logistics
from sid.models.logistics.instance import Corridor, Policy
from sid.models.logistics.scenario import Scenarios
from sid.models.logistics.simulation import Network, Simulation

WHOLESALER = logistics.read(bundled("wholesaler-7"))
TINY = {
    "warehouses": "warehouse,tier,slot_cost\nC,central,100\nR,regional,900\nL,local,100\n",
    "items": "item,value,lead_time,order_cost\nbolt,500,4,20\n",
    "lanes": "from,to,time,shipment_cost\nC,R,1,10\nR,L,1.5,10\nC,L,2,30\n",
    "stock": "warehouse,item,demand,reorder_point,supplier,lot,step,highest\n"
    "C,bolt,,8,,6,8,16\nR,bolt,,4,,3,4,4\nL,bolt,1,0,R,3,4,8\n",
    "corridors": "kpi,lower,upper\notif,0.97,\nproductivity,15,\n",
}
quick = hypothesis_settings(max_examples=10, deadline=None, derandomize=True)


def write(folder, **tables):
    for name, text in (TINY | tables).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def policies(point):
    return [Policy(*each) for each in product([None, *point.levels], point.lanes)]


def means(simulation, plan, replications):
    runs = [simulation(plan, np.random.default_rng(seed)) for seed in range(replications)]
    return {kpi: np.mean([run[kpi] for run in runs]) for kpi in runs[0]}


@quick
@given(st.tuples(*(st.sampled_from(policies(p)) for p in WHOLESALER.points)), st.integers(0, 999))
def test_stock_is_conserved_after_every_event(plan, seed):
    points = WHOLESALER.points
    scenario = Scenarios(WHOLESALER, logistics.Settings(days=1)).draw(np.random.default_rng(seed))
    scenario = scenario._replace(delays=[9 * own for own in scenario.delays])  # to run until rest
    network = Network(WHOLESALER, plan, scenario, 1.0)
    env, stores = network.env, network.stores
    bought = {store for store, policy in zip(stores, plan, strict=True) if policy.supplier is None}
    supplied, orders = sum(store.on_hand * store.value for store in stores), set()
    while env.peek() < math.inf:
        env.step()
        moving = {
            event: event.callbacks[0].__self__
            for *_, event in env._queue
            if event.callbacks and event.callbacks[0].__name__ == "receive"
        }
        supplied += sum(e.value * s.value for e, s in moving.items() - orders if s in bought)
        orders = set(moving.items())
        on_hand = sum(store.on_hand * store.value for store in stores)
        on_roads = sum(e.value * s.value for e, s in moving.items() if s not in bought)
        at_vendors = sum(e.value * s.value for e, s in moving.items() if s in bought)
        assert min(store.on_hand for store in stores) >= 0
        assert supplied == at_vendors + on_roads + on_hand + network.books.delivered
        assert network.books.stock == on_roads + on_hand
    assert network.books.delivered == sum(n * points[p].item.value for _, p, n in scenario.lines)
    for store in stores:
        assert store.reorder_point < store.on_hand == store.position
        assert store.position <= store.reorder_point + store.lot and not store.waiting


@pytest.mark.parametrize(("reorder_point", "lot", "promise"), [(7, 5, 0), (8, 3, 1.5)])
def test_one_warehouse_matches_the_closed_form(reorder_point, lot, promise, tmp_path):
    """The position is uniform above the reorder point, and the lead time's demand is Poisson."""
    tables = {
        "warehouses": "warehouse,tier,slot_cost\nC,central,70\n",
        "items": "item,value,lead_time,order_cost\nbolt,500,4,3\n",
        "stock": f"warehouse,item,demand,reorder_point,lot\nC,bolt,2,{reorder_point},{lot}\n",
    }
    settings = logistics.Settings(promise=promise, lines_per_order=1, time_variation=0, days=500)
    instance = logistics.read(write(tmp_path, lanes=None, **tables))
    simulation, rng = Simulation(instance, settings), np.random.default_rng(0)
    runs = [simulation([instance.points[0].today], rng) for _ in range(30)]

    positions = reorder_point + 1 + np.arange(lot)
    stock = np.mean([poisson.cdf(np.arange(y), 2 * 4).sum() for y in positions])
    expected = {
        "otif": poisson.cdf(positions - 1, 2 * (4 - promise)).mean(),
        "productivity": 2 * 365 / stock,
        "cost": 0.25 * 500 * stock + 70 + 3 * 2 * 365 / lot,
    }
    for kpi, value in expected.items():
        sample = np.array([run[kpi] for run in runs])
        assert abs(sample.mean() - value) < 3 * sample.std() / math.sqrt(len(runs)) < 0.08 * value


@pytest.mark.parametrize(("promise", "otif"), [(1.4, 0), (1.6, 1)])
def test_what_is_not_held_comes_from_the_supplier_line_by_line(promise, otif, tmp_path):
    instance = logistics.read(write(tmp_path))
    settings = logistics.Settings(promise=promise, time_variation=0)
    plan = [Policy(99, None), Policy(99, "C"), Policy(None, "R")]
    assert means(Simulation(instance, settings), plan, 1)["otif"] == otif


def test_scenarios_have_the_stated_demands_and_orders_stay_at_one_warehouse():
    scenarios = Scenarios(WHOLESALER, logistics.Settings(days=10_000))
    scenario, points = scenarios.draw(np.random.default_rng(0)), WHOLESALER.points
    orders, places, units = np.transpose(scenario.lines)
    demand = np.bincount(places, units, len(points)) / scenarios.end
    error = np.sqrt(np.bincount(places, units**2, len(points))) / scenarios.end  # compound Poisson
    assert (np.abs(demand - [point.demand for point in points]) <= 4 * error).all()
    assert len(orders) / len(scenario.times) == pytest.approx(1.5, rel=0.02)
    assert len({(o, points[p].warehouse) for o, p, _ in scenario.lines}) == len(scenario.times)
    assert (np.mean(scenario.delays), np.std(scenario.delays)) == pytest.approx((1, 0.2), rel=0.01)


def test_on_common_random_numbers_more_local_stock_never_lowers_the_service(tmp_path):
    simulation = Simulation(logistics.read(write(tmp_path)), logistics.Settings(days=40))
    for seed in range(5):
        plans = ([Policy(8, None), Policy(4, "C"), Policy(r, "R")] for r in range(4))
        otif = [simulation(plan, np.random.default_rng(seed))["otif"] for plan in plans]
        assert otif == sorted(otif) and otif[0] < otif[-1]


def allowed(budget):
    """Every plan of TINY that keeps the rules, with its price, worked out without the master."""
    for c, r, local, supplier in product([None, 0, 8, 16], [None, 0, 4], [None, 0, 4, 8], "RC"):
        changes = ((c, 8), (r, 4), (local, 0))
        price = sum(300 if new is None else 100 * (new != old) for new, old in changes)
        price += 200 * (supplier == "C")
        supplied = {"R": r, "C": c}[supplier] is not None and (r is None or c is not None)
        if supplied and price <= budget:
            yield (Policy(c, None), Policy(r, "C"), Policy(local, supplier)), price


def test_the_master_allows_just_the_plans_that_keep_the_rules(tmp_path):
    instance = logistics.read(write(tmp_path))
    m, found = logistics.build(instance, logistics.Settings(budget=600)).master, {}
    for plan in product(*map(policies, instance.points)):
        chosen = dict(zip("CRL", plan, strict=True))
        for (name, _, level), variable in m.level.items():
            variable.value = int(chosen[name].reorder_point == (None if level < 0 else level))
        for (name, _, supplier), variable in m.supplier.items():
            variable.value = int(chosen[name].supplier == supplier)
        if all(row.slack() >= 0 for row in m.component_data_objects(pyo.Constraint)):
            found[plan] = m.price()
    assert found == dict(allowed(600)) and len(found) < len(dict(allowed(math.inf)))


def test_the_default_finds_what_enumeration_finds(tmp_path):
    settings = logistics.Settings(budget=600, days=60, replications=8)
    instance = logistics.read(write(tmp_path))
    simulation, totals = Simulation(instance, settings), {}
    for plan, price in allowed(600):
        if means(simulation, plan, 4)["otif"] < 0.7:  # far too low to be bad luck
            continue
        kpis = means(simulation, plan, 40)
        if kpis["otif"] >= 0.97 and kpis["productivity"] >= 15:
            totals[plan] = price + kpis["cost"]
    best = min(totals, key=totals.get)

    problem = logistics.build(instance, settings)
    result = sid.solve(problem, max_replications=700)
    assert tuple(point.today for point in instance.after(result.solution).points) == best
    assert not result.start.feasible and all(each.met for each in result.requirements)
    assert result.solution["spent"] == dict(allowed(600))[best]
    assert result.objective == pytest.approx(result.solution["spent"] + result.outputs["cost"].mean)
    assert len(result.picture.hubs) == len({a["warehouse"] for a in result.solution["actions"]})


def test_the_search_starts_from_todays_network_and_a_large_one_is_drawn_as_bars(tmp_path):
    folder = generate(3, 9, 4).write(tmp_path / "large")
    instance = replace(logistics.read(folder), corridors={"otif": Corridor(0.5)})
    problem = logistics.build(instance, logistics.Settings(days=5, replications=2))
    result = sid.solve(problem, max_evaluations=1)
    assert instance.after(result.solution) == instance and result.solution["actions"] == []
    action = {"warehouse": "R1", "action": "hold"}
    bars = problem.picture({"actions": [action, action], "spent": 600})
    assert bars.series["hold"] == [2 * (name == "R1") for name in bars.labels]


def test_the_bundled_instance_is_what_its_generator_writes():
    for name, file in generate().files.items():
        assert file.text == (bundled("wholesaler-7") / name).read_text()
    assert generate(seed=1) != generate()


@quick
@given(st.integers(1, 4), st.integers(1, 6), st.integers(1, 3), st.sampled_from(",;\t"))
def test_any_generated_network_is_read_whole(tmp_path_factory, regional, local, items, delimiter):
    folder = generate(regional, local, items).write(tmp_path_factory.mktemp("network"))
    plain = logistics.read(folder)
    assert len(plain.points) == (1 + regional + local) * items
    for file in folder.iterdir():
        text = file.read_text().replace(",", delimiter)
        file.write_text(text.replace(".", ",") if delimiter == ";" else text, "utf-16")
    assert logistics.read(folder) == plain


def test_units_synonyms_and_the_order_of_rows_change_nothing(tmp_path):
    plain = logistics.read(write(tmp_path))
    other = write(
        tmp_path,
        items="SKU,Price (€),Lead time (h),Ordering cost\nbolt,500,96,20\n",
        lanes="origin,destination,transit_time_hours,fixed cost\nC,R,24,10\nR,L,36,10\nC,L,48,30\n",
        stock="site,sku,Demand (pcs/week),ROP,source,lot,step,highest\n"
        "L,bolt,7,0,R,3,4,8\nR,bolt,,4,C,3,4,4\nC,bolt,-,8,-,6,8,16\n",
        corridors="KPI,min,max\nOn time in full,0.97,\nStock productivity,15,\n",
    )
    assert logistics.read(other) == plain
    changed = logistics.read(other, logistics.Settings(max_productivity=40, min_otif=0.8)).corridors
    assert changed == {"cost": Corridor(), "productivity": (15, 40), "otif": Corridor(0.8)}


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("warehouses", "regional", "regoinal", 'row 3: Unknown tier "regoinal". Did you mean'),
        ("items", "500", "0", "items.csv, row 2: value is 0"),
        ("items", "lead_time", "lead_time (shifts)", 'unit "shifts" of "lead_time'),
        ("items", "value", "value (k€)", 'the unit "k" of'),
        ("lanes", "C,R,", "L,R,", "row 2: .* must lead to a lower tier"),
        ("lanes", "C,L,", "R,L,", 'row 4: "R", "L" is listed twice'),
        ("lanes", "C,R,1,10\n", "", "stock.csv, row 3: no lane leads here"),
        ("stock", "L,bolt", "L,blot", 'row 4: Unknown item "blot"'),
        ("stock", "0,R,", "0,,", "row 4: supplier is empty. Name one of: C, R"),
        ("stock", "0,R,", "0,X,", 'row 4: supplier "X" has no lane'),
        ("stock", ",8,,6", ",8,R,6", "row 2: a central warehouse buys from the vendor"),
        ("stock", ",,4,,3", ",,,,3", 'row 4: the supplier "R" does not hold "bolt"'),
        ("stock", ",,4,,3", ",,4.5,,3", "row 3: .* not a whole number"),
        ("stock", "8,16", "8,7", "row 2: highest is 7, below"),
        ("stock", "8,16", "1,900", "row 2: this makes over 200 reorder points"),
        ("stock", "bolt,1,", "bolt,0,", "stock.csv has no demand"),
        ("stock", "bolt,1,", "bolt,1e7,", "Lower model.days"),
        ("corridors", "0.97", "97", "row 2: otif is a share"),
        ("corridors", "productivity,15", "otif,0.5", "row 3: otif is listed twice"),
        ("corridors", "15,", "15,10", "corridor of productivity is empty"),
        ("corridors", "", None, "No KPI has a corridor"),
        ("items", "", None, "has no items.csv"),
    ],
)
def test_bad_data_get_one_message(table, old, new, message, tmp_path):
    text = None if new is None else TINY[table].replace(old, new)
    with pytest.raises(sid.InputError, match=message):
        logistics.load(write(tmp_path, **{table: text}))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"items": "item,value,lead_time,weight\nbolt,5,4,2\n"}, 'column "weight" is not used'),
        ({"items": TINY["items"] + "nut,1,1,1\n"}, "items.csv, row 3: this plays no part"),
        ({"warehouses": TINY["warehouses"] + "M,local,1\n"}, "row 5: this plays no part"),
        ({"coridors": TINY["corridors"]}, "files are not read: coridors.csv"),
    ],
)
def test_nothing_is_ignored_in_silence(tables, message, tmp_path):
    with pytest.warns(sid.SidWarning, match=message):
        logistics.read(write(tmp_path, **tables))
