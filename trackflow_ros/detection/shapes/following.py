"""People in the sweeps of a fast scanner that the networks skip.

Sweeps under a tenth of a second apart show the same shape, so only some are judged. In the others,
each person moves as the returns around them do.
"""

import math
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.detections import INDEPENDENT_AFTER, Detections
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.frames import Pose
from trackflow_ros.numerics.compiling import compiled

_FAST = 0.06 * SECOND  # between sweeps
_DUE = 0.9 * INDEPENDENT_AFTER * SECOND
_REACH = 0.5  # m from someone's centre to their returns
_UNCHANGED = 0.08  # m; a beam that was on nobody, and reads this much the same, still is
_TOP_SPEED = 3.0  # m/s; a larger step is a leg going into shadow, or coming out


class Following:
    """Holds the people of one judged sweep."""

    def __init__(self, sweep: Sweep, pose: Pose, found: Detections, beams: IntArray) -> None:
        """`beams` are those of `sweep` that were on somebody."""
        self._found, self._pose = found, pose
        self._judged, self._stamp, self._beams = sweep, sweep.stamp, beams
        self._others, self._middles = sweep.ranges, found.positions  # until the first `follow`

    def suffices(self, sweep: Sweep) -> bool:
        """Whether `sweep` is too soon after the judged one to be worth judging."""
        return 0 < sweep.stamp - self._stamp < _FAST and sweep.stamp - self._judged.stamp < _DUE

    def follow(self, sweep: Sweep, pose: Pose) -> Detections:
        """Those who still have returns in `sweep`."""
        found, judged = self._found, self._judged
        if self._stamp == judged.stamp:
            self._others = judged.ranges.copy()
            self._others[self._beams] = np.nan
            self._middles = self._middles_in(judged, self._pose)
        self._stamp = sweep.stamp
        # What the background has found to be covered, or a part of the robot, still is.
        ranges = np.where(np.isnan(judged.ranges), np.nan, sweep.ranges)
        sweep = Sweep(sweep.stamp, sweep.fan, ranges, sweep.reach, blind=sweep.blind)
        steps = self._middles_in(sweep, pose) - self._middles
        lengths = np.hypot(steps[:, :1], steps[:, 1:])
        steps *= np.minimum(_TOP_SPEED * (sweep.stamp - found.stamp) / SECOND / (lengths + 1e-9), 1)
        positions = found.positions + steps
        moved = replace(found, stamp=sweep.stamp, positions=positions, view=sweep.view(pose))
        seen = lengths[:, 0] >= 0
        return moved if seen.all() else moved.select(seen)

    def _middles_in(self, sweep: Sweep, pose: Pose) -> FloatArray:
        """The mean of the returns that are nearest to each person; NaN where there is none."""
        sums, axes = np.zeros((len(self._found), 3)), (pose.matrix, *pose.translation[:2])
        places = self._found.positions
        _gather(sweep.ranges, self._others, sweep.fan.directions, *axes, places, sums)
        return sums[:, :2]


@compiled
def _gather(
    ranges: FloatArray,
    others: FloatArray,
    directions: ComplexArray,
    rotation: FloatArray,
    origin_x: float,
    origin_y: float,
    places: FloatArray,
    sums: FloatArray,
) -> None:
    """Leaves in `sums` each place's mean return, and their number."""
    for beam, distance in enumerate(ranges):
        if not distance < math.inf or abs(distance - others[beam]) < _UNCHANGED:
            continue
        point = distance * directions[beam]
        x = rotation[0, 0] * point.real + rotation[0, 1] * point.imag + origin_x
        y = rotation[1, 0] * point.real + rotation[1, 1] * point.imag + origin_y
        owner, least = -1, _REACH**2
        for row in range(len(places)):
            square = (places[row, 0] - x) ** 2 + (places[row, 1] - y) ** 2
            if square <= least:
                owner, least = row, square
        if owner >= 0:
            sums[owner, 0] += x
            sums[owner, 1] += y
            sums[owner, 2] += 1
    for row in range(len(places)):
        sums[row, 0] /= sums[row, 2]
        sums[row, 1] /= sums[row, 2]
