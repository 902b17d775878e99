"""Interacting multiple models (Blom and Bar-Shalom): steady motion, and brief manoeuvres.

Each row runs one constant-velocity filter for each mode. A stop, a sharp turn or a reversal shifts
the weight to the mode with much noise, which follows it; the steady mode then takes over its state.
"""

from dataclasses import dataclass
from math import expm1

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.columns import Columns
from trackflow_ros.filtering import kalman

# Steady and manoeuvring, as multiples of the acceleration noise.
MODE_NOISES = np.array([0.4, 30.0])
MANOEUVRE_SHARE = 0.01  # of the time
MANOEUVRE_TIME = 0.5  # s that one lasts
_PRIOR = np.array([1 - MANOEUVRE_SHARE, MANOEUVRE_SHARE])


@dataclass(eq=False)
class MotionMixture(Columns):
    """A row an object, and within it one Gaussian a mode."""

    weights: FloatArray  # (n, 2)
    means: FloatArray  # (n, 2, 4)
    spreads: FloatArray  # (n, 2, 4, 4)

    @classmethod
    def starting(cls, states: FloatArray, covariances: FloatArray) -> "MotionMixture":
        weights = np.tile(_PRIOR, (len(states), 1))
        return cls(weights, states[:, None].repeat(2, 1), covariances[:, None].repeat(2, 1))

    def merged(self) -> tuple[FloatArray, FloatArray]:
        """Each row's mean (n, 4) and covariance (n, 4, 4)."""
        states, covariances = self._blend(self.weights[:, 1:])
        return states[:, 0], covariances[:, 0]

    def predict(self, dt: float, noise: FloatArray) -> None:
        """Advance by `dt` seconds, under each row's acceleration noise (n, 2, 2) in m^2/s^3."""
        renewed = -expm1(-dt / MANOEUVRE_TIME)
        switching = (1 - renewed) * np.eye(2) + renewed * _PRIOR
        weights = np.maximum(self.weights @ switching, 1e-12)
        means, spreads = self._blend(self.weights[:, 1:] * switching[1] / weights)
        means, spreads = kalman.predict(means, spreads, dt, 0.0)
        added = kalman.shaped_noise(dt, noise)[:, None] * MODE_NOISES[:, None, None]
        self.weights, self.means, self.spreads = weights, means, spreads + added

    def update(self, rows: IntArray, positions: FloatArray, noises: FloatArray) -> None:
        """Correct each of `rows` by a position (m, 2) of covariance `noises` (m, 2, 2)."""
        means, spreads = self.means[rows].reshape(-1, 4), self.spreads[rows].reshape(-1, 4, 4)
        positions, noises = positions.repeat(2, 0), noises.repeat(2, 0)
        costs = kalman.surprise(positions - means[:, :2], spreads[:, :2, :2] + noises)[1]
        weights = self.weights[rows] * np.exp(-costs.reshape(-1, 2).clip(max=500))
        means, spreads = kalman.update(means, spreads, positions, noises)
        self.weights[rows] = weights / weights.sum(axis=1, keepdims=True)
        self.means[rows], self.spreads[rows] = means.reshape(-1, 2, 4), spreads.reshape(-1, 2, 4, 4)

    def _blend(self, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The moments of k mixtures a row, given the manoeuvring mode's share (n, k) in each."""
        means, spreads = self.means[:, :1], self.spreads[:, :1]
        apart, share = self.means[:, 1:] - means, shares[:, :, None, None]
        between = (1 - share) * (apart[..., None] * apart[..., None, :])
        blended = spreads + share * (self.spreads[:, 1:] - spreads + between)
        return means + shares[:, :, None] * apart, blended
