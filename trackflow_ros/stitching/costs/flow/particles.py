"""Where an object that vanished may be later: particles that the flow field steers."""

from functools import lru_cache

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.filtering import kalman
from trackflow_ros.stitching.costs.flow import headings
from trackflow_ros.stitching.costs.flow.cells import Cells, cell_keys

STEP = 0.4  # s
_PARTICLES = 64
_KERNEL_SHARE = 0.5  # of the cloud's covariance goes into each particle's kernel
_KERNEL_FLOOR = 0.05  # of the kinematic covariance, so that a narrow cloud is never sure
_MOST_BELIEF = 0.8  # some people ignore the flow
_JITTER = 1e-9 * np.eye(4)


def scatter(
    cells: Cells,
    cell_size: float,
    states: FloatArray,
    covariances: FloatArray,
    steps: int,
    acceleration_noise: float,
    seed: int,
) -> tuple[FloatArray, FloatArray]:
    """Clouds (steps + 1, n, particles, 4), and how far to believe each one (steps + 1, n).

    Positions and velocities are complex numbers here, so that a turn is a product.
    """
    draws = np.concatenate([_draws(seed, 0), _draws(seed, 1)], axis=1)
    values, vectors = np.linalg.eigh(covariances)
    roots = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    clouds = np.empty((steps + 1, len(states), _PARTICLES, 4))
    clouds[0] = states[:, None] + draws @ roots
    positions, velocities = np.moveaxis(clouds.view(complex), -1, 0)
    trusts = np.zeros((steps + 1, len(states)))
    shake = np.sqrt(acceleration_noise * STEP)
    relaxation = acceleration_noise * STEP / 2  # keeps the spread of speeds at the cell's own
    for step in range(steps):
        position, velocity = positions[step], velocities[step]
        heading, speed = np.angle(velocity), np.abs(velocity)
        midway = (position + velocity * (STEP / 2)) / cell_size
        controls = _controls(cells, cells.rows(cell_keys(midway.real, midway.imag)), heading)
        distance = speed * STEP
        heading += controls[headings.BEND] * distance
        heading += controls[headings.PULL] * np.minimum(distance / cell_size, 1)
        speed += relaxation * controls[headings.USUAL_SPEED]
        speed /= 1 + relaxation * controls[headings.FIRMNESS]
        kicks = _draws(seed, step + 2).view(complex)[:, 0]
        velocities[step + 1] = speed * np.exp(1j * heading) + shake * kicks
        positions[step + 1] = position + (velocity + velocities[step + 1]) * (STEP / 2)
        trusts[step + 1] = controls[headings.TRUST].sum(axis=1)
    mean_trusts = trusts.cumsum(axis=0) / (_PARTICLES * np.arange(steps + 1).clip(1)[:, None])
    return clouds, _MOST_BELIEF * np.minimum(2 * mean_trusts, 1)


def cloud_log_density(
    clouds: FloatArray, kinematic: FloatArray, states: FloatArray, covariances: FloatArray
) -> FloatArray:
    """The kernel estimate of each cloud (p, particles, 4) at an uncertain state."""
    means = np.full(_PARTICLES, 1 / _PARTICLES) @ clouds
    spread = clouds - means[:, None]
    kernels = kalman.transposed(spread) @ spread * (_KERNEL_SHARE / _PARTICLES)
    kernels += _KERNEL_FLOOR * kinematic + covariances
    # Drawing the particles in leaves the mixture with the cloud's own covariance.
    offsets = (states - means)[:, None] - np.sqrt(1 - _KERNEL_SHARE) * spread
    logs = gaussian_log_density(offsets, kernels)
    peaks = logs.max(axis=1)
    return peaks + np.log(np.exp(logs - peaks[:, None]).mean(axis=1))


def gaussian_log_density(offsets: FloatArray, covariances: FloatArray) -> FloatArray:
    """(p, k) from offsets (p, k, 4) and covariances (p, 4, 4)."""
    covariances = covariances + _JITTER
    squares = np.einsum("pki,pki->pk", offsets @ np.linalg.inv(covariances), offsets)
    return -0.5 * (squares + np.linalg.slogdet(2 * np.pi * covariances)[1][:, None])


def _controls(cells: Cells, rows: IntArray, heading: FloatArray) -> FloatArray:
    """(CONTROLS, ...), interpolated between the two nearest headings."""
    table = cells.steering.reshape(-1, headings.CONTROLS)
    place = heading / headings.HEADING_STEP
    lower = np.floor(place)
    below, above = (
        table.take(rows * headings.HEADINGS + (lower.astype(int) + up) % headings.HEADINGS, axis=0)
        for up in (0, 1)
    )
    return (below + (above - below) * (place - lower)[..., None]).transpose(2, 0, 1)


@lru_cache(maxsize=256)
def _draws(seed: int, index: int) -> FloatArray:
    """(particles, 2) normal numbers of mean exactly 0 and variance exactly 1.

    All ends share them, so that a pair's cost does not depend on what else is in the batch.
    """
    half = np.random.default_rng([seed, index]).standard_normal((_PARTICLES // 2, 2))
    half /= np.sqrt((half**2).mean(axis=0))
    return np.concatenate([half, -half])
