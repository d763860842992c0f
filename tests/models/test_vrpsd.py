import pickle
from itertools import pairwise, permutations, product

import cloudpickle
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sid
from sid.instances import bundled
from sid.instances.vrpsd import generate
from sid.methods import Annealing, Simheuristic
from sid.models import vrpsd

from support import public_data

vrplib = pytest.importorskip("vrplib")
pytest.importorskip("pyvrp")

CERTAIN = {"variance": 0}
LINE = """NAME : line
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 30
NODE_COORD_SECTION
1 0 0
2 50 0
3 20 0
4 10 0
DEMAND_SECTION
1 0
2 9
3 9
4 9
DEPOT_SECTION
1
-1
EOF
"""
MATRIX = """CAPACITY : 10
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_FORMAT : FULL_MATRIX
EDGE_WEIGHT_SECTION
99 7 1.5
1 99 7
7 1 99
DEMAND_SECTION
1 0
2 5
3 5
"""


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("vrpsd") / "sites.vrp"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def drive(instance, route, demands):
    """Follows one vehicle, and hands over one unit at a time."""
    distance, on_board = 0, instance.capacity
    for last, here in pairwise((0, *route, 0)):
        distance += instance.distances[last, here]
        for _ in range(demands[here]):
            if not on_board:
                distance += instance.distances[here, 0] + instance.distances[0, here]
                on_board = instance.capacity
            on_board -= 1
    return distance


def all_plans(customers):
    for order, breaks in product(
        permutations(customers), product((0, 1), repeat=len(customers) - 1)
    ):
        ends = [0, *(place + 1 for place, on in enumerate(breaks) if on), len(order)]
        yield tuple(sorted(order[a:b] for a, b in pairwise(ends)))


def test_every_day_is_driven_as_unit_by_unit(write):
    instance = vrpsd.read(write(LINE))
    days = [(0, *day) for day in product((0, 10, 20, 30, 65), repeat=3)]
    for routes in set(all_plans((1, 2, 3))):
        expected = [sum(drive(instance, route, day) for route in routes) for day in days]
        assert vrpsd.simulate(instance, routes, days).tolist() == expected


def test_exponential_demands_fail_as_a_poisson_process_says(write):
    problem = vrpsd.load(write(LINE), vrpsd.Settings(demand="expon"))
    # The k-th customer gets the j-th reload if just k − 1 demands fit into j vehicle loads.
    trips = [stats.poisson.pmf(k, np.arange(1, 30) * 30 / 9).sum() for k in range(3)]
    expected, plan = np.dot(trips, [100, 40, 20]), ((1, 2, 3),)
    shipped = pickle.loads(cloudpickle.dumps(problem.oracles[0].function))
    assert shipped(plan, np.random.default_rng(0), 200_000).mean() == pytest.approx(
        expected, rel=0.015
    )
    solution = problem.explain({"point": plan}, [])
    assert solution["expected_cost"] == pytest.approx(100 + expected, rel=0.01)
    assert solution["reliability"] == pytest.approx(stats.gamma.cdf(30, 3, scale=9), abs=0.02)
    assert solution["safety_stock"] == pytest.approx(0.1)


def test_a_customer_draws_alike_in_every_plan_and_routes_fail_apart(write):
    problem = vrpsd.load(write(LINE), vrpsd.Settings(demand="expon"))
    one, other = (
        problem.oracles[0].function(plan, np.random.default_rng(0), 500)
        for plan in (((1,), (2, 3)), ((2, 3), (1,)))
    )
    assert one.tolist() == other.tolist()
    solution = problem.explain({"point": ((1,), (2, 3))}, [])
    each = stats.gamma.cdf(30, [1, 2], scale=9)
    assert [route["reliability"] for route in solution["routes"]] == pytest.approx(each, abs=0.02)
    assert solution["reliability"] == pytest.approx(each.prod(), abs=0.02)


@pytest.mark.parametrize("name", ["A-n32-k5", "A-n80-k10", "E-n22-k4"])
def test_published_solutions_cost_what_they_say(name):
    published = vrplib.read_solution(public_data(f"cvrp/{name}.sol"))
    instance = vrpsd.read(public_data(f"cvrp/{name}.vrp"))
    assert vrpsd.simulate(instance, published["routes"], instance.demand) == [published["cost"]]


