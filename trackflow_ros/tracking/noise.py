"""Learn how far the detections' stated noise is off, so that nobody has to tune it."""

from math import exp, log

import numpy as np

from trackflow_ros.base.arrays import FloatArray

MEDIAN_SQUARED_DISTANCE = 2 * log(2)  # of a chi-square with two degrees of freedom
LIMITS = (0.5, 100.0)
MEMORY = 300  # detections; the first few weigh more, so that a wrong guess is soon corrected


class NoiseScale:
    """A factor on measurement covariances that keeps half the innovations under their median."""

    def __init__(self) -> None:
        self.value = 1.0
        self._observed = 0

    def observe(self, squared_distances: FloatArray) -> None:
        count = len(squared_distances)
        self._observed += count
        excess = 2 * np.count_nonzero(squared_distances > MEDIAN_SQUARED_DISTANCE) - count
        step = 3 * excess / max(min(self._observed + 20, MEMORY), 3 * count)
        self.value = min(max(self.value * exp(step), LIMITS[0]), LIMITS[1])
