import math
from itertools import permutations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.stats import norm

import sid
from sid.instances import bundled
from sid.models import mdvrp
from sid.models.mdvrp import Customer, Hub, Instance, Settings, mip

RANDOM = {"travel_variability": 0.3, "service_variability": 0.5, "day_variability": 0.1}
RUSH = {"congestion": [1, 3] * 48, "departure": "23:40"}


def small(max_duration=math.inf):
    """Asymmetric times with shortcuts, a hub with two vehicles, and tight capacities."""
    rng = np.random.default_rng(4)
    hubs = [Hub("a", 5, 2, max_duration), Hub("b", 6)]
    customers = [Customer(str(i), i, i / 2) for i in range(1, 5)]
    return Instance(hubs, customers, rng.uniform(1, 20, (6, 6)), costs=rng.random((4, 2)))


def enumerated(instance, combine):
    def tour(hub, stops):
        legs = (instance.minutes[[hub, *p], [*p, hub]].sum() for p in permutations(stops))
        return min(legs) + sum(instance.customers[stop - 2].service for stop in stops)

    best = math.inf
    for owners in product(range(3), repeat=4):
        times, cost = [], 0
        for number, (_, site, hub) in enumerate(instance.vehicles):
            own = [i for i in range(4) if owners[i] == number]
            time = tour(site, [i + 2 for i in own])
            fits = sum(instance.customers[i].volume for i in own) <= hub.capacity
            times.append(time if fits and time <= hub.max_duration else math.inf)
            cost += instance.costs[own, site].sum()
        best = min(best, cost + combine(times))
    return best


def optimum(model):
    pyo.SolverFactory("highs").solve(model)
    return pyo.value(next(model.component_data_objects(pyo.Objective)))


def explain(problem, x):
    names = [variable.name for own in mip.assignments(problem.master) for variable in own]
    return problem.explain(dict(zip(names, x.ravel(), strict=True)), [])


def value(returned):
    return getattr(returned, "value", returned)


@pytest.mark.parametrize("limit", [math.inf, 24])
@pytest.mark.parametrize(("objective", "combine"), [("longest", max), ("sum", sum)])
def test_the_monolithic_mip_agrees_with_enumeration(objective, combine, limit):
    problem = mdvrp.build(small(limit), Settings(objective=objective))
    assert optimum(problem.monolithic()) == pytest.approx(enumerated(small(limit), combine))
    assert len(problem.requirements) == (2 if limit < math.inf else 0)


def test_the_printed_mip_lets_a_vehicle_leave_twice():
    minutes = [[0, 1, 1], [1, 0, 9], [1, 9, 0]]
    problem = mdvrp.build(Instance([Hub("h")], [Customer("1"), Customer("2")], minutes))
    model = problem.monolithic()
    assert optimum(model) == pytest.approx(11) == problem.oracles[0].function(np.ones(2))
    model.one_trip.deactivate()
    assert optimum(model) == pytest.approx(4)
    assert problem.oracles[0].monotone is None


def test_the_subproblem_at_a_point_is_the_fleet_oracle():
    instance = mdvrp.read(bundled("morgantown-12.csv"))
    problem = mdvrp.build(instance, Settings(search="compiled"), "sid-classic")
    (oracle,) = problem.oracles
    x = np.array([[1, 0] * 5, [0, 1] * 5])
    model, copies = oracle.relaxation.build()
    for copy, variable, level in zip(copies, oracle.variables, x.ravel(), strict=True):
        assert copy.name == variable.name
        copy.fix(int(level))
    assert oracle.function(x).bound is None
    assert optimum(model) == pytest.approx(oracle.function(x).value)


@pytest.mark.parametrize("method", ["sid", "sid-classic"])
@pytest.mark.parametrize("options", [{}, RUSH, {"objective": "sum"}])
def test_oracles_agree_with_the_simulation_of_the_reported_routes(method, options):
    instance = mdvrp.read(bundled("morgantown-34.csv"))
    problem = mdvrp.build(instance, Settings(**options), method)
    x = np.eye(4, dtype=int)[[0] * 18 + [1] * 9 + [3] * 3].T
    inputs = x if method == "sid" else [x]
    times = [value(o.function(own)) for o, own in zip(problem.oracles, inputs, strict=True)]
    solution = explain(problem, x)
    if "objective" in options:
        assert solution["total_time"] == pytest.approx(sum(times))
    else:
        assert solution.keys() == {"longest_tour", "routes"}
        assert solution["longest_tour"] == pytest.approx(max(times))
    assert [len(solution["routes"][hub]) for hub in "1234"] == [18, 9, 0, 3]


