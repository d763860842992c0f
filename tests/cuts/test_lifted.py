import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sid.core.cut import Box
from sid.core.program import Effort
from sid.models import facility
from sid.solvers.duals import CompiledRelaxation

from gated import gated


def relaxation(problem):
    (oracle,) = problem.oracles
    tops = np.array([each.ub for each in oracle.inputs], dtype=float)
    box = Box(0 * tops, tops, tops > 0)
    return CompiledRelaxation(oracle.recourse, box, problem.sign, lambda s, p: s.solve(p, Effort()))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([1, 2, 9]))
def test_lifted_cuts_hold_at_every_whole_point_and_are_no_weaker_where_they_were_made(seed, parts):
    problem, values, _ = gated(seed)
    duals, points = relaxation(problem), np.array(list(values), dtype=float)
    costs, sign = np.concatenate(list(values.values())), problem.sign
    assert duals.lowest() is None or sign * duals.lowest() <= costs.min() + 1e-7
    for at in (*points[::2], points.mean(axis=0), 0.9 * points[-1]):
        planes, plain = duals.lifted(at, parts), duals.benders(at)
        if planes is None:
            assert plain is None or (at % 1).any()
            continue
        constant, slopes = (sign * each.sum(axis=0) for each in planes)
        assert (constant + points @ slopes <= costs + 1e-7).all()
        assert constant + at @ slopes >= sign * plain.value - 1e-7


def test_a_closed_site_is_priced_at_what_opening_it_would_save():
    instance = facility.Instance(
        capacity=np.array([9.0, 3.0]),
        fixed_cost=np.ones(2),
        demand=np.array([2.0, 2.0, 2.0]),
        cost=np.array([[10.0, 10.0, 10.0], [2.0, 6.0, 9.0]]),
    )
    (constant,), (slopes,) = relaxation(facility.build(instance)).lifted(np.array([1.0, 0]), 1)
    assert (constant + slopes[0], slopes[1]) == pytest.approx((30, -8 - 4 / 2))
