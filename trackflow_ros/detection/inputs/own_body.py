"""The parts of a robot that its own scanner sees."""

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.detection.inputs.sweep import Fan

_FARTHEST = 1.0  # m from the scanner
_SHAKE = 0.12  # m
_EARLIEST = 1.0  # s; a companion keeps pace this long by chance
_MEMORY = 20.0  # s


class OwnBody:
    """Near beams whose range has been the same for three quarters of the time spent driving."""

    def __init__(self, fan: Fan) -> None:
        self._fan = fan
        self._time = 0.0
        self._ranges = np.zeros(fan.count)  # the leader of a running majority vote
        self._lead = np.zeros(fan.count)

    def learn(self, ranges: FloatArray, elapsed: float) -> None:
        self._time = min(self._time + elapsed, _MEMORY)
        ranges = np.fmin(ranges, 2 * _FARTHEST)
        same = np.abs(ranges - self._ranges) < _SHAKE
        self._lead = np.minimum(self._lead + np.where(same, elapsed, -elapsed), _MEMORY)
        lost = self._lead < 0
        self._ranges[lost], self._lead[lost] = ranges[lost], elapsed

    def covers(self, ranges: FloatArray) -> BoolArray:
        own = (self._lead > max(self._time / 2, _EARLIEST)) & (self._ranges < _FARTHEST)
        nearest = self._fan.nearest_around(np.where(own, self._ranges, np.nan), reach=4)
        return np.asarray(np.abs(ranges - nearest) < 2 * _SHAKE)
