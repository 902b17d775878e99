"""A fragment's first and latest state as one joint Gaussian.

Filtering the pair forward gives the backward-filtered start state without keeping or replaying the
measurements, and lets a belief about either state sharpen the other in closed form. The order is
(start position, start velocity, position, velocity), in the notation of `motion`.
"""

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray
from trackflow_ros.stitching.motion import UNKNOWN, Belief

_POWERS = np.array([[3, 2], [2, 1]])
_REVERSED = np.array([2, 3, 0, 1])


def begin(means: ComplexArray, covariances: FloatArray, near: ComplexArray, speed: float) -> None:
    """Set zeroed spans, in place, to what is known before the first measurement."""
    means[:, ::2] = near[:, None]
    covariances[:, ::2, ::2] = UNKNOWN
    covariances[:, 1::2, 1::2] = speed**2


def extend(
    means: ComplexArray,
    covariances: FloatArray,
    dt: FloatArray,
    noise: FloatArray,
    measured: ComplexArray,
    variances: FloatArray,
) -> None:
    """Move the latest state on by `dt` and update it, in place."""
    step = dt[:, None]
    means[:, 2] += dt * means[:, 3]
    covariances[:, 2] += step * covariances[:, 3]
    covariances[:, :, 2] += step * covariances[:, :, 3]
    covariances[:, 2:, 2:] += noise[:, None, None] / _POWERS * step[:, None] ** _POWERS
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


def end_given(means: ComplexArray, covariances: FloatArray, start: Belief) -> Belief:
    """The latest state, given an independent belief about the start."""
    pp, pv = covariances[:, 0, 0] + start.pp, covariances[:, 0, 1] + start.pv
    vv = covariances[:, 1, 1] + start.vv
    precision = (np.array([vv, -pv, -pv, pp]) / (pp * vv - pv * pv)).T.reshape(-1, 2, 2)
    gains = covariances[:, 2:, :2] @ precision
    return start_of(
        means[:, 2:]
        + gains[:, :, 0] * (start.position - means[:, 0])[:, None]
        + gains[:, :, 1] * (start.velocity - means[:, 1])[:, None],
        covariances[:, 2:, 2:] - gains @ covariances[:, :2, 2:],
    )


def start_given(means: ComplexArray, covariances: FloatArray, end: Belief) -> Belief:
    """The start state, given an independent belief about the latest one."""
    return end_given(means[:, _REVERSED], covariances[:, _REVERSED[:, None], _REVERSED], end)
