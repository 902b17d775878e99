from dataclasses import replace

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter
from scipy.linalg import block_diag

from test.support.gaussians import random_covariances
from test.support.groups import worst_covariances
from trackflow_ros.filtering import ApproximateFilter, ExactFilter, GroupModel, kalman

MODEL = GroupModel(lone_noise=0.3, member_noise=0.1, group_noise=0.4, coupling_rate=2.0)
both_filters = pytest.mark.parametrize("kind", [ApproximateFilter, ExactFilter])


def started(kind, group_ids, model=MODEL):
    live = kind(model)
    live.add(np.zeros((len(group_ids), 4)), np.tile(np.eye(4), (len(group_ids), 1, 1)))
    live.regroup(np.array(group_ids))
    return live


def random_cycles(rng, count, cycles):
    """Uneven steps, missing observations, and a noise for each observation."""
    for _ in range(cycles):
        rows = rng.permutation(np.flatnonzero(rng.random(count) < 0.7))
        positions = rng.normal(size=(len(rows), 2))
        yield rng.uniform(0, 0.5), rows, positions, random_covariances(rng, len(rows), 2)


def stacked_motion(members, dt):
    """The paper's model, written out for filterpy: first y moves, then the members."""
    alpha, size = 1 - np.exp(-MODEL.coupling_rate * dt), 4 * members + 2
    mix = np.eye(size)
    for velocity in range(2, size - 2, 4):
        mix[velocity : velocity + 2, velocity : velocity + 2] *= 1 - alpha
        mix[velocity : velocity + 2, -2:] = alpha * np.eye(2)
    step = block_diag(*[np.eye(4) + dt * np.eye(4, k=2)] * members, np.eye(2)) @ mix
    own = Q_continuous_white_noise(2, dt, MODEL.member_noise, block_size=2, order_by_dim=False)
    wander = MODEL.group_noise * dt * step[:, -2:] @ step[:, -2:].T
    return step, block_diag(*[own] * members, np.zeros((2, 2))) + wander


def test_exact_inference_equals_filterpy_on_the_stacked_state():
    live, oracle = started(ExactFilter, [7] * 4), KalmanFilter(18, 2)
    for dt, rows, positions, noises in random_cycles(np.random.default_rng(1), 4, 100):
        live.predict(dt)
        live.update(rows, positions, noises)
        step, noise = stacked_motion(4, dt)
        oracle.predict(F=step, Q=noise)
        for row, position, noise in zip(rows, positions, noises, strict=True):
            oracle.update(position[:, None], noise, np.eye(2, 18, k=4 * row))
        np.testing.assert_allclose(live.states.ravel(), oracle.x[:16, 0], rtol=0, atol=1e-9)
        np.testing.assert_allclose(live.blocks[1].covariances[0], oracle.P, rtol=0, atol=1e-9)


@both_filters
def test_alpha_zero_equals_independent_filters(kind):
    live = started(kind, [1, 0, 1, 2, 2, 1], replace(MODEL, coupling_rate=0, member_noise=0.3))
    states, covariances = live.states, live.covariances
    for dt, rows, positions, noises in random_cycles(np.random.default_rng(2), 6, 50):
        live.predict(dt)
        live.update(rows, positions, noises)
        states, covariances = kalman.predict(states, covariances, dt, 0.3)
        states[rows], covariances[rows] = kalman.update(
            states[rows], covariances[rows], positions, noises
        )
    np.testing.assert_allclose(live.states, states, rtol=0, atol=1e-9)
    np.testing.assert_allclose(live.covariances, covariances, rtol=0, atol=1e-9)


@both_filters
def test_a_hidden_member_turns_with_its_group_and_a_stranger_does_not(kind):
    live, position = started(kind, [1, 1, 0]), np.zeros(2)
    for cycle in range(60):
        position = position + ([0.1, 0] if cycle < 35 else [0, 0.1])
        rows = np.arange(3 if cycle < 35 else 1)
        live.predict(0.1)
        live.update(
            rows, np.tile(position, (len(rows), 1)), 0.005 * np.tile(np.eye(2), (len(rows), 1, 1))
        )
    errors = np.linalg.norm(live.states[:, :2] - position, axis=1)
    assert errors[1] < 0.6
    assert errors[2] > 3


def test_both_filters_stay_close_while_rows_and_groups_come_and_go():
    rng = np.random.default_rng(3)
    filters = [ApproximateFilter(MODEL), ExactFilter(MODEL)]
    groups = np.zeros(0, dtype=int)
    for _ in range(150):
        kept, born = rng.random(len(groups)) > 0.05, rng.integers(2)
        groups = np.concatenate([groups[kept], np.zeros(born, dtype=int)])
        groups = np.where(rng.random(len(groups)) < 0.1, rng.integers(4, size=len(groups)), groups)
        dt, rows, positions, noises = next(random_cycles(rng, len(groups), 1))
        for live in filters:
            live.keep(kept)
            live.add(np.zeros((born, 4)), np.tile(np.eye(4), (born, 1, 1)))
            live.regroup(groups)
            live.predict(dt)
            live.update(rows, positions, noises)
        np.testing.assert_allclose(filters[0].states, filters[1].states, atol=0.15)
        np.testing.assert_allclose(filters[0].covariances, filters[1].covariances, atol=0.1)


def test_a_group_among_many_is_filtered_as_if_it_were_the_only_one():
    many, one = (
        started(ApproximateFilter, np.arange(120) // 2 + 1),
        started(ApproximateFilter, [1, 1]),
    )
    for dt, rows, positions, noises in random_cycles(np.random.default_rng(4), 120, 30):
        for live, own in ((many, rows >= 0), (one, rows < 2)):
            live.predict(dt)
            live.update(rows[own], positions[own], noises[own])
    np.testing.assert_allclose(many.states[:2], one.states, atol=1e-9)
    np.testing.assert_allclose(many.covariances[:2], one.covariances, atol=1e-9)


@both_filters
def test_arrays_handed_out_earlier_are_not_changed(kind):
    live = started(kind, [1, 1, 0])
    held = [live.states, live.covariances]
    copies = [each.copy() for each in held]
    live.regroup(np.array([0, 2, 2]))
    live.update(np.array([1]), np.ones((1, 2)), np.eye(2)[None])
    live.predict(1.0)
    assert all(np.array_equal(*pair) for pair in zip(held, copies, strict=True))


@both_filters
def test_covariances_stay_symmetric_and_positive_over_wild_steps_and_noises(kind):
    asymmetry, least_eigenvalue = worst_covariances(kind(MODEL), steps=1500)
    assert asymmetry == 0
    assert least_eigenvalue > 0
