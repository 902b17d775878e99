"""The scalar Gaussian algebra against filterpy's matrix filter."""

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter
from scipy.stats import multivariate_t

from trackflow_ros.stitching import costs, spans
from trackflow_ros.stitching.motion import UNKNOWN, Belief
from trackflow_ros.stitching.smoothing import Grid, smooth

NOISE, VARIANCE = 0.3, 0.01


def sample(seed, count=15):
    rng = np.random.default_rng(seed)
    steps = np.append(0, rng.uniform(0.05, 0.5, count - 1))
    return steps, steps.cumsum() * (1 + 0.5j) + rng.normal(0, 0.1, count) * np.exp(
        2j * rng.random(count)
    )


def filterpy_smoother(steps, values, mean, covariance):
    """Along one axis; a value of None is missing."""
    kalman = KalmanFilter(2, 1)
    kalman.x, kalman.P = np.array(mean, dtype=float), np.array(covariance, dtype=float)
    kalman.H, kalman.R = np.array([[1.0, 0]]), np.array([[VARIANCE]])
    transitions = [np.array([[1, dt], [0, 1]]) for dt in steps]
    noises = [Q_continuous_white_noise(2, dt, NOISE) for dt in steps]
    means, covariances, *_ = kalman.batch_filter(values, Fs=transitions, Qs=noises)
    return kalman.rts_smoother(means, covariances, transitions, noises)[:2]


def span_of(steps, measured, speed):
    means, covariances = np.zeros((1, 4), dtype=complex), np.zeros((1, 4, 4))
    spans.begin(means, covariances, measured[:1], speed)
    for dt, position in zip(steps[:, None], measured[:, None], strict=True):
        spans.extend(means, covariances, dt, np.array([NOISE]), position, np.array([VARIANCE]))
    return means, covariances


def assert_same(belief, mean, covariance):
    np.testing.assert_allclose(
        np.ravel([belief.position.real, belief.velocity.real]), mean, atol=1e-4
    )
    np.testing.assert_allclose(np.ravel(belief[2:]), covariance.ravel()[[0, 1, 3]], atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_span_holds_the_smoothed_start_and_the_filtered_end(seed):
    steps, measured = sample(seed)
    means, covariances = filterpy_smoother(steps, measured.real, [0, 0], np.diag([UNKNOWN, 4]))
    span = span_of(steps, measured, speed=2)
    assert_same(spans.start_of(*span), means[0], covariances[0])
    assert_same(spans.end_of(*span), means[-1], covariances[-1])


@pytest.mark.parametrize("count", [1, 2, 6])
def test_sharpening_an_end_equals_filtering_on_from_the_belief(count):
    steps, measured = sample(count, count)
    means, covariances = filterpy_smoother(steps, measured.real, [0.2, 1], [[0.3, 0.1], [0.1, 0.2]])
    start = Belief(*np.array([[0.2 + 0j], [1]]), *np.array([[0.3], [0.1], [0.2]]))
    end = spans.end_given(*span_of(steps, measured, speed=300), start)
    assert_same(end, means[-1], covariances[-1])


def test_the_smoother_fills_gaps_as_filterpys_does():
    steps, measured = sample(0)
    variances = np.where((np.arange(15) > 4) & (np.arange(15) < 11), np.inf, VARIANCE)
    values = [None if np.isinf(v) else z for z, v in zip(measured.real, variances, strict=True)]
    means, covariances = filterpy_smoother(steps, values, [0, 0], np.eye(2))
    prior = Belief(*np.zeros((2, 1), dtype=complex), *np.array([[1.0], [0], [1]]))
    grid = Grid(steps.cumsum()[:, None], measured[:, None], variances[:, None], wanted=9)
    smoothed, _ = smooth(prior, np.zeros(1), grid, NOISE)
    for row in range(9):
        assert_same(smoothed.at(row), means[row], covariances[row])


def test_the_motion_density_is_students_t():
    first = Belief(*np.array([[1 + 2j], [0.5j]]), *np.array([[0.4], [0.1], [0.2]]))
    second = Belief(*np.array([[2 + 1j], [1 + 0j]]), *np.array([[0.1], [-0.02], [0.3]]))
    shape = (first.covariances() + second.covariances())[0]
    expected = multivariate_t(first.states()[0], shape, df=costs.FREEDOM).logpdf(second.states()[0])
    assert costs.motion_log_density(first, second)[0] == pytest.approx(expected)