def test_only_exact_values_are_plain_numbers():
    oracle = mdvrp.load(bundled("morgantown-34.csv")).oracles[0]
    assert oracle.monotone == "increasing"
    assert oracle.function(np.zeros(30)) == 0
    assert isinstance(oracle.function(np.arange(30) < 10), float)
    outcome = oracle.function(np.ones(30))
    assert 0 < outcome.bound < outcome.value
    assert outcome == oracle.function(np.ones(30))


def test_a_second_vehicle_is_named_after_its_hub():
    solution = explain(mdvrp.build(small()), np.eye(3)[[1, 2, 2, 0]].T)
    assert {name: set(route) for name, route in solution["routes"].items()} == {
        "a": {"4"},
        "a#2": {"1"},
        "b": {"2", "3"},
    }


def test_congestion_changes_pace_within_a_leg():
    instance = Instance([Hub("h")], [Customer("c", service=5)], [[0, 30], [30, 0]])
    settings = Settings(congestion=[1] * 8 + [2] + [1] * 15, departure="7:50")
    # Out: 10 free, then 20 at half pace. Serve until 8:45. Back: 7.5 by 9:00, then 22.5.
    expected = 10 + 40 + 5 + 15 + 22.5
    assert mdvrp.build(instance, settings).oracles[0].function(np.ones(1)).value == expected
    assert mdvrp.simulate(instance, {"h": ["c"]}, settings) == {"h": expected}


@pytest.mark.parametrize("seed", range(3))
def test_random_days_agree_with_the_simulation(seed):
    settings = Settings(**RANDOM, **RUSH)
    problem, x = mdvrp.build(small(), settings), np.eye(3)[[1, 2, 2, 0]].T
    routes = explain(problem, x)["routes"]
    simulated = mdvrp.simulate(small(), routes, settings, np.random.default_rng(seed))
    for oracle, own, time in zip(problem.oracles, x, simulated.values(), strict=True):
        assert oracle.function(own, np.random.default_rng(seed)).value == pytest.approx(time)
    assert (problem.combine, problem.monolithic) == ("expected-max", None)


def test_the_last_of_two_trucks_against_the_closed_form():
    """For two independent log-normals of mean m, E max = 2 m Φ(σ / √2)."""
    customers = [Customer("1", service=10), Customer("2", service=10)]
    settings = Settings(service_variability=0.5)
    (oracle,) = mdvrp.build(
        Instance([Hub("h", vehicles=2)], customers, 1), settings, "lbbd"
    ).oracles
    rng = np.random.default_rng(0)
    sample = [oracle.function(np.eye(2), rng).value for _ in range(5000)]
    expected = 2 + 20 * norm.cdf(math.sqrt(math.log(1.25) / 2))
    assert np.mean(sample) == pytest.approx(expected, abs=4 * np.std(sample) / math.sqrt(5000))


def test_a_customers_delay_is_the_same_in_any_company():
    customers = [Customer(str(i), service=10) for i in range(3)]
    instance = Instance([Hub("h")], customers, 0)
    (oracle,) = mdvrp.build(instance, Settings(service_variability=1)).oracles
    alone = [oracle.function(x, np.random.default_rng(1)).value for x in np.eye(3)]
    assert len(set(alone)) == 3
    assert oracle.function(np.ones(3), np.random.default_rng(1)).value == pytest.approx(sum(alone))


def test_oracles_can_be_sent_to_workers():
    cloudpickle = pytest.importorskip("numba.cloudpickle")
    function = mdvrp.build(small()).oracles[2].function
    assert cloudpickle.loads(cloudpickle.dumps(function))(np.ones(4)) == function(np.ones(4))


def test_large_mips_are_refused_before_they_are_built():
    customers = [Customer(str(i)) for i in range(300)]
    problem = mdvrp.build(Instance([Hub("h", vehicles=4)], customers, 1), method="sid-classic")
    for build in (problem.monolithic, problem.oracles[0].relaxation.build):
        with pytest.raises(sid.InputError, match="361,200 routing variables"):
            build()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "euclidean", "roads": "town"}, "exclude each other"),
        ({"speed": "streets"}, "Set model.roads"),
        ({"speed": 0}, "model.speed"),
        ({"departure": 8}, "time of day"),
        ({"congestion": [1, 0]}, "model.congestion"),
    ],
)
def test_wrong_settings(options, message):
    with pytest.raises(sid.InputError, match=message):
        Settings(**options)
