"""Exact inference on episodes: the likelihood, and EM's expectation step.

Noise is the same on both axes, so the axes share one covariance and stand as two columns of means.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.filtering.episodes import Episodes
from trackflow_ros.filtering.kalman import sandwich, symmetric, transposed
from trackflow_ros.filtering.models import GroupModel, JointModel


class Moments(NamedTuple):
    """Expected products given all observations, averaged over the two axes."""

    dts: FloatArray  # (k,) each step that a member took
    products: FloatArray  # (k, 3, 3) of (p' - p - v dt, v' - v, y' - v) over those steps
    wander: float  # the mean of (y' - y)^2 / dt


class _Pass(NamedTuple):
    log_likelihood: float
    misfits: FloatArray
    steps: FloatArray
    predicted: Sequence[tuple[FloatArray, FloatArray]]
    filtered: Sequence[tuple[FloatArray, FloatArray]]


def log_likelihood(episodes: Episodes, model: GroupModel | JointModel) -> float:
    """Up to a constant."""
    return _forward(episodes, model).log_likelihood


def misfits(episodes: Episodes, model: GroupModel) -> FloatArray:
    """By how many standard deviations each episode's squared innovations exceed the expected."""
    return _forward(episodes, model).misfits


def expected_moments(episodes: Episodes, model: GroupModel) -> Moments:
    _, _, steps, predicted, filtered = _forward(episodes, model)
    count, groups, members = episodes.member_dts.shape
    size = 2 * members + 1
    # Each member's (p, v, y, p', v', y') in the stacked state before and after a step.
    own = np.column_stack([np.arange(size - 1).reshape(-1, 2), np.full(members, size - 1)])
    own = np.hstack([own, size + own])
    means = np.zeros((count, groups, members, 6, 2))
    covariances = np.zeros((count, groups, members, 6, 6))
    later_mean, later = filtered[-1]
    for step in range(count - 1, 0, -1):
        (mean, covariance), (prior_mean, prior) = filtered[step - 1], predicted[step]
        gain = transposed(np.linalg.solve(prior, steps[step] @ covariance))
        mean = mean + gain @ (later_mean - prior_mean)
        covariance, cross = covariance + sandwich(gain, later - prior), gain @ later
        both = np.block([[covariance, cross], [transposed(cross), later]])
        means[step] = np.concatenate([mean, later_mean], axis=1)[:, own]
        covariances[step] = both[:, own[:, :, None], own[:, None, :]]
        later_mean, later = mean, covariance

    changes = np.zeros((count, groups, members, 4, 6))
    changes[:] = [
        [-1, 0, 0, 1, 0, 0],
        [0, -1, 0, 0, 1, 0],
        [0, -1, 0, 0, 0, 1],
        [0, 0, -1, 0, 0, 1],
    ]
    changes[..., 0, 1] = -episodes.member_dts
    expected = changes @ means
    products = sandwich(changes, covariances) + expected @ transposed(expected) / 2
    moved, passed = episodes.member_dts > 0, episodes.dts > 0
    wander = np.mean(products[:, :, 0, 3, 3][passed] / episodes.dts[passed])
    return Moments(episodes.member_dts[moved], products[moved][:, :3, :3], float(wander))


def _first_covariance(episodes: Episodes, model: GroupModel | JointModel) -> FloatArray:
    """The group's velocity is unknown, and members start as close to it as they usually are.

    Were they unknown one by one, strong coupling would get the credit for their being alike.
    """
    groups, members = episodes.first_variances.shape
    precision = 1 / episodes.velocity_variance
    if isinstance(model, GroupModel):
        forgotten = model.alpha(2 * episodes.interval)
        precision += float(forgotten) / (model.member_noise * episodes.interval)
    variances = np.zeros((groups, 2 * members + 1))
    variances[:, :-1:2], variances[:, 1::2] = episodes.first_variances, 1 / precision
    is_velocity = np.append(np.tile([0, 1], members), 1)
    common = episodes.velocity_variance * np.outer(is_velocity, is_velocity)
    return variances[:, :, None] * np.eye(len(is_velocity)) + common


def _forward(episodes: Episodes, model: GroupModel | JointModel) -> _Pass:
    count, groups, members = episodes.member_dts.shape
    size, places = 2 * members + 1, slice(0, -1, 2)
    steps, noises = (
        each.reshape(count, groups, size, size)
        for each in model.stacked(episodes.dts.ravel(), episodes.member_dts.reshape(-1, members))
    )
    seen = np.isfinite(episodes.variances)
    # An unseen member has a zero row in the measurement matrix, and unit noise.
    picks = seen[..., None] * np.eye(size)[places]
    measurement_noises = np.where(seen, episodes.variances, 1)[..., None] * np.eye(members)
    mean, covariance = np.zeros((groups, size, 2)), _first_covariance(episodes, model)
    predicted, filtered, volume, squares = [], [], 0.0, np.zeros(groups)
    for step, noise, pick, positions, measurement_noise in zip(
        steps, noises, picks, episodes.positions, measurement_noises, strict=True
    ):
        mean, covariance = step @ mean, sandwich(step, covariance) + noise
        predicted.append((mean, covariance))
        cross, innovations = pick @ covariance, positions - pick @ mean
        spread = cross @ transposed(pick) + measurement_noise
        weights = np.linalg.inv(spread)
        volume += np.linalg.slogdet(spread)[1].sum()
        squares += np.sum(innovations * (weights @ innovations), axis=(1, 2)) / 2
        gain = transposed(cross) @ weights
        mean = mean + gain @ innovations
        kept = sandwich(np.eye(size) - gain @ pick, covariance)
        covariance = symmetric(kept + sandwich(gain, measurement_noise))
        filtered.append((mean, covariance))
    sightings = seen.sum(axis=(0, 2))
    excess = (squares - sightings) / np.sqrt(sightings)
    return _Pass(-volume - squares.sum(), excess, steps, predicted, filtered)
