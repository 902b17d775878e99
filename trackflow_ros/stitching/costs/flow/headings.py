"""What a floor cell knows: sums for each heading, and the steering that follows from them."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray

HEADINGS = 16
HEADING_STEP = 2 * np.pi / HEADINGS
_ANGLES = HEADING_STEP * np.arange(HEADINGS)

# The sums of one (cell, heading). Each walk counts by the cell widths it covered there.
PASSES, SPEED, SQUARED_SPEED, CURVATURE = range(4)
SUMS = 4

# The steering of one (cell, heading).
BEND = 0  # rad/m; how those who went this way turned
PULL = 1  # rad; towards the nearest heading in use, where this one is not
USUAL_SPEED = 2  # m/s, times FIRMNESS
FIRMNESS = 3  # 1 / variance of the speed
TRUST = 4  # 0 without data or in a milling crowd, 1 in a well-observed stream
CONTROLS = 5

_OFFSETS = _ANGLES[:, None] - _ANGLES
# Von Mises kernels. The wide one fades before the opposite heading, so two-way flows stay apart.
_NARROW = np.exp(10 * (np.cos(_OFFSETS) - 1))
_WIDE = np.exp(2 * (np.cos(_OFFSETS) - 1))
_BEND_KERNEL = _NARROW + 0.2 * _WIDE
_PULL_KERNEL = 1.5 * _WIDE * np.sin(_OFFSETS)
_DOUBT = 1.0  # passes of going straight that every heading starts with
_LEAST_SPEED_SPREAD = 0.15  # of the speed
# The narrow kernel's share of the wide one is 0.41 for headings spread evenly and 1 for just one.
_DISORDERLY, _ORDERLY = 0.65, 0.8
_TINY = 1e-9


def steering(sums: FloatArray) -> FloatArray:
    """(..., HEADINGS, CONTROLS) from (..., HEADINGS, SUMS). All zero where there is no data."""
    passes = sums[..., PASSES]
    around = passes @ _WIDE + _TINY
    in_use = (passes @ _NARROW) / around
    order = (passes * in_use) @ _WIDE / around
    trust = np.clip((order - _DISORDERLY) / (_ORDERLY - _DISORDERLY), 0, 1)
    trust *= around / (around + _DOUBT)
    speed = sums[..., SPEED] @ _WIDE / around
    variance = np.maximum(sums[..., SQUARED_SPEED] @ _WIDE / around - speed**2, 0)
    firmness = trust / (variance + (_LEAST_SPEED_SPREAD * speed) ** 2 + _TINY)
    bend = sums[..., CURVATURE] @ _BEND_KERNEL / (passes @ _BEND_KERNEL + _DOUBT)
    pull = (1 - in_use) ** 2 * (passes @ _PULL_KERNEL) / (around + _DOUBT)
    return np.stack([bend, pull, firmness * speed, firmness, trust], axis=-1)


def streams(sums: FloatArray) -> tuple[BoolArray, FloatArray, FloatArray]:
    """Which headings are peaks of their cell's traffic, with each heading's velocity and passes."""
    passes = sums[..., PASSES] @ _NARROW
    peaks = (passes > np.roll(passes, 1, axis=-1)) & (passes >= np.roll(passes, -1, axis=-1))
    turned = sums[..., PASSES] * np.exp(1j * _ANGLES) @ _NARROW
    velocities = np.exp(1j * np.angle(turned)) * (sums[..., SPEED] @ _NARROW) / (passes + _TINY)
    return peaks, np.stack([velocities.real, velocities.imag], axis=-1), passes
