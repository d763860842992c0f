"""Batches of calls for a deterministic oracle."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest

import sid
from sid.evaluation.evaluator import Evaluator

GOAL = np.array([1, 3, 4, 7, 2, 9])


def bowl(domain):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(6), domain=domain, bounds=(0, 12))
    m.room = pyo.Constraint(expr=sum(m.x.values()) <= 30)
    return sid.Problem(m, sid.Oracle(lambda x: ((x - GOAL) ** 2).sum(), list(m.x.values())))


@pytest.fixture
def sizes(monkeypatch):
    seen, plan = [], Evaluator._plan

    def counted(*arguments):
        planned = plan(*arguments)
        seen.extend([len(planned[1])] * bool(planned[1]))
        return planned

    monkeypatch.setattr(Evaluator, "_plan", counted)
    return seen


@pytest.mark.parametrize("domain", [pyo.Integers, pyo.Reals])
def test_a_given_batch_keeps_that_many_workers_busy(domain, sizes):
    result = sid.solve(bowl(domain), sid.methods.TrustRegion(batch=8), max_evaluations=240)
    assert result.objective < 1e-3
    assert sum(-(-size // 8) for size in sizes) <= 1.1 * 240 / 8


def test_batches_grow_once_there_is_no_gain(sizes):
    assert sid.solve(bowl(pyo.Integers), max_evaluations=400).objective == 0
    assert 1 in sizes[3:10]
    assert sizes.count(1) < 100 and 16 in sizes


@pytest.mark.parametrize("batch", [None, 4])
def test_workers_do_not_change_the_path(batch):
    settings = {"method": sid.methods.TrustRegion(batch=batch), "max_evaluations": 100}
    with ThreadPoolExecutor(3) as pool:
        runs = [sid.solve(bowl(pyo.Integers), executor=each, **settings) for each in (None, pool)]
    assert [each.point for each in runs[0].history] == [each.point for each in runs[1].history]
