"""Constant-velocity Kalman steps over a batch of states (x, y, vx, vy).

`dt` is in seconds: one number, or one a row. `acceleration_noise` is the spectral density of
white acceleration in m^2/s^3. No function changes its arguments.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray

__all__ = ["inverse_2x2", "noise", "predict", "transition", "update"]

_IDENTITY = np.eye(4)
_DRIFT = np.eye(4, k=2)
_CUBIC, _SQUARE, _LINEAR = np.array([[1 / 3, 0, 0, 0], [0, 0.5, 0.5, 0], [0, 0, 0, 1]]).reshape(
    3, 2, 2
)
_ADJUGATE = np.array([[0, 0, 0, 1], [0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0]], dtype=float)


class Gaussians(NamedTuple):
    """States whose uncertainty is the same along both axes, which makes comparing them cheap."""

    states: FloatArray  # (n, 4)
    spreads: FloatArray  # (n, 2, 2) covariance of one axis' position and velocity

    @classmethod
    def of(cls, states: FloatArray, covariances: FloatArray) -> "Gaussians":
        return cls(states, (covariances[:, ::2, ::2] + covariances[:, 1::2, 1::2]) / 2)

    def distances(self, other: "Gaussians") -> tuple[FloatArray, FloatArray]:
        """The squared Mahalanobis distance to `other`, and the determinant for one axis."""
        pp, pv, _, vv = (self.spreads + other.spreads).reshape(-1, 4).T
        x, y, vx, vy = (other.states - self.states).T
        determinant = pp * vv - pv * pv
        distance = vv * (x * x + y * y) - 2 * pv * (x * vx + y * vy) + pp * (vx * vx + vy * vy)
        return distance / determinant, determinant

    def fused(self, other: "Gaussians") -> "Gaussians":
        """The product with an independent belief about the same states."""
        gains = self.spreads @ inverse_2x2(self.spreads + other.spreads)
        shifts = gains @ (other.states - self.states).reshape(-1, 2, 2)
        return Gaussians(self.states + shifts.reshape(-1, 4), symmetric(gains @ other.spreads))


def transition(dt: float | FloatArray) -> FloatArray:
    """(4, 4), or (n, 4, 4) for n time steps."""
    return _IDENTITY + np.multiply.outer(dt, _DRIFT)


def noise(dt: float | FloatArray, acceleration_noise: float | FloatArray) -> FloatArray:
    """The process noise, (4, 4) or (n, 4, 4)."""
    return both_axes(axis_noise(dt, acceleration_noise))


def shaped_noise(dt: float, densities: FloatArray) -> FloatArray:
    """The process noise (n, 4, 4) under accelerations whose densities (n, 2, 2) have a shape."""
    return (axis_noise(dt, 1.0)[:, None, :, None] * densities[:, None, :, None, :]).reshape(
        -1, 4, 4
    )


def predict(
    states: FloatArray,
    covariances: FloatArray,
    dt: float | FloatArray,
    acceleration_noise: float | FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """States (n, 4) and covariances (n, 4, 4), `dt` later."""
    step = transition(dt)
    return applied(step, states), sandwich(step, covariances) + noise(dt, acceleration_noise)


def update(
    states: FloatArray, covariances: FloatArray, positions: FloatArray, noises: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Correct each row by one measured position (n, 2) of covariance `noises` (n, 2, 2)."""
    gains = covariances[:, :, :2] @ inverse_2x2(covariances[:, :2, :2] + noises)
    corrected = states + applied(gains, positions - states[:, :2])
    return corrected, symmetric(joseph(covariances, gains, noises))


def surprise(errors: FloatArray, covariances: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of errors (n, 2): the squared Mahalanobis distance, and -log density less log(2 pi)."""
    (dx, dy), (xx, xy, _, yy) = errors.T, covariances.reshape(-1, 4).T
    determinant = xx * yy - xy * xy
    squared = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
    return squared, 0.5 * (squared + np.log(determinant))


def joseph(covariances: FloatArray, gains: FloatArray, noises: FloatArray) -> FloatArray:
    """(I - KH) P (I - KH)' + K R K', which rounding cannot make negative."""
    kept = covariances - gains @ covariances[:, :2]
    return kept + (gains @ noises - kept[:, :, :2]) @ transposed(gains)


def axis_noise(dt: float | FloatArray, acceleration_noise: float | FloatArray) -> FloatArray:
    """The process noise of one axis: q [[dt^3 / 3, dt^2 / 2], [dt^2 / 2, dt]]."""
    steps = np.asarray(dt, dtype=float)[..., None, None]
    # Backwards in time, only the covariance of position and velocity changes its sign.
    unit = np.abs(steps) * (steps * (steps * _CUBIC + _SQUARE) + _LINEAR)
    return np.asarray(acceleration_noise)[..., None, None] * unit


def both_axes(matrices: FloatArray) -> FloatArray:
    """Matrices of one axis (..., d, d) for x and y interleaved (..., 2d, 2d)."""
    *batch, size, _ = matrices.shape
    if size <= 4:  # one product is several times faster than two strided copies
        flat = matrices.reshape(-1, size * size) @ _doubling(size)
        return flat.reshape(*batch, 2 * size, 2 * size)
    doubled = np.zeros((*batch, 2 * size, 2 * size))
    doubled[..., ::2, ::2] = doubled[..., 1::2, 1::2] = matrices
    return doubled


@cache
def _doubling(size: int) -> FloatArray:
    return np.kron(np.eye(size * size).reshape(-1, size, size), np.eye(2)).reshape(size * size, -1)


def inverse_2x2(matrices: FloatArray) -> FloatArray:
    """In closed form, which is several times faster than LAPACK on a batch."""
    flat = matrices.reshape(-1, 4)
    determinants = flat[:, 0] * flat[:, 3] - flat[:, 1] * flat[:, 2]
    return (flat @ _ADJUGATE / determinants[:, None]).reshape(matrices.shape)


def transposed(matrices: FloatArray) -> FloatArray:
    """A copy, because NumPy multiplies a batch of transposed views four times slower."""
    return matrices.swapaxes(-1, -2).copy()


def applied(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def sandwich(outer: FloatArray, inner: FloatArray) -> FloatArray:
    return outer @ inner @ transposed(outer)


def symmetric(matrices: FloatArray) -> FloatArray:
    return 0.5 * (matrices + transposed(matrices))
