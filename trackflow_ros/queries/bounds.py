"""Moving boxes that rule objects out of a range query, and never one that would match.

To be inside with probability p, an object's mean must be within z = -ndtri(p) standard deviations
of the rectangle on each axis. The deviation after t seconds is at most

    sigma_position + t sigma_velocity + sqrt(q t^3 / 3),

which is convex in t. So the straight line between its values at the interval's ends bounds it.
"""

from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray
from trackflow_ros.queries.forecast import Forecast
from trackflow_ros.queries.query import Rectangle

# Room for rounding, in probability and in metres.
_PROBABILITY_SLACK, _SLACK = 1e-9, 1e-6


class Bounds(NamedTuple):
    """For each box, extremes (n, 4) of the x, y, vx and vy within it."""

    lowest: FloatArray
    highest: FloatArray
    deviations: FloatArray
    acceleration_noise: float

    @classmethod
    def of_each(cls, forecast: Forecast) -> "Bounds":
        states = forecast.states
        return cls(states, states, forecast.deviations(), forecast.acceleration_noise)

    def joined(self, order: IntArray, starts: IntArray) -> "Bounds":
        """One box round each run of `order` that begins at one of `starts`."""
        return Bounds(
            np.minimum.reduceat(self.lowest[order], starts),
            np.maximum.reduceat(self.highest[order], starts),
            np.maximum.reduceat(self.deviations[order], starts),
            self.acceleration_noise,
        )

    def may_match(
        self,
        region: Rectangle,
        starts: float | FloatArray,
        ends: float | FloatArray,
        threshold: float,
    ) -> BoolArray:
        """Whether each box overlaps the region on both axes at one time in the interval."""
        from scipy.special import ndtri

        reach = max(-ndtri(max(threshold - _PROBABILITY_SLACK, 1e-300)), 0)
        first, last = (self._gaps(region, time, reach) for time in (starts, ends))
        # Each gap changes linearly, so it closes or opens at one share of the interval.
        share = first / np.where(first == last, 1, first - last)
        closed_from = np.where(first > 0, share, 0).max(axis=1)
        closed_until = np.where(last > 0, share, 1).min(axis=1)
        return ~((first > 0) & (last > 0)).any(axis=1) & (closed_from <= closed_until)

    def _gaps(self, region: Rectangle, time: float | FloatArray, reach: float) -> FloatArray:
        """(n, 4): how far each box is beyond each edge of the region."""
        ahead = np.reshape(time, (-1, 1))
        low, high, spread = (each[:, :2] + ahead * each[:, 2:] for each in self[:3])
        margin = reach * (spread + np.sqrt(self.acceleration_noise / 3 * ahead**3)) + _SLACK
        return np.hstack([low - margin - region.high, region.low - margin - high])
