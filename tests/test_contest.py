"""The contest is only worth running if its judge is right and its peers solve the same problem."""

import math
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

from support import ROOT

sys.path.insert(0, str(ROOT / "benchmarks"))

from contest_parts.cases import CASES, SUITES, equilibrium
from contest_parts.peers import PEERS
from contest_parts.verdicts import Standing, verdict


@pytest.mark.parametrize(
    ("ours", "theirs", "noisy", "expected"),
    [
        ([101] * 3, [101.4] * 3, False, "tie"),
        ([101] * 3, [101.6] * 3, False, "win"),
        ([100 + 1e-7] * 3, [100] * 3, False, "tie"),
        ([100.01] * 3, [100] * 3, False, "loss"),
        ([100, 101, 103], [101, 102, 104], False, "win"),
        ([100, 101, 103], [101, 102, 104], True, "tie"),
        ([100, None, None], [150] * 3, True, "loss"),
        ([None] * 3, [None] * 3, False, "tie"),
    ],
)
def test_verdicts(ours, theirs, noisy, expected):
    for sign in (1, -1):
        standings = (Standing.of("", [s and sign * s for s in own], sign) for own in (ours, theirs))
        assert verdict(*standings, 100, 1e-8, noisy) == expected


def test_two_parallel_roads_take_equally_long(monkeypatch):
    from scipy.optimize import brentq

    for name, each in vars(equilibrium).items():
        if hasattr(each, "py_func"):  # compiling would take far longer than the test
            monkeypatch.setattr(equilibrium, name, each.py_func)

    def time(flow, capacity, free):
        return free * (1 + 0.15 * (flow / capacity) ** 4)

    split = brentq(lambda flow: time(flow, 10, 2) - time(50 - flow, 20, 3), 0, 50)
    ends = np.array([0, 0, 1]), np.array([1, 1, 0])
    roads = np.array([10.0, 20, 10]), np.array([2.0, 3, 2])
    total = equilibrium.total_time(*ends, *roads, np.array([[0, 50.0], [0, 0]]))
    assert total == pytest.approx(50 * time(split, 10, 2), rel=1e-5)


@pytest.mark.parametrize("case", SUITES["invented"], ids=lambda case: case.name)
def test_peers_propose_only_what_the_master_allows(case):
    model, box, rng = case.problem().master, case.encoding, np.random.default_rng(0)
    point = box.first(rng)
    for turn in range(40):
        point = box.move(point, rng, 0.2) if turn % 2 else box.random(rng)
        x = box.decode(point)
        values = x if len(x) == len(model.x) else np.eye(len(model.x) // len(x))[x].ravel()
        for index, value in zip(model.x, values.tolist(), strict=True):
            assert model.x[index].lb - 1e-9 <= value <= model.x[index].ub + 1e-9
            model.x[index].set_value(value, skip_validation=True)
            if hasattr(model, "gate"):
                model.gate[index].value = int(value > 0)
        rows = model.component_data_objects(pyo.Constraint)
        assert all(row.slack() > -1e-9 for row in rows)
        assert (case.decision({v.name: v.value for v in model.x.values()}) == x).all()


def test_a_closed_form_is_the_mean_of_its_simulation():
    case = CASES["portfolio-10"]
    x = case.encoding.first(np.random.default_rng(0))
    sample, _ = case.sample(x, 0, 2000)
    assert abs(sample.mean() - case.score(x)) < 4 * sample.std() / math.sqrt(len(sample))


@pytest.mark.parametrize("peer", ["(1+1) EA", "plain annealing"])
def test_a_peer_spends_its_budget_and_no_more(peer, monkeypatch):
    case, calls = CASES["wind-farm-36"], []
    energy = case.energy
    monkeypatch.setattr(case, "energy", lambda x: calls.append(x.tobytes()) or energy(x))
    _, used, error = PEERS[peer].run(case, 0)
    assert error is None and used == len(calls) == len(set(calls)) == case.budget
