"""A fragment's first and latest state as one joint Gaussian.

Filtering the pair forward gives the backward-filtered start state without keeping or replaying the
measurements, and lets a predecessor's prediction sharpen the end state in closed form. The order
is (start position, start velocity, position, velocity), in the notation of `motion`.
"""

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray
from trackflow_ros.stitching.motion import Belief


def begin(
    measured: ComplexArray, variances: FloatArray, speed: float
) -> tuple[ComplexArray, FloatArray]:
    """Means and covariances after one measurement; the velocity's spread is `speed`."""
    means = measured[:, None] * np.array([1, 0, 1, 0])
    covariances = np.zeros((len(measured), 4, 4))
    covariances[:, ::2, ::2] = variances[:, None, None]
    covariances[:, 1::2, 1::2] = speed**2
    return means, covariances


def extend(
    means: ComplexArray,
    covariances: FloatArray,
    dt: FloatArray,
    noise: float,
    measured: ComplexArray,
    variances: FloatArray,
) -> None:
    """Move the latest state on by `dt` and update it, in place."""
    step = dt[:, None]
    means[:, 2] += dt * means[:, 3]
    covariances[:, 2] += step * covariances[:, 3]
    covariances[:, :, 2] += step * covariances[:, :, 3]
    covariances[:, 2:, 2:] += (noise * step ** (3, 2, 2, 1) / (3, 2, 2, 1)).reshape(-1, 2, 2)
    shared = covariances[:, 2]
    gains = shared / (shared[:, 2] + variances)[:, None]
    means += gains * (measured - means[:, 2])[:, None]
    covariances -= gains[:, :, None] * shared[:, None, :]


def start_of(means: ComplexArray, covariances: FloatArray) -> Belief:
    return Belief(
        means[:, 0], means[:, 1], covariances[:, 0, 0], covariances[:, 0, 1], covariances[:, 1, 1]
    )


def end_of(means: ComplexArray, covariances: FloatArray) -> Belief:
    return start_of(means[:, 2:], covariances[:, 2:, 2:])


def end_given(means: ComplexArray, covariances: FloatArray, prior: Belief) -> Belief:
    """The latest state, given an independent belief about the start."""
    total = covariances[:, :2, :2] + np.array(prior[2:]).T[:, [0, 1, 1, 2]].reshape(-1, 2, 2)
    gains = covariances[:, 2:, :2] @ np.linalg.inv(total)
    innovations = np.array(prior[:2]).T - means[:, :2]
    return start_of(
        means[:, 2:] + (gains * innovations[:, None, :]).sum(axis=2),
        covariances[:, 2:, 2:] - gains @ covariances[:, :2, 2:],
    )
