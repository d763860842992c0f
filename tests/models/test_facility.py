from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid
from sid.instances import bundled
from sid.instances.facility import generate
from sid.models import facility

from support import public_data

SMALL = "2 3\n10 5.\n8 7\n4 1 2\n5 6 3\n6 9\n12\n"


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("facility") / "sites.txt"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def textbook_optimum(instance):
    """The weak formulation, in units of demand."""
    sites, customers = map(range, instance.cost.shape)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(sites, domain=pyo.Binary)
    m.flow = pyo.Var(sites, customers, domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for i in sites:
        m.rows.add(sum(m.flow[i, :]) <= instance.capacity[i] * m.x[i])
    for j in customers:
        m.rows.add(sum(m.flow[:, j]) == instance.demand[j])
    m.cost = pyo.Objective(
        expr=sum(instance.fixed_cost[i] * m.x[i] for i in sites)
        + sum(instance.cost[i, j] / instance.demand[j] * m.flow[i, j] for i, j in m.flow)
    )
    pyo.SolverFactory("highs").solve(m, options={"mip_rel_gap": 0, "threads": 1})
    return pyo.value(m.cost)


@pytest.mark.parametrize("seed", range(3))
def test_enumerating_the_master_gives_the_textbook_optimum(seed, write):
    instance = facility.read(write(generate(5, 8, seed=seed, spare=2).text))
    (oracle,) = facility.build(instance).oracles
    values = []
    for x in map(np.array, product((0, 1), repeat=5)):
        if instance.capacity @ x < instance.demand.sum():
            with pytest.raises(sid.Infeasible):
                oracle.function(x)
        else:
            assert oracle.function(x) >= oracle.bound - 1e-9
            values.append(instance.fixed_cost @ x + oracle.function(x))
    assert min(values) == pytest.approx(textbook_optimum(instance))


def test_the_solution_is_a_plan_that_costs_the_objective():
    instance = facility.read(bundled("facility-12.txt"))
    result = sid.solve(sid.models.load("facility-12"), max_evaluations=30)
    shares = np.zeros_like(instance.cost)
    for site, served in result.solution["shares"].items():
        shares[int(site) - 1, [int(j) - 1 for j in served]] = list(served.values())
    is_open = np.isin(range(1, 13), list(map(int, result.solution["open"])))
    assert shares.sum(axis=0) == pytest.approx(1)
    assert (shares @ instance.demand <= instance.capacity * is_open + 1e-6).all()
    cost = instance.fixed_cost @ is_open + (instance.cost * shares).sum()
    assert result.objective == pytest.approx(cost)


def test_the_published_optimum_of_cap41():
    problem = facility.load(public_data("facility/cap41.txt"))
    result = sid.solve(problem, target=1040444.376, max_evaluations=2000)
    assert result.objective == pytest.approx(1040444.375, abs=1e-3)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    gaps=st.lists(st.sampled_from([" ", "\t", "\r\n", " \n\n "]), min_size=15, max_size=15),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_layout_and_encoding_do_not_matter(write, gaps, encoding):
    text = "".join(word + gap for word, gap in zip(SMALL.split(), gaps, strict=True))
    instance = facility.read(write(text, encoding))
    assert instance.capacity.tolist() == [10, 8]
    assert instance.fixed_cost.tolist() == [5, 7]
    assert instance.demand.tolist() == [4, 5, 6]
    assert instance.cost.tolist() == [[1, 6, 9], [2, 3, 12]]


def test_the_capacity_setting_replaces_words_and_numbers(write):
    path = write(SMALL.replace("10", "capacity"))
    assert facility.read(path, facility.Settings(capacity=9)).capacity.tolist() == [9, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not in OR-Library's format"),
        ("id,x,y\n1,2,3", "not in OR-Library's format"),
        (SMALL + "1", "holds 16 numbers, but 2 sites and 3 customers need 15"),
        ("9000 9000", "more than the limit"),
        (SMALL.replace("8", "nan"), 'line 3: "nan" is not a number'),
        (SMALL.replace("8", "-8"), 'line 3: "-8" is not a number from 0'),
        (SMALL.replace("8", "8,500"), 'line 3: "8,500"'),
        (SMALL.replace("8", "capacity"), "Set model.capacity"),
        (SMALL.replace("8", "1"), "need 15 but the sites hold 11"),
    ],
)
def test_bad_files_are_refused(text, message, write):
    with pytest.raises(sid.InputError, match=message):
        facility.load(write(text))
