import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.models import server_location

from support import public_data

SMALL = {
    "capacity": 5,
    "overflow_penalty": 10,
    "fixed_cost": [1, 2],
    "revenue": [[20, 1], [1, 20]],
    "demand": [[4, 4], [4, 4]],
    "probability": [0.25, 0.25, 0.25, 0.25, 0],
    "client_present": [[1, 1], [1, 0], [1, 1], [0, 0], [0, 1]],
}


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("servers") / "servers.json"

    def write(fields):
        path.write_text(fields if isinstance(fields, str) else json.dumps(fields))
        return path

    return write


def recourse_by_enumeration(instance, x, present):
    """Every assignment, to open and closed sites alike."""
    clients, costs = np.flatnonzero(present), []
    for sites in product(range(len(x)), repeat=len(clients)):
        load, revenue = np.zeros(len(x)), 0
        for i, j in zip(clients, sites, strict=True):
            load[j] += instance.demand[i][j]
            revenue += instance.revenue[i][j]
        overflow = np.maximum(load - instance.capacity * x, 0).sum()
        costs.append(instance.overflow_penalty * overflow - revenue)
    return min(costs)


@pytest.mark.parametrize("penalty", [0, 1.5, 1000])
def test_the_oracles_equal_enumeration_at_every_point(penalty):
    rng = np.random.default_rng(0)
    instance = server_location.Instance(
        capacity=8,
        overflow_penalty=penalty,
        fixed_cost=[1, 2, 3],
        revenue=rng.integers(-3, 15, (5, 3)).tolist(),
        demand=rng.integers(0, 9, (5, 3)).tolist(),
        probability=[0.2, 0.5, 0.3],
        client_present=[[1, 1, 1, 1, 1], [0, 1, 0, 1, 1], [1, 0, 1, 0, 0]],
    )
    scenarios = zip(instance.probability, instance.client_present, strict=True)
    for oracle, (p, present) in zip(
        server_location.build(instance).oracles, scenarios, strict=True
    ):
        for x in map(np.array, product((0, 1), repeat=3)):
            value = oracle.function(x)
            assert value == pytest.approx(p * recourse_by_enumeration(instance, x, present))
            assert value >= oracle.bound - 1e-9


def test_equal_scenarios_merge_and_idle_ones_go(write):
    assert server_location.read(write(SMALL)).scenarios() == {(0, 1): 0.5, (0,): 0.25}


@pytest.mark.parametrize(
    ("limit", "sites", "objective"), [(None, ["1", "2"], 3 - 20 - 5), (1, ["1"], 1 + 0 - 5)]
)
def test_the_solution_names_the_open_sites(limit, sites, objective, write):
    result = sid.solve(sid.models.load(write(SMALL), "server-location", max_servers=limit))
    assert result.solution == {"open": sites}
    assert result.objective == pytest.approx(objective)


def test_the_published_optimum_of_sslp_5_25_50():
    problem = server_location.load(public_data("sslp/sslp_5_25_50.json"))
    result = sid.solve(problem, target=-121.5999, max_evaluations=32 * 50)
    assert result.objective == pytest.approx(-121.6)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ("{", "Invalid JSON"),
        ("[]", "Give one JSON object"),
        ("{}", 'the key "capacity" is missing'),
        (SMALL | {"max_server": 1}, 'Did you mean "max_servers"'),
        (SMALL | {"demand": [[4, 4], [4, -1]]}, r"demand\[1\]\[1\] cannot be -1"),
        (SMALL | {"revenue": [[4, 4], [4]]}, r"revenue\[1\] has length 1, not 2"),
        (SMALL | {"n_servers": 3}, "fixed_cost has length 2, not 3"),
        (SMALL | {"probability": [0.1] * 5}, "add up to 0.5"),
        (SMALL | {"client_present": [[0, 0]] * 5}, "no client is ever present"),
    ],
)
def test_bad_files_are_refused(fields, message, write):
    with pytest.raises(sid.InputError, match=rf"servers\.json: .*{message}"):
        server_location.read(write(fields))


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    key=st.sampled_from(sorted(SMALL)),
    junk=st.recursive(st.sampled_from([None, "a", {}, np.nan]), lambda x: st.lists(x, max_size=2)),
)
def test_junk_under_any_key_is_refused(write, key, junk):
    with pytest.raises(sid.InputError):
        server_location.read(write(SMALL | {key: junk}))
