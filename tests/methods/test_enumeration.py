"""The searching methods against enumeration of small random problems."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sid

from problems import random_case


@pytest.mark.parametrize("method", ["sid", "sid-classic", "lbbd"])
@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    box=st.sampled_from([(4, 1), (2, 3)]),
    sign=st.sampled_from([1, -1]),
    worst=st.booleans(),
    equal=st.booleans(),
    bound=st.sampled_from([0, None]),
    only=st.booleans(),
)
def test_a_tiny_space_is_solved_with_no_call_repeated(
    method, seed, box, sign, worst, equal, bound, only
):
    shape = {"sign": sign, "worst": worst, "equal": equal, "rugged": True}
    case = random_case(seed, *box, **shape, bound=bound, feasible_only=only)
    result = sid.solve(case.problem, method, time_limit=3600)
    assert (result.status, result.bound) == ("converged", None)
    assert result.objective == pytest.approx(case.optimum, rel=1e-4)
    assert len(case.calls) == len(set(case.calls)) == result.evaluations
    assert not only or {point for _, point in case.calls} <= case.feasible
    for iterate in result.history:
        point = tuple(iterate.point[f"x[{j}]"] for j in range(box[0]))
        assert point in case.feasible
        assert iterate.objective == pytest.approx(case.objective(point))


@pytest.mark.parametrize("method", ["sid", "sid-classic", "lbbd"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_target_ends_the_run_at_the_first_point_that_meets_it(method, sign):
    case = random_case(0, 5, sign=sign, bound=0)
    costs = sorted(sign * case.objective(point) for point in case.feasible)
    target = (costs[1] + costs[2]) / 2
    result = sid.solve(case.problem, method, target=sign * target)
    met = [sign * iterate.objective <= target for iterate in result.history]
    assert (result.status, met) == ("target", [False] * (len(met) - 1) + [True])


@pytest.mark.parametrize("method", ["sid", "sid-classic", "lbbd"])
@pytest.mark.parametrize("limit", [2, 3, 7])
def test_an_evaluation_limit_is_kept_and_gives_an_answer(method, limit):
    case = random_case(0, 5, 2, bound=0)
    result = sid.solve(case.problem, method, max_evaluations=limit)
    assert result.status == "evaluation_limit"
    assert len(case.calls) == result.evaluations <= limit
    assert result.objective == pytest.approx(case.objective(tuple(result.values.values())))
