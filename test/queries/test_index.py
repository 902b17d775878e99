from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from test.support.gaussians import random_covariances
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.filtering import kalman
from trackflow_ros.queries import RangeIndex, RangeQuery, Rectangle
from trackflow_ros.queries.forecast import Forecast

BOX = Rectangle(-1, 0, 2, 1.5)


def crowd(seed, count, spread=1.0):
    rng = np.random.default_rng(seed)
    groups = rng.integers(count // 3 + 1, size=count)
    states = rng.normal(0, [4, 4, 1, 1], (count, 4))[groups] + rng.normal(0, 0.3, (count, 4))
    covariances = spread * random_covariances(rng, count, 4)
    return replace(
        Tracks.of(0, np.arange(count), states), group_ids=groups, covariances=covariances
    )


def integrated(mean, covariance):
    (xx, xy), (_, yy) = covariance[:2, :2]

    def along_y(x):
        given_x = (mean[1] + xy / xx * (x - mean[0]), np.sqrt(yy - xy**2 / xx))
        low, high = norm.cdf([BOX.y_min, BOX.y_max], *given_x)
        return norm.pdf(x, mean[0], np.sqrt(xx)) * (high - low)

    return quad(along_y, BOX.x_min, BOX.x_max)[0]


def test_probabilities_equal_the_integral_of_the_kalman_prediction():
    tracks = crowd(0, 12)
    tracks.states[0] = [BOX.x_min, BOX.y_max, 0, 0]
    predicted = kalman.predict(tracks.states, tracks.covariances, 1.5, 0.2)
    forecast = Forecast(tracks.ids, tracks.states, tracks.covariances, 0.2)
    np.testing.assert_allclose(
        forecast.probabilities(BOX, np.full((12, 1), 1.5))[:, 0],
        [integrated(*belief) for belief in zip(*predicted, strict=True)],
        atol=1e-9,
    )


def test_peaks_and_arrivals_equal_those_of_a_fine_grid():
    tracks, times = crowd(1, 150, spread=0.05), np.linspace(0.5, 6, 1101)
    forecast = Forecast(tracks.ids, tracks.states, tracks.covariances, 0.01)
    fine = forecast.probabilities(BOX, np.tile(times, (150, 1)))
    found = RangeIndex(tracks, 0.01).query(RangeQuery(BOX, 0.5, 6, 0.1))
    assert len(found.ids) > 10
    assert sorted(found.ids) == np.flatnonzero(fine.max(axis=1) >= 0.1).tolist()
    np.testing.assert_allclose(found.probabilities, fine[found.ids].max(axis=1), atol=1e-3)
    np.testing.assert_allclose(
        found.times, times[(fine >= 0.1).argmax(axis=1)][found.ids], atol=0.01
    )


@given(
    seed=st.integers(0, 1000),
    count=st.sampled_from([0, 1, 120]),
    spread=st.sampled_from([0, 0.01, 1]),
    noise=st.sampled_from([0, 0.05, 3]),
    corner=st.tuples(st.floats(-6, 6), st.floats(-6, 6)),
    side=st.floats(0.01, 15),
    start=st.sampled_from([0, 0.3, 4]),
    length=st.sampled_from([0, 1, 20]),
    threshold=st.sampled_from([1e-15, 1e-4, 0.05, 0.3, 0.5, 0.9, 1]),
)
def test_pruning_returns_exactly_what_a_linear_scan_does(
    seed, count, spread, noise, corner, side, start, length, threshold
):
    index = RangeIndex(crowd(seed, count, spread), noise)
    query = RangeQuery(Rectangle(*corner, *np.add(corner, side)), start, start + length, threshold)
    for pruned, scanned in zip(index.query(query), index.scan(query), strict=True):
        assert np.array_equal(pruned, scanned)


def test_a_fast_car_does_not_jump_a_narrow_gate_and_a_broken_row_matches_nothing():
    tracks = Tracks.of(0, [1, 2], [[-100.3, 0, 30, 0], [np.nan, 0, 0, 0]])
    found = RangeIndex(tracks, 0).query(RangeQuery(Rectangle(0, -2, 0.1, 2), 0, 60, 0.99))
    assert found.ids.tolist() == [1]
    assert found.times == pytest.approx([100.3 / 30], abs=1e-3)


@pytest.mark.parametrize(
    ("corners", "rest", "message"),
    [
        ((2, 0, 1, 1), (), r"x_min \(2\) must be below"),
        ((0, 1, 1, 1), (), r"y_min \(1\) must be below"),
        ((0, 0, np.nan, 1), (), "must be finite"),
        ((0, 0, 1, 1), (2, 1), "not 2 to 1"),
        ((0, 0, 1, 1), (-1, 1), "0 <= start"),
        ((0, 0, 1, 1), (0, np.inf), "not 0 to inf"),
        ((0, 0, 1, 1), (0, 1, 0), "threshold"),
        ((0, 0, 1, 1), (0, 1, 50), "at most 1, not 50"),
        ((0, 0, 1, 1), (0, 1, np.nan), "threshold"),
    ],
)
def test_an_invalid_query_names_its_fault(corners, rest, message):
    with pytest.raises(InputError, match=message):
        RangeQuery(Rectangle(*corners), *rest)
