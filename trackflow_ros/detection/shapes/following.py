"""People in the sweeps of a fast scanner that the networks skip.

Sweeps under a tenth of a second apart show the same shape, so only some are judged. In the others,
each person moves as the returns around them do.
"""

import math

import numpy as np

from trackflow_ros.base.arrays import SECOND, ComplexArray, FloatArray, IntArray
from trackflow_ros.base.detections import INDEPENDENT_AFTER, Detections
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import axes_of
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
        self._others = sweep.ranges  # without those beams, from the first `follow` on
        self._middles = np.empty((len(found), 3))

    def suffices(self, sweep: Sweep) -> bool:
        """Whether `sweep` is too soon after the judged one to be worth judging."""
        return 0 < sweep.stamp - self._stamp < _FAST and sweep.stamp - self._judged.stamp < _DUE

    def follow(self, sweep: Sweep, pose: Pose) -> Detections:
        """Those who still have returns in `sweep`."""
        found, judged = self._found, self._judged
        if self._stamp == judged.stamp:
            self._others = judged.ranges.copy()
            self._others[self._beams] = np.nan
            scene = self._others, judged.fan.directions, *axes_of(self._pose), found.positions
            _gather(judged.ranges, *scene, self._middles)
        self._stamp = sweep.stamp
        ranges, present = np.empty(len(sweep.ranges)), np.empty((len(found), 3))
        scene = self._others, judged.fan.directions, *axes_of(pose), found.positions
        longest = _TOP_SPEED * (sweep.stamp - found.stamp) / SECOND
        positions, written = np.empty((len(found), 2)), (ranges, present)
        lost = _move(
            sweep.ranges, judged.ranges, *scene, self._middles, longest, *written, positions
        )
        view = Sweep(sweep.stamp, sweep.fan, ranges, sweep.reach, blind=sweep.blind).view(pose)
        moved = found.changed(stamp=sweep.stamp, positions=positions, view=view)
        return moved.select(~np.isnan(positions[:, 0])) if lost else moved


@compiled
def _move(
    measured: FloatArray,
    judged: FloatArray,
    others: FloatArray,
    directions: ComplexArray,
    rotation: FloatArray,
    origin_x: float,
    origin_y: float,
    places: FloatArray,
    middles: FloatArray,
    longest: float,
    ranges: FloatArray,
    present: FloatArray,
    positions: FloatArray,
) -> int:
    """Writes the usable `ranges`, and each place's new position. Returns how many have none."""
    for beam in range(len(ranges)):
        # What the background has found to be covered, or a part of the robot, still is.
        ranges[beam] = math.nan if math.isnan(judged[beam]) else measured[beam]
    _gather(ranges, others, directions, rotation, origin_x, origin_y, places, present)
    lost = 0
    for row in range(len(places)):
        x, y = present[row, 0] - middles[row, 0], present[row, 1] - middles[row, 1]
        share = min(1.0, longest / (math.sqrt(x * x + y * y) + 1e-9))
        positions[row, 0], positions[row, 1] = (
            places[row, 0] + share * x,
            places[row, 1] + share * y,
        )
        lost += math.isnan(x)
    return lost


@compiled
def _gather(
    ranges: FloatArray,
    others: FloatArray,
    directions: ComplexArray,
    rotation: FloatArray,
    origin_x: float,
    origin_y: float,
    places: FloatArray,
    middles: FloatArray,
) -> None:
    """The mean x and y of the returns that are nearest to each place, or NaN; and their number."""
    for row in range(len(places)):
        middles[row, 0] = middles[row, 1] = middles[row, 2] = 0.0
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
            middles[owner, 0] += x
            middles[owner, 1] += y
            middles[owner, 2] += 1
    for row in range(len(places)):
        middles[row, 0] /= middles[row, 2]
        middles[row, 1] /= middles[row, 2]
