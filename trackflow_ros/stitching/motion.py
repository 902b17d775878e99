"""Constant-velocity Gaussians whose noise is the same along both axes.

Both axes then share one 2x2 covariance, and a vector is a complex number x + iy, so every step is
a few elementwise operations on arrays of any shape.
"""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, IntArray

UNKNOWN = 1e6  # the variance of something not yet measured


class Belief(NamedTuple):
    position: ComplexArray
    velocity: ComplexArray
    pp: FloatArray  # variance of the position
    pv: FloatArray  # its covariance with the velocity
    vv: FloatArray  # variance of the velocity

    def at(self, rows: IntArray | BoolArray) -> "Belief":
        return Belief._make(part[rows] for part in self)

    def packed(self) -> ComplexArray:
        """As one (n, 5) array, to be stored in a column."""
        return np.array(self, dtype=complex).T

    @classmethod
    def unpack(cls, packed: ComplexArray) -> "Belief":
        position, velocity, pp, pv, vv = packed.T
        return cls(position, velocity, pp.real, pv.real, vv.real)

    @classmethod
    def unknown(cls, position: ComplexArray) -> "Belief":
        """Next to no knowledge, centred on `position` so that large coordinates do no harm."""
        wide = np.full(position.shape, UNKNOWN)
        return cls(position, np.zeros_like(position), wide, np.zeros_like(wide), wide)

    def states(self) -> FloatArray:
        return np.stack([self.position, self.velocity], axis=-1).view(float)

    def covariances(self) -> FloatArray:
        matrices = np.zeros((len(self.pp), 16))
        matrices[:, [0, 5]] = self.pp[:, None]
        matrices[:, [2, 7, 8, 13]] = self.pv[:, None]
        matrices[:, [10, 15]] = self.vv[:, None]
        return matrices.reshape(-1, 4, 4)


def squared(values: ComplexArray) -> FloatArray:
    return values.real**2 + values.imag**2


def advance(belief: Belief, dt: FloatArray | float, noise: FloatArray | float) -> Belief:
    """The belief `dt` later, or earlier, under white acceleration of density `noise`."""
    position, velocity, pp, pv, vv = belief
    added = noise * np.abs(dt)
    return Belief(
        position + velocity * dt,
        velocity,
        pp + dt * (2 * pv + dt * (vv + added / 3)),
        pv + dt * (vv + added / 2),
        vv + added,
    )


def observe(belief: Belief, measured: ComplexArray, variance: FloatArray) -> Belief:
    """The Kalman update. An infinite variance changes nothing."""
    position, velocity, pp, pv, vv = belief
    precision = 1 / (pp + variance)
    gain, rate_gain, innovation = pp * precision, pv * precision, measured - position
    return Belief(
        position + gain * innovation,
        velocity + rate_gain * innovation,
        pp - gain * pp,
        pv - gain * pv,
        vv - rate_gain * pv,
    )


def combine(first: Belief, second: Belief) -> Belief:
    """The product of two independent beliefs about one state."""
    position, velocity, pp, pv, vv = first
    spp, spv, svv = pp + second.pp, pv + second.pv, vv + second.vv
    determinant = spp * svv - spv * spv
    a, b = (pp * svv - pv * spv) / determinant, (pv * spp - pp * spv) / determinant
    c, d = (pv * svv - vv * spv) / determinant, (vv * spp - pv * spv) / determinant
    dp, dv = second.position - position, second.velocity - velocity
    return Belief(
        position + a * dp + b * dv,
        velocity + c * dp + d * dv,
        a * second.pp + b * second.pv,
        a * second.pv + b * second.vv,
        c * second.pv + d * second.vv,
    )


def disagreement(first: Belief, second: Belief) -> tuple[FloatArray, FloatArray]:
    """The squared Mahalanobis distance between two beliefs, and the determinant per axis."""
    pp, pv, vv = first.pp + second.pp, first.pv + second.pv, first.vv + second.vv
    dp, dv = second.position - first.position, second.velocity - first.velocity
    determinant = pp * vv - pv * pv
    distance = vv * squared(dp) - 2 * pv * (dp * dv.conj()).real + pp * squared(dv)
    return distance / determinant, determinant
