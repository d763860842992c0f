import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from sid.surrogates.gaussian_process import GaussianProcess, log_expected_improvement
from sid.surrogates.minimum import Polytope, ball_minimum, constrained_minimum
from sid.surrogates.quadratic import Quadratic, fitted
from sid.surrogates.warp import Warp

quick = settings(max_examples=25, derandomize=True, deadline=None)


def test_the_process_learns_which_features_matter_and_predicts_every_output():
    points, others = np.split(np.random.default_rng(0).random((130, 3)), [80])

    def outputs(x):
        return np.column_stack([np.sin(4 * x[:, 0]), 100 + 7 * x[:, 0] * x[:, 1]])

    process = GaussianProcess(3)
    for _ in range(4):
        process.tune(points, outputs(points), 6)
    predict = process.given(points).of(outputs(points))
    means, spreads = predict(others)
    assert process.relevance[0] > process.relevance[1] > process.relevance[2]
    assert np.abs(means - outputs(others)).mean(axis=0) == pytest.approx([0, 0], abs=0.01)
    assert predict(points)[1].mean() < spreads.mean() < predict(others + 3)[1].mean()


@pytest.mark.parametrize("lead", [2.0, 0.0, -0.7, -9.0])
def test_the_expected_improvement_is_its_integral(lead):
    exact = integrate.quad(lambda y: y * stats.norm.pdf(y, lead, 1.5), 0, 30, epsabs=0)[0]
    assert log_expected_improvement(np.array(lead), np.array(1.5)) == pytest.approx(np.log(exact))


def test_only_values_of_very_unlike_size_get_a_logarithmic_scale():
    points = np.random.default_rng(1).random((40, 2))
    posterior, plane = GaussianProcess(2).given(points), points.sum(axis=1)
    assert Warp.likeliest(plane, posterior).softness > 1
    assert Warp.likeliest(np.exp(12 * plane), posterior).softness < 0.1


@quick
@given(st.integers(0, 1000), st.integers(1, 5))
def test_a_quadratic_is_recovered_exactly_from_enough_points(seed, size):
    rng = np.random.default_rng(seed)
    slopes, root = rng.normal(size=size), rng.normal(size=(size, size))
    hessian, steps = root + root.T, rng.normal(size=(size * (size + 3), size))
    changes = steps @ slopes + 0.5 * np.einsum("ij,jk,ik->i", steps, hessian, steps)
    model = fitted(steps, changes[:, None], rng.normal(size=(1, 1, 1)) * np.eye(size), 0 * changes)
    assert model.slopes[0] == pytest.approx(slopes, abs=1e-5)
    assert model.hessians[0] == pytest.approx(hessian, abs=1e-4)


def test_a_direction_without_points_is_in_doubt():
    steps = np.array([[1.0, 0], [-1, 0]])
    doubt = fitted(steps, np.array([[3.0], [-1]]), np.zeros((1, 2, 2)), np.zeros(2)).doubt
    assert doubt[1, 1] > 100 * doubt[0, 0]


@quick
@given(st.integers(0, 1000))
def test_no_sampled_step_beats_the_minimum_in_the_ball(seed):
    rng = np.random.default_rng(seed)
    root, slopes = rng.normal(size=(3, 3)), rng.normal(size=3) * (seed % 5 > 0)
    model, trials = (
        Quadratic(slopes[None], (root + root.T)[None], np.eye(3)),
        rng.normal(size=(500, 3)),
    )
    step = ball_minimum(slopes, model.hessians[0], 1.0)
    trials /= np.maximum(np.linalg.norm(trials, axis=1), 1)[:, None]
    assert np.linalg.norm(step) <= 1 + 1e-5
    assert model(step)[0] <= min(model(trial)[0] for trial in trials) + 1e-9


def test_the_minimum_keeps_an_equation_a_bound_and_a_limit():
    # Go as far as possible along (1, 1, 1), with s0 = s1, s2 ≤ 0.2 and 10 s0² ≤ 0.9.
    hessians = np.array([np.zeros((3, 3)), np.diag([20.0, 0, 0])])
    model = Quadratic(np.array([[-1.0, -1, -1], [0, 0, 0]]), hessians, np.eye(3))
    rows = Polytope(np.array([[1.0, -1, 0], [0, 0, 1]]), np.array([0, -np.inf]), np.array([0, 0.2]))
    assert constrained_minimum(model, rows, np.array([-0.9]), 0) == pytest.approx(
        [0.3, 0.3, 0.2], abs=1e-4
    )