@pytest.mark.parametrize(("name", "optimum"), [("A-n32-k5", 784), ("E-n22-k4", 375)])
def test_certain_demands_give_the_published_optimum(name, optimum):
    problem = vrpsd.load(public_data(f"cvrp/{name}.vrp"), vrpsd.Settings(demand=CERTAIN))
    result = sid.solve(problem, "simheuristic", target=optimum, max_evaluations=30)
    assert not problem.noisy
    assert result.objective == result.solution["expected_cost"] == optimum
    assert result.solution["reliability"] == 1


@pytest.mark.parametrize("method", [Simheuristic(patience=20), Annealing(steps=200)])
def test_a_small_case_is_solved_as_by_enumeration(method, write):
    options = vrpsd.Settings(demand={"variance": 3}, routing_iterations=3)
    instance = vrpsd.read(write(generate(5, seed=0).text.replace(": 100", ": 40")))
    problem = vrpsd.build(instance, options)
    days = options.demand.sampler(instance.demand)(np.random.default_rng(5), 4000)
    plans = filter(problem.space.allows, set(all_plans(range(1, 6))))
    costs = {plan: vrpsd.simulate(instance, plan, days).mean() for plan in plans}
    result = sid.solve(problem, method)
    assert costs[result.values["point"]] <= 1.02 * min(costs.values())


def test_a_plan_for_random_demands_beats_one_for_their_means():
    instance = vrpsd.read(bundled("vrpsd-40.vrp"))
    laws = CERTAIN, {"variance": 5}
    certain, risky = (vrpsd.Settings(demand=law, routing_iterations=50) for law in laws)
    days = risky.demand.sampler(instance.demand)(np.random.default_rng(5), 5000)
    plain, careful = (
        sid.solve(vrpsd.build(instance, options), Simheuristic(patience=10))
        for options in (certain, risky)
    )
    saved = np.subtract(
        *(vrpsd.simulate(instance, r.values["point"], days) for r in (plain, careful))
    )
    assert saved.mean() > 3 * stats.sem(saved)


def test_a_search_keeps_its_safety_stock_and_follows_its_seed():
    space = sid.models.load("vrpsd-40", safety_stocks=[0.8], routing_iterations=10).space
    demand = vrpsd.read(bundled("vrpsd-40.vrp")).demand

    def searched(seed):
        rng = np.random.default_rng(seed)
        return space.perturb(space.start(rng), rng)

    plan = searched(0)
    assert plan == searched(0)
    assert space.allows(plan)
    assert max(demand[list(route)].sum() for route in plan if len(route) > 1) == 20
    assert demand.max() > 20  # who leaves no such room rides alone


def test_a_route_ends_near_the_depot_where_it_is_likely_to_fail(write):
    space = vrpsd.load(write(LINE), vrpsd.Settings(safety_stocks=[0])).space
    assert {space.start(np.random.default_rng(seed))[0][-1] for seed in range(5)} == {3}


def test_moves_and_children_serve_everyone_within_capacity():
    instance, rng = vrpsd.read(bundled("vrpsd-40.vrp")), np.random.default_rng(0)
    space = vrpsd.build(instance, vrpsd.Settings(routing_iterations=1)).space
    plan = first = space.start(rng)
    for _ in range(300):
        moved = space.neighbour(plan, rng).point
        assert moved != plan
        for each in (plan := moved, space.cross(first, moved, rng)):
            assert sorted(c for route in each for c in route) == list(range(1, 41))
            assert max(instance.demand[list(route)].sum() for route in each) <= 100
    assert not space.allows(plan[1:])
    assert not space.allows((tuple(range(1, 41)),))


