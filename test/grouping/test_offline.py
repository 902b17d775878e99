import numpy as np
import pytest

from test.support.groups import sample_groups
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.filtering import ApproximateFilter, GroupModel, Observations, estimate
from trackflow_ros.grouping.offline import find_groups, kmeans_groups


def smoothed(observations, acceleration_noise):
    live = ApproximateFilter(GroupModel(acceleration_noise, 1, 1, 0))
    return estimate(observations, 0 * observations.ids, live, smooth=True).states


@pytest.mark.parametrize("finder", [find_groups, kmeans_groups])
@pytest.mark.parametrize("scale", [0.01, 100])
def test_herds_are_found_at_any_scale(finder, scale):
    sample = sample_groups(groups=3, steps=150, q=0.3 * scale**2, w=scale**2, noise=2 * scale)
    found = finder(sample.observations, smoothed(sample.observations, scale**2))
    assert found.all()
    assert len(set(found)) == len(set(zip(found, sample.groups, strict=True))) == 3


def test_walkers_with_clocks_of_their_own_are_grouped_by_nearness():
    rng = np.random.default_rng(0)
    times, ids = np.arange(600) / 30, np.tile([5, 6, 7], 200)
    truth = np.column_stack([1.2 * times, np.array([0, 0.8, 6])[ids - 5]])
    measured = truth + rng.normal(0, 0.07, truth.shape)
    observations = Observations((times * SECOND).astype(int), ids, measured, np.full(600, 0.07))
    states = smoothed(observations, 0.05)
    assert np.mean(find_groups(observations, states) == (ids < 7)) > 0.99
    assert np.mean(find_groups(observations, states, distance=10)) > 0.99
