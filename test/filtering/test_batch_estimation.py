from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import rts_smoother

from test.support.groups import sample_groups
from trackflow_ros.base.arrays import SECOND
from trackflow_ros.filtering import (
    ApproximateFilter,
    ExactFilter,
    GroupModel,
    JointModel,
    Observations,
    batch_estimation,
    estimate,
    kalman,
)
from trackflow_ros.filtering.smoothing import FilterStep, smoothed_backwards

MODEL = GroupModel(1.0, 1.0, 25.0, GroupModel.rate_for(0.5, 1))


def test_exact_smoothing_equals_filterpy_on_the_stacked_state():
    rng, live = np.random.default_rng(0), ExactFilter(MODEL)
    live.add(np.zeros((3, 4)), np.tile(np.eye(4), (3, 1, 1)))
    live.regroup(np.ones(3, dtype=int))
    cycles, dts = [], rng.uniform(0.1, 1, 30)
    for dt in dts:
        transitions, predicted, rows = live.predict(dt), live.blocks, rng.permutation(3)[:2]
        live.update(rows, rng.normal(size=(2, 2)), np.tile(np.eye(2), (2, 1, 1)))
        cycles.append(FilterStep(transitions, predicted, live.blocks))
    # filterpy takes step k as the one from k to k + 1.
    later = np.roll(dts, -1)
    steps, noises = map(kalman.both_axes, MODEL.stacked(later, np.tile(later[:, None], 3)))
    filtered = [np.array([cycle.filtered[1][part][0] for cycle in cycles]) for part in (1, 2)]
    means, covariances, *_ = rts_smoother(*filtered, steps, noises)
    smoothed = [belief[1] for belief in smoothed_backwards(cycles)][::-1]
    np.testing.assert_allclose([each.means[0] for each in smoothed], means, atol=1e-9)
    np.testing.assert_allclose([each.covariances[0] for each in smoothed], covariances, atol=1e-9)


@pytest.mark.parametrize("smooth", [False, True])
def test_approximate_is_as_good_as_exact_under_heavy_noise_and_knows_its_error(smooth):
    sample = sample_groups(groups=4, w=25, noise=100, missing=0.2)
    exact, approximate = (
        estimate(sample.observations, sample.groups, kind(MODEL), smooth=smooth)
        for kind in (ExactFilter, ApproximateFilter)
    )
    error = sample.squared_error(approximate)
    assert error < 1.05 * sample.squared_error(exact)
    assert 2 * approximate.covariances[:, 0, 0].mean() == pytest.approx(error, rel=0.25)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("kind", [ApproximateFilter, ExactFilter])
def test_uncoupled_objects_that_come_and_go_at_their_own_times_are_as_if_alone(kind, smooth):
    rng = np.random.default_rng(1)
    times = np.concatenate([2 * id_ + np.cumsum(rng.uniform(0.5, 1.5, 30)) for id_ in range(12)])
    order = np.argsort(times)
    stamps, ids = (times[order] * SECOND).astype(int), np.repeat(np.arange(12), 30)[order]
    columns = (stamps, ids, rng.normal(size=(360, 2)), rng.uniform(0.5, 2, 360))
    everyone, model = Observations(*columns), replace(MODEL, coupling_rate=0)
    assert len(everyone.cycle_bounds) < 180
    together = estimate(everyone, rng.integers(3, size=360), kind(model), smooth=smooth)
    one = Observations(*(column[ids == 5] for column in columns))
    vars(one)["velocity_variance"] = everyone.velocity_variance
    alone = estimate(one, 0 * one.ids, kind(model), smooth=smooth)
    np.testing.assert_allclose(together.states[ids == 5], alone.states, atol=1e-6)
    np.testing.assert_allclose(together.covariances[ids == 5], alone.covariances, atol=1e-6)


def test_filtering_uses_no_later_position():
    sample = sample_groups(size=4, steps=30, missing=0.3)
    changed = replace(sample.observations, positions=sample.observations.positions.copy())
    changed.positions[80:] += 50
    vars(changed)["velocity_variance"] = sample.observations.velocity_variance
    first, second = (
        estimate(each, sample.groups, ApproximateFilter(MODEL)).states
        for each in (sample.observations, changed)
    )
    assert np.array_equal(first[:80], second[:80])


def test_smoothing_in_bounded_memory_gives_the_same(monkeypatch):
    sample = sample_groups(size=3, steps=300)
    whole = estimate(sample.observations, sample.groups, ApproximateFilter(MODEL), smooth=True)
    monkeypatch.setattr(batch_estimation, "_SMOOTHING_MEMORY", 6e5)
    parts = estimate(sample.observations, sample.groups, ApproximateFilter(MODEL), smooth=True)
    np.testing.assert_allclose(parts.states, whole.states, atol=1e-6)


def test_the_joint_baseline_shares_a_turn_with_a_hidden_member():
    sample = sample_groups(size=3, steps=40, alpha=1, q=1e-3, noise=0.1)
    hidden = (sample.observations.ids == 1) & (sample.observations.times > 30)
    positions = np.where(hidden[:, None], np.nan, sample.observations.positions)
    joint, independent = (
        estimate(
            replace(sample.observations, positions=positions), sample.groups, ExactFilter(model)
        )
        for model in (JointModel(1, 1e-3, 1), JointModel(1, 1, 0))
    )
    assert 10 * sample.squared_error(joint, hidden) < sample.squared_error(independent, hidden)
