"""The generative process of ClustKFM, written apart from the filters that it tests."""

from typing import NamedTuple

import numpy as np
from filterpy.common import Q_continuous_white_noise

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.filtering import Observations


class Sample(NamedTuple):
    observations: Observations
    groups: np.ndarray
    truth: np.ndarray

    def squared_error(self, estimates, rows=slice(None)):
        return np.mean(np.sum((estimates.states[rows, :2] - self.truth[rows]) ** 2, axis=1))


def sample_groups(
    *, groups=1, size=10, steps=100, alpha=0.5, q=1.0, w=1.0, noise=1.0, missing=0.0, seed=0
):
    """One step a second. Rows go by step, then group, then member."""
    rng = np.random.default_rng(seed)
    shared = rng.normal(0, 3 * w**0.5, (groups, 1, 2))
    velocities = np.repeat(shared, size, axis=1)
    positions = noise * (rng.normal(0, 100, (groups, 1, 2)) + rng.normal(0, 5, (groups, size, 2)))
    kicks = rng.multivariate_normal(
        [0, 0], Q_continuous_white_noise(2, 1, q), (steps, groups, size, 2), method="cholesky"
    )
    path = []
    for kick in kicks:
        shared = shared + rng.normal(0, w**0.5, shared.shape)
        mixed = alpha * shared + (1 - alpha) * velocities
        positions, velocities = positions + mixed + kick[..., 0], mixed + kick[..., 1]
        path.append(positions)
    truth = np.reshape(path, (-1, 2))
    ids = np.tile(np.arange(groups * size), steps)
    stamps = np.repeat(np.arange(steps) * SECOND, groups * size)
    measured = truth + rng.normal(0, noise, truth.shape)
    measured[(rng.random(len(ids)) < missing) & (stamps > 0)] = np.nan
    observations = Observations(stamps, ids + 1, measured, np.full(len(ids), float(noise)))
    return Sample(observations, ids // size + 1, truth)


def worst_covariances(live, steps):
    """The largest asymmetry and least eigenvalue in a group of five, over a long and wild run.

    Steps are from 1 ms to 10 s, noises from 1 mm to 10 m, and one member is never seen.
    """
    rng = np.random.default_rng(0)
    live.add(np.zeros((5, 4)), np.tile(np.eye(4), (5, 1, 1)))
    live.regroup(np.ones(5, dtype=int))
    asymmetry, least = 0.0, np.inf
    for _ in range(steps):
        rows = rng.permutation(4)[: rng.integers(1, 5)]
        variances = 10 ** rng.uniform(-6, 2, (len(rows), 1, 2))
        live.predict(10 ** rng.uniform(-3, 1))
        live.update(rows, rng.normal(size=(len(rows), 2)), variances * np.eye(2))
        whole = live.blocks[-1].covariances
        asymmetry = max(asymmetry, np.abs(whole - whole.swapaxes(1, 2)).max())
        least = min(least, np.linalg.eigvalsh(whole).min())
    return asymmetry, least
