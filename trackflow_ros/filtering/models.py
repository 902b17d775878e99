"""How the members of a group move. Matrices here are for one axis; both axes move alike.

A stacked state of M members is (p_1, v_1, ..., p_M, v_M, y), with y the group's velocity.
"""

import math
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.filtering.kalman import axis_noise, transposed

# Alpha 1 is an infinite rate, and infinity times a zero time step is undefined.
_LARGEST_ALPHA = 1 - 1e-15
# The Cholesky factor of the process noise for unit time and density, and its powers of time.
_UNIT_NOISE_ROOT = np.linalg.cholesky(axis_noise(1.0, 1.0))
_ROOT_POWERS = np.array([[1.5], [0.5]])


@dataclass(frozen=True)
class GroupModel:
    """ClustKFM. Over a step dt, with alpha = 1 - exp(-coupling_rate dt):

        y' = y + w                          w ~ N(0, group_noise dt)
        u  = alpha y' + (1 - alpha) v
        (p', v') = (p + u dt, u) + e        e: white acceleration of density member_noise

    An object in no group has alpha 0 and the density `lone_noise`. Densities are in m^2/s^3.
    """

    lone_noise: float
    member_noise: float
    group_noise: float
    coupling_rate: float  # 1/s

    @staticmethod
    def rate_for(alpha: float, dt: float) -> float:
        """The coupling rate that gives `alpha` over a step of `dt`."""
        return -math.log1p(-min(alpha, _LARGEST_ALPHA)) / dt

    def alpha(self, dt: float | FloatArray) -> FloatArray:
        return np.asarray(-np.expm1(-self.coupling_rate * dt))

    def stacked(
        self, dt: float | FloatArray, member_dts: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Transition and noise of b stacked groups whose members advance by `member_dts` (b, M)."""
        step, noise = _uncoupled(member_dts, self.member_noise)
        alphas = self.alpha(member_dts)
        step[:, :-1, 1::2] *= 1 - alphas[:, None, :]
        step[:, :-1:2, -1] = alphas * member_dts
        step[:, 1::2, -1] = alphas
        pushed = step[:, :, -1]
        variance = self.group_noise * np.reshape(dt, (-1, 1, 1))
        return step, noise + variance * pushed[:, :, None] * pushed[:, None, :]


@dataclass(frozen=True)
class JointModel:
    """The paper's joint baseline: constant velocity, with accelerations partly shared.

    Each member has white acceleration of its own (`member_noise`) plus the group's
    (`group_noise`). The stacked state's y is carried along unused.
    """

    lone_noise: float
    member_noise: float
    group_noise: float

    def stacked(
        self, dt: float | FloatArray, member_dts: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """As `GroupModel.stacked`."""
        step, noise = _uncoupled(member_dts, self.member_noise)
        roots = member_dts[:, :, None, None] ** _ROOT_POWERS * _UNIT_NOISE_ROOT
        roots = roots.reshape(len(roots), -1, 2)
        noise[:, :-1, :-1] += self.group_noise * roots @ transposed(roots)
        return step, noise


def _uncoupled(member_dts: FloatArray, density: float) -> tuple[FloatArray, FloatArray]:
    groups, members = member_dts.shape
    size = 2 * members + 1
    positions = np.arange(0, size - 1, 2)
    step = np.tile(np.eye(size), (groups, 1, 1))
    step[:, positions, positions + 1] = member_dts
    own = positions[:, None] + np.arange(2)
    noise = np.zeros_like(step)
    noise[:, own[:, :, None], own[:, None, :]] = axis_noise(member_dts, density)
    return step, noise
