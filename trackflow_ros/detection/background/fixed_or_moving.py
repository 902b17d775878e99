"""One scanner's background, which changes between the fixed and the moving one as it must."""

import math
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.notices import Notices
from trackflow_ros.detection.background.ego_motion import SHAKE, EgoMotion
from trackflow_ros.detection.background.fixed import FixedBackground
from trackflow_ros.detection.background.moving import MovingBackground
from trackflow_ros.detection.background.occupancy import Look
from trackflow_ros.detection.inputs.own_body import OwnBody
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose

_SETTLE = 2.5  # s of rest before the fixed background takes over, or after a tilt
_TILT = math.cos(math.radians(4.0))
_LONGEST_STEP = 0.5  # s; a longer gap between sweeps teaches no more
_HOP_MEMORY = 3.0  # s; a turn that lasts longer is the mount's, and shows in the positions


class ScannerBackground:
    """Starts at rest. `turn` takes the last look's plane into the scanner's, in radians."""

    def __init__(self, first: Sweep, pose: Pose, notices: Notices) -> None:
        self.fan, self._reach = first.fan, first.reach
        self._notices = notices
        self._stamp = first.stamp
        self._own_body = OwnBody(first.fan)
        self._ego = EgoMotion(pose, notices)
        self._blind = 0.0  # s still to wait after a tilt
        self._level = pose
        self._moving: MovingBackground | None = None
        self._begin_rest(Motion())

    def _begin_rest(self, pose: Motion) -> None:
        self._rest_pose, self.fixed = pose, FixedBackground(self.fan, self._reach)
        self._hop, self.turn = 0, 0.0

    def look(
        self, sweep: Sweep, pose: Pose, end_pose: Pose, settings: DetectorSettings
    ) -> Look | None:
        """Learn from a sweep that ran from `pose` to `end_pose`. None while the plane tilts."""
        elapsed = min(abs(sweep.stamp - self._stamp) / SECOND, _LONGEST_STEP)
        self._stamp = sweep.stamp
        tilted = pose != self._level and bool(self._level.matrix[:, 2] @ pose.matrix[:, 2] < _TILT)
        if tilted or sweep.reach > 1.5 * self._reach:
            self._level, self._reach, self._blind = pose, sweep.reach, _SETTLE * tilted
            self._ego, self._moving = EgoMotion(pose, self._notices), None
            self._begin_rest(Motion())
        look = self._at_rest(sweep, pose, elapsed, settings) if self._moving is None else None
        if self._moving is not None:
            look = self._in_motion(self._moving, sweep, (pose, end_pose), elapsed, settings)
        if self._blind > 0:
            self._blind -= elapsed
            message = "the scan plane tilts; nothing is detected until it holds steady"
            self._notices.count("tilted_scans", message)
            return None
        return look

    def _at_rest(
        self, sweep: Sweep, pose: Pose, elapsed: float, settings: DetectorSettings
    ) -> Look | None:
        """None if the scanner has set off."""
        fixed, ranges = self.fixed, self._turned(sweep.ranges)
        known = fixed.occupancy(ranges, settings)
        if settings.notice_motion and (hop := fixed.hop(ranges, known, settings.background_margin)):
            self._hop += hop
            ranges = self._turned(sweep.ranges)
            known = fixed.occupancy(ranges, settings)
        gain = elapsed / min(fixed.age + elapsed + 1e-9, _HOP_MEMORY)
        self.turn -= gain * (self._hop * self.fan.step + self.turn)
        if (covered := fixed.covered(ranges, elapsed, settings.absorb_time)) is not None:
            ranges = np.where(covered, np.nan, ranges)
        seen = sweep if ranges is sweep.ranges else replace(sweep, ranges=ranges)
        match = settings.notice_motion
        if self._ego.sets_off(seen, pose, fixed, elapsed, match, self._hop * self.fan.step):
            self._moving = MovingBackground(self.fan, fixed.surfaces, fixed.age)
            self._begin_rest(Motion())
            return None
        look = Look(seen, known, fixed.age, elapsed, Motion(), False, self._ego.measured)
        fixed.learn(ranges, known, elapsed, settings)
        return look

    def _turned(self, ranges: FloatArray) -> FloatArray:
        if not (hop := self._hop):
            return ranges
        turned = np.roll(ranges, hop)
        if not self.fan.closed:
            turned[slice(hop) if hop > 0 else slice(hop, None)] = np.nan
        return turned

    def _in_motion(
        self,
        moving: MovingBackground,
        sweep: Sweep,
        poses: tuple[Pose, Pose],
        elapsed: float,
        settings: DetectorSettings,
    ) -> Look:
        ego = self._ego
        if ego.step.exceeds(0.05 * elapsed, 0.05 * elapsed):
            self._own_body.learn(sweep.ranges, elapsed)
        own = self._own_body.covers(sweep.ranges)
        sweep = replace(sweep, ranges=np.where(own, np.nan, sweep.ranges))
        sweep = ego.follow(sweep, *poses, moving.outline, elapsed)
        known = moving.occupancy(sweep, ego.pose, settings.background_margin)
        look = Look(sweep, known, moving.age, elapsed, ego.step, True, ego.measured)
        moving.learn(sweep, ego.pose, known, elapsed)
        if self._rest_pose.inverse().after(ego.pose).exceeds(*SHAKE):
            self._begin_rest(ego.pose)
        else:
            fixed = self.fixed
            fixed.learn(sweep.ranges, fixed.occupancy(sweep.ranges, settings), elapsed, settings)
            if fixed.age > _SETTLE:
                self._moving = None
        return look
