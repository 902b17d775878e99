"""The associator's Gaussian algebra against filterpy, SciPy and brute force."""

from itertools import product

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter, update
from scipy.stats import multivariate_t

from trackflow_ros.base.tracks import Tracks
from trackflow_ros.filtering import kalman
from trackflow_ros.filtering.smoothing import smooth_columns
from trackflow_ros.stitching import AssociatorSettings
from trackflow_ros.stitching.costs.links import FREEDOM, log_density
from trackflow_ros.stitching.solver.marginals import marginals
from trackflow_ros.stitching.window import FragmentWindow

FIRST = np.array([(1, 2, 0, 0.5, 0.4, 0.1, 0.2)], kalman.GAUSSIAN)
SECOND = np.array([(2, 1, 1, 0.0, 0.1, -0.02, 0.3)], kalman.GAUSSIAN)


def moments(beliefs):
    return kalman.states_of(beliefs)[0], kalman.covariances_of(beliefs)[0]


def test_the_smoother_fills_gaps_as_filterpys_does():
    rng = np.random.default_rng(0)
    steps = np.append(0, rng.uniform(0.05, 0.5, 14))
    places = rng.normal(steps.cumsum()[:, None] * (1, 0.5), 0.1)
    variances = np.where((np.arange(15) > 4) & (np.arange(15) < 11), np.inf, 0.01)
    oracle = KalmanFilter(2, 1)
    oracle.x, oracle.H, oracle.R = np.zeros(2), np.eye(1, 2), np.array([[0.01]])
    moves = [np.array([[1, dt], [0, 1]]) for dt in steps]
    noises = [Q_continuous_white_noise(2, dt, 0.3) for dt in steps]
    values = [None if np.isinf(v) else x for x, v in zip(places[:, 0], variances, strict=True)]
    filtered = oracle.batch_filter(values, Fs=moves, Qs=noises)[:2]
    means, covariances = oracle.rts_smoother(*filtered, moves, noises)[:2]
    columns = steps[:, None], places[:, None], variances[:, None]
    (states, spreads), last = smooth_columns(
        np.zeros((1, 4)), np.eye(4)[None], *columns, np.array([0.3]), 9
    )
    np.testing.assert_allclose(states[:, 0, ::2], means[:9], atol=1e-6)
    np.testing.assert_allclose(spreads[:, 0], covariances[:9, 0, 0], atol=1e-6)
    np.testing.assert_allclose(last[0][0, ::2], filtered[0][8], atol=1e-6)


def test_a_start_is_the_least_squares_line_through_the_first_second():
    times, settings = np.arange(20) / 10, AssociatorSettings()
    places = np.random.default_rng(0).normal(1e6 + times[:, None] * (1, -0.5), 0.07)
    window = FragmentWindow(settings)
    for time, place in zip(times, places, strict=True):
        window.take(Tracks.of(0, [1], [*place, 0, 0]), time, settings)
    slope, intercept = np.polyfit(times[:11], places[:11], 1)
    (state,) = kalman.states_of(window.starts)
    np.testing.assert_allclose(state, [*intercept, *slope], atol=1e-3, rtol=0)


def test_fusing_equals_a_kalman_update_of_the_whole_state():
    state, covariance = update(*moments(FIRST), *moments(SECOND), np.eye(4))
    fused = FIRST.copy()
    kalman.fuse(fused[0], SECOND[0])
    np.testing.assert_allclose(moments(fused)[0], state)
    np.testing.assert_allclose(moments(fused)[1], covariance, atol=1e-12)


def test_predicting_backwards_mirrors_predicting_forwards():
    mirror = np.diag([1.0, 1, -1, -1])
    states, covariances = kalman.states_of(FIRST), kalman.covariances_of(FIRST)
    back = kalman.predict(states, covariances, -2.0, 0.3)[1]
    forth = kalman.predict(states, mirror @ covariances @ mirror, 2.0, 0.3)[1]
    np.testing.assert_allclose(back, mirror @ forth @ mirror)


def test_the_motion_density_is_students_t():
    (mean, spread), (point, noise) = moments(FIRST), moments(SECOND)
    expected = multivariate_t(mean, spread + noise, df=FREEDOM).logpdf(point)
    assert log_density(FIRST[0], SECOND[0]) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_marginals_equal_brute_force_on_a_graph_without_loops(seed):
    left, right = np.array([0, 0, 1, 1, 1, 2, 3]), np.array([0, 1, 1, 2, 3, 3, 4])
    gains = np.random.default_rng(seed).normal(1, 3, 7)
    subsets = np.array(list(product([False, True], repeat=7)))
    valid = [len(set(left[each])) == len(set(right[each])) == each.sum() for each in subsets]
    weights = np.exp(subsets @ gains) * valid
    np.testing.assert_allclose(marginals(left, right, gains), weights @ subsets / weights.sum())
