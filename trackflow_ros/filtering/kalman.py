"""The constant-velocity Kalman step, on states (x, y, vx, vy).

The model is continuous white acceleration (Bar-Shalom, Li and Kirubarajan, "Estimation with
Applications to Tracking and Navigation", chapter 6). `dt` is in seconds, and a density of
acceleration in m^2/s^3. `predict` and `update` take batches and change no argument; the compiled
functions, on which they and every other filter here are built, work on one state in place.
"""

from functools import cache
from math import log
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.matrices import inverse
from trackflow_ros.numerics.record_arrays import Records, plain, record

__all__ = ["inverse_2x2", "noise", "predict", "transition", "update"]

# A state whose uncertainty is the same along both axes, which makes comparing two cheap. `pp`, `pv`
# and `vv` are the covariance of one axis' position and velocity.
GAUSSIAN = record(x=float, y=float, vx=float, vy=float, pp=float, pv=float, vv=float)
Gaussian = Any  # one such record

_FIELDS = GAUSSIAN.itemsize // 8
_IDENTITY = np.eye(4)
_DRIFT = np.eye(4, k=2)
_ADJUGATE = np.array([[0, 0, 0, 1], [0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0]], dtype=float)


def predict(
    states: FloatArray,
    covariances: FloatArray,
    dt: float | FloatArray,
    acceleration_noise: float | FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """States (n, 4) and covariances (n, 4, 4), `dt` later. `dt` and the noise may be one a row."""
    states, covariances, motions = plain(states), plain(covariances), np.empty((len(states), 2))
    motions[:, 0], motions[:, 1] = dt, acceleration_noise
    _predict_each(states, covariances, motions)
    return states, covariances


def update(
    states: FloatArray, covariances: FloatArray, positions: FloatArray, noises: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Correct each row by one measured position (n, 2) of covariance `noises` (n, 2, 2)."""
    states, covariances = plain(states), plain(covariances)
    noises = plain(np.broadcast_to(noises, (len(states), 2, 2)))
    _update_each(states, covariances, plain(positions), noises, np.empty((4, 2)))
    return states, covariances


@compiled
def _predict_each(states: FloatArray, covariances: FloatArray, motions: FloatArray) -> None:
    for row in range(len(states)):
        density = motions[row, 1]
        predict_one(states[row], covariances[row], motions[row, 0], density, 0.0, density)


@compiled
def _update_each(
    states: FloatArray,
    covariances: FloatArray,
    positions: FloatArray,
    noises: FloatArray,
    gain: FloatArray,
) -> None:
    for row in range(len(states)):
        x, y, noise = positions[row, 0], positions[row, 1], noises[row]
        update_one(states[row], covariances[row], x, y, noise[0, 0], noise[0, 1], noise[1, 1], gain)


def _white_acceleration(dt: Any, density: Any) -> tuple[Any, Any, Any]:
    """What one axis' pp, pv and vv gain. Backwards in time, only the second changes its sign."""
    variance = abs(dt) * density
    return variance * dt * dt / 3, variance * dt / 2, variance


white_acceleration = compiled(_white_acceleration)


@compiled
def _moved(
    pp: float, pv: float, vp: float, vv: float, dt: float, density: float
) -> tuple[float, float, float, float]:
    """F P F' + Q, for the covariance of one axis with another or with itself."""
    qpp, qpv, qvv = white_acceleration(dt, density)
    return pp + dt * (pv + vp + dt * vv) + qpp, pv + dt * vv + qpv, vp + dt * vv + qpv, vv + qvv


@compiled
def predict_one(
    state: FloatArray, covariance: FloatArray, dt: float, xx: float, xy: float, yy: float
) -> None:
    """Move a state on, under accelerations whose density is the matrix (xx, xy, yy)."""
    p = covariance
    for i in range(2):
        state[i] += dt * state[i + 2]
        for j in range(2):
            density = xy if i != j else yy if i else xx
            p[i, j], p[i, j + 2], p[i + 2, j], p[i + 2, j + 2] = _moved(
                p[i, j], p[i, j + 2], p[i + 2, j], p[i + 2, j + 2], dt, density
            )


@compiled
def surprise(dx: float, dy: float, xx: float, xy: float, yy: float) -> tuple[float, float]:
    """Of an error: the squared Mahalanobis distance, and -log density less log(2 pi)."""
    determinant = xx * yy - xy * xy
    squared = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
    return squared, 0.5 * (squared + log(determinant))


@compiled
def update_one(
    state: FloatArray,
    covariance: FloatArray,
    x: float,
    y: float,
    xx: float,
    xy: float,
    yy: float,
    gain: FloatArray,
) -> None:
    """Correct a state by a position of covariance (xx, xy, yy), and write the `gain` (4, 2).

    Joseph's form, (I - KH) P (I - KH)' + K R K', which rounding cannot make negative.
    """
    p, dx, dy = covariance, x - state[0], y - state[1]
    wxx, wxy, wyy = inverse(p[0, 0] + xx, p[0, 1] + xy, p[1, 1] + yy)
    for i in range(4):
        gain[i, 0], gain[i, 1] = p[i, 0] * wxx + p[i, 1] * wxy, p[i, 0] * wxy + p[i, 1] * wyy
        state[i] += gain[i, 0] * dx + gain[i, 1] * dy
    for j in range(4):
        with_x, with_y = p[0, j], p[1, j]
        for i in range(4):
            p[i, j] -= gain[i, 0] * with_x + gain[i, 1] * with_y
    for i in range(4):
        with_x = gain[i, 0] * xx + gain[i, 1] * xy - p[i, 0]
        with_y = gain[i, 0] * xy + gain[i, 1] * yy - p[i, 1]
        for j in range(4):
            p[i, j] += with_x * gain[j, 0] + with_y * gain[j, 1]
        for j in range(i):
            p[i, j] = p[j, i] = (p[i, j] + p[j, i]) / 2


@compiled
def coast(belief: Gaussian, dt: float, density: float) -> None:
    """`predict_one` for a `GAUSSIAN`."""
    belief.x, belief.y = belief.x + dt * belief.vx, belief.y + dt * belief.vy
    belief.pp, belief.pv, _, belief.vv = _moved(
        belief.pp, belief.pv, belief.pv, belief.vv, dt, density
    )


@compiled
def separation(one: Gaussian, other: Gaussian) -> tuple[float, float]:
    """The squared Mahalanobis distance between two beliefs, and the determinant for one axis."""
    pp, pv, vv = one.pp + other.pp, one.pv + other.pv, one.vv + other.vv
    x, y, vx, vy = other.x - one.x, other.y - one.y, other.vx - one.vx, other.vy - one.vy
    determinant = pp * vv - pv * pv
    squared = vv * (x * x + y * y) - 2 * pv * (x * vx + y * vy) + pp * (vx * vx + vy * vy)
    return squared / determinant, determinant


@compiled
def fuse(belief: Gaussian, other: Gaussian) -> None:
    """Multiply by an independent belief about the same state."""
    wpp, wpv, wvv = inverse(belief.pp + other.pp, belief.pv + other.pv, belief.vv + other.vv)
    pp, pv = belief.pp * wpp + belief.pv * wpv, belief.pp * wpv + belief.pv * wvv  # the gain
    vp, vv = belief.pv * wpp + belief.vv * wpv, belief.pv * wpv + belief.vv * wvv
    x, vx = other.x - belief.x, other.vx - belief.vx
    y, vy = other.y - belief.y, other.vy - belief.vy
    belief.x, belief.vx = belief.x + pp * x + pv * vx, belief.vx + vp * x + vv * vx
    belief.y, belief.vy = belief.y + pp * y + pv * vy, belief.vy + vp * y + vv * vy
    belief.pp, belief.pv = pp * other.pp + pv * other.pv, pp * other.pv + pv * other.vv
    belief.vv = vp * other.pv + vv * other.vv


def states_of(beliefs: Records) -> FloatArray:
    """(n, 4), a copy."""
    return beliefs.view(float).reshape(-1, _FIELDS)[:, :4].copy()


def covariances_of(beliefs: Records) -> FloatArray:
    """(n, 4, 4)."""
    entries = beliefs.view(float).reshape(-1, _FIELDS).take((4, 5, 5, 6), axis=1)
    return both_axes(entries.reshape(-1, 2, 2))


def transition(dt: float | FloatArray) -> FloatArray:
    """(4, 4), or (n, 4, 4) for n time steps."""
    return _IDENTITY + np.multiply.outer(dt, _DRIFT)


def noise(dt: float | FloatArray, acceleration_noise: float | FloatArray) -> FloatArray:
    """The process noise, (4, 4) or (n, 4, 4)."""
    return both_axes(axis_noise(dt, acceleration_noise))


def axis_noise(dt: float | FloatArray, acceleration_noise: float | FloatArray) -> FloatArray:
    """The process noise of one axis, (2, 2) or (..., 2, 2)."""
    pp, pv, vv = _white_acceleration(np.asarray(dt, dtype=float), acceleration_noise)
    return np.stack([pp, pv, pv, vv], axis=-1).reshape(*np.shape(vv), 2, 2)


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
