"""Interacting multiple models (Blom and Bar-Shalom, 1988): steady motion, and brief manoeuvres.

Each row runs one constant-velocity filter for each mode. A stop, a sharp turn or a reversal shifts
the weight to the mode with much noise, which follows it; the steady mode then takes over its state.
"""

from dataclasses import dataclass
from math import exp, expm1
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.filtering.kalman import predict_one, surprise, update_one
from trackflow_ros.numerics.columns import Columns
from trackflow_ros.numerics.compiling import compiled
from trackflow_ros.numerics.record_arrays import Records

# The modes' acceleration noises, as multiples of the object's.
STEADY_NOISE, MANOEUVRE_NOISE = 0.4, 30.0
MANOEUVRE_SHARE = 0.01  # of the time
MANOEUVRE_TIME = 0.5  # s that one lasts

MERGED, STEADY, MANOEUVRING = np.arange(3)  # as plain numbers, each would be compiled for apart
_LEAST_WEIGHT = 1e-12
_LARGEST_COST = 500.0  # its exponential is still a number


@dataclass(eq=False)
class MotionMixture(Columns):
    """A row an object, and within it three Gaussians: the whole mixture's, and one a mode."""

    shares: FloatArray  # (n,) the probability of manoeuvring
    means: FloatArray  # (n, 3, 4)
    spreads: FloatArray  # (n, 3, 4, 4)

    @classmethod
    def starting(cls, states: FloatArray, covariances: FloatArray) -> "MotionMixture":
        shares = np.full(len(states), MANOEUVRE_SHARE)
        return cls(shares, states[:, None].repeat(3, 1), covariances[:, None].repeat(3, 1))

    @property
    def states(self) -> FloatArray:
        """(n, 4); the next step overwrites it."""
        return self.means[:, MERGED]

    @property
    def covariances(self) -> FloatArray:
        """(n, 4, 4); the next step overwrites it."""
        return self.spreads[:, MERGED]

    def predict(self, dt: float, noise: FloatArray) -> None:
        """Advance by `dt` seconds, under each row's acceleration noise (n, 2, 2) in m^2/s^3."""
        _predict(self.shares, self.means, self.spreads, dt, noise)

    def update(self, measurements: Records, repetition: float) -> None:
        """Correct rows by positions, whose covariances count `repetition` times.

        `measurements` has the fields row, x, y, xx, xy and yy.
        """
        _update(self.shares, self.means, self.spreads, measurements, repetition, np.empty((4, 2)))


@compiled
def _blend(means: FloatArray, spreads: FloatArray, share: float, into: Any) -> None:
    """The moments of one row's two modes, the manoeuvring one having this `share`."""
    for i in range(4):
        for j in range(4):
            between = means[MANOEUVRING, i] - means[STEADY, i]
            between *= (1 - share) * (means[MANOEUVRING, j] - means[STEADY, j])
            steady = spreads[STEADY, i, j]
            spreads[into, i, j] = steady + share * (spreads[MANOEUVRING, i, j] - steady + between)
    for i in range(4):
        means[into, i] = means[STEADY, i] + share * (means[MANOEUVRING, i] - means[STEADY, i])


@compiled
def _predict(
    shares: FloatArray, means: FloatArray, spreads: FloatArray, dt: float, noise: FloatArray
) -> None:
    renewed = -expm1(-dt / MANOEUVRE_TIME)
    begins, lasts = renewed * MANOEUVRE_SHARE, 1 - renewed * (1 - MANOEUVRE_SHARE)
    for row in range(len(shares)):
        mean, spread, before = means[row], spreads[row], shares[row]
        share = min(max(begins + before * (lasts - begins), _LEAST_WEIGHT), 1 - _LEAST_WEIGHT)
        # Each mode starts from its own blend of both, so one of the two waits in the merged place.
        _blend(mean, spread, before * (1 - lasts) / (1 - share), MERGED)
        _blend(mean, spread, before * lasts / share, MANOEUVRING)
        for i in range(4):
            mean[STEADY, i] = mean[MERGED, i]
            for j in range(4):
                spread[STEADY, i, j] = spread[MERGED, i, j]
        xx, xy, yy = noise[row, 0, 0], noise[row, 0, 1], noise[row, 1, 1]
        for mode in range(STEADY, MANOEUVRING + 1):
            scale = STEADY_NOISE if mode == STEADY else MANOEUVRE_NOISE
            predict_one(mean[mode], spread[mode], dt, scale * xx, scale * xy, scale * yy)
        shares[row] = share
        _blend(mean, spread, share, MERGED)


@compiled
def _update(
    shares: FloatArray,
    means: FloatArray,
    spreads: FloatArray,
    measurements: Records,
    repetition: float,
    gain: FloatArray,
) -> None:
    for index in range(len(measurements)):
        seen = measurements[index]
        mean, spread, share = means[seen.row], spreads[seen.row], shares[seen.row]
        xx, xy, yy = repetition * seen.xx, repetition * seen.xy, repetition * seen.yy
        total = weight = 0.0
        for mode in range(STEADY, MANOEUVRING + 1):
            state, p = mean[mode], spread[mode]
            dx, dy = seen.x - state[0], seen.y - state[1]
            cost = surprise(dx, dy, p[0, 0] + xx, p[0, 1] + xy, p[1, 1] + yy)[1]
            weight = (1 - share if mode == STEADY else share) * exp(-min(cost, _LARGEST_COST))
            total += weight
            update_one(state, p, seen.x, seen.y, xx, xy, yy, gain)
        shares[seen.row] = weight / total
        _blend(mean, spread, weight / total, MERGED)