def test_the_depot_may_be_any_node_and_is_drawn_as_the_hub(write):
    text = LINE.replace("1 0\n2 9\n3 9", "1 9\n2 9\n3 0").replace("SECTION\n1\n", "SECTION\n3\n")
    problem = vrpsd.load(write(text.replace("\n", "\r\n"), "utf-16"))
    solution = problem.explain({"point": ((2,), (3, 1))}, [])
    assert [route["planned_cost"] for route in solution["routes"]] == [60, 40]
    picture = problem.picture(solution)
    assert list(picture.routes.values()) == [["3", "2", "3"], ["3", "4", "1", "3"]]
    assert (picture.hubs, picture.sites["3"]) == (["3"], [20, 0])


def test_a_one_way_matrix_is_driven_the_short_way(write):
    problem = vrpsd.load(write(MATRIX), vrpsd.Settings(demand=CERTAIN))
    plan = problem.space.start(np.random.default_rng(0))
    assert (plan, problem.space.cost(plan), problem.picture) == (((2, 1),), 3.5, None)


def test_what_is_ignored_or_rounded_away_is_said(write):
    with pytest.warns(sid.SidWarning, match="VEHICLES is ignored"):
        vrpsd.read(write("VEHICLES : 1\n" + LINE))
    path = write(LINE.replace("50 0\n3 20 0\n4 10 0", "0.5 0\n3 0.2 0\n4 0.1 0"))
    with pytest.warns(sid.SidWarning, match="model.rounded=false"):
        assert vrpsd.read(path).distances[0].tolist() == [0, 1, 0, 0]
    assert vrpsd.read(path, vrpsd.Settings(rounded=False)).distances[0, 2] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\n1,2,3\n", "cannot be read as VRPLIB"),
        (LINE.replace("CAPACITY : 30\n", ""), "has no CAPACITY"),
        (LINE.replace(": 30", ": 30 kg"), 'CAPACITY "30 kg" must be one number'),
        (LINE.replace(": 4", ": 5"), "SECTION lists 4 nodes, not 5"),
        (LINE.replace("3 20 0", "3 20,5 0"), 'line 8: "20,5" is not a number'),
        (LINE.replace("2 9\n3 9", "3 9\n3 9"), "line 13: node 3 is listed twice"),
        (LINE.replace("3 9", "3 31"), "node 3 has demand 31"),
        (LINE.replace("EUC_2D", "GEO"), "is GEO, but only .* EXPLICIT"),
        (LINE.replace("1\n-1", "1\n2\n-1"), "must name one of the nodes"),
        (LINE.replace("1\n-1", "2\n-1"), "the depot, node 2, has a demand"),
        ("DISTANCE : 90\n" + LINE, "has DISTANCE, which this model would not respect"),
        (MATRIX.replace("1.5", "-1"), "a distance from 0 up for each pair"),
    ],
)
def test_bad_files_are_refused(text, message, write):
    with pytest.raises(sid.InputError, match=message):
        sid.models.load(write(text), "vrpsd")


@pytest.mark.filterwarnings("ignore::sid.SidWarning")
@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.sampled_from([LINE, MATRIX]), st.data())
def test_a_damaged_file_is_read_whole_or_refused(write, text, data):
    rows = [line.split() for line in text.splitlines()]
    row = data.draw(st.sampled_from(rows))
    word = data.draw(st.sampled_from(["", "x", "nan", "-3", "2.5", "1e400", "7 7", "\n", ":"]))
    row[data.draw(st.integers(0, len(row) - 1))] = word
    try:
        instance = vrpsd.read(write("\n".join(map(" ".join, rows))))
    except sid.InputError as error:
        assert "sites.vrp" in str(error)
    else:
        assert len(instance.ids) == len(instance.distances) == (4 if text == LINE else 3)
        assert np.isfinite(instance.distances).all()


def test_simulate_refuses_what_does_not_fit_the_instance(write):
    instance = vrpsd.read(write(LINE))
    with pytest.raises(sid.InputError, match="customers 1 to 3 once"):
        vrpsd.simulate(instance, [[1, 2]], instance.demand)
    with pytest.raises(sid.InputError, match="needs 4 numbers"):
        vrpsd.simulate(instance, [[1, 2, 3]], [9, 9, 9])


def test_the_bundled_instance_is_what_the_generator_writes():
    assert generate().text == bundled("vrpsd-40.vrp").read_text() != generate(seed=1).text
