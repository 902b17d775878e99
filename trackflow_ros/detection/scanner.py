"""One scanner's sweeps to bodies, with the background model that suits how it moves."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, ComplexArray, IntArray
from trackflow_ros.detection.bodies import Bodies
from trackflow_ros.detection.boxes import BoxFinder
from trackflow_ros.detection.fixed_background import FixedBackground
from trackflow_ros.detection.moving_background import MovingBackground
from trackflow_ros.detection.notices import Notices
from trackflow_ros.detection.own_body import OwnBody
from trackflow_ros.detection.people import PeopleFinder
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.scan_matching import Outline, thinned
from trackflow_ros.detection.segments import find_segments
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.standing import free_standing
from trackflow_ros.detection.sweep import Sweep
from trackflow_ros.frames import Pose

_REST = (0.03, 0.008)  # m and rad that a scanner at rest may shake by
_SETTLE = 3.0  # s at rest before the fixed background takes over again
_TILT = math.cos(math.radians(4.0))
_LONGEST_STEP = 0.5  # s; a longer gap between sweeps teaches no more
_MOST_SEGMENTS = 1500
_UNPROVED = -1.0  # log-odds of a free-standing object that has yet to move
_STRUCTURE = 30  # thinned returns that must agree before the scanner is said to have moved

OnWalls = Callable[[ComplexArray], BoolArray]


class Scanner:
    """Starts at rest, and changes between the fixed and the moving background as it must."""

    def __init__(self, first: Sweep, pose: Pose, shape: str, notices: Notices) -> None:
        self.fan = first.fan
        self._notices = notices
        self._stamp = first.stamp
        self._finder = PeopleFinder() if shape == "people" else BoxFinder(shape)
        self._own_body = OwnBody(first.fan)
        self._start_afresh(pose)

    def detect(
        self,
        sweep: Sweep,
        pose: Pose,
        end_pose: Pose,
        settings: DetectorSettings,
        on_walls: OnWalls | None,
    ) -> tuple[Bodies, Sweep]:
        """The bodies in a sweep that ran from `pose` to `end_pose`, and the sweep de-skewed."""
        elapsed = min(abs(sweep.stamp - self._stamp) / SECOND, _LONGEST_STEP)
        self._stamp = sweep.stamp
        if pose != self._pose and self._normal @ pose.matrix[:, 2] < _TILT:
            self._notices.count(
                "tilted_scans", "the scan plane tilts; nothing is detected until it holds steady"
            )
            self._start_afresh(pose)
        if self._moving is None:
            self._notice_motion(sweep, pose, elapsed, settings)
        if self._moving is not None:
            return self._in_motion(self._moving, sweep, pose, end_pose, elapsed, settings, on_walls)
        foreground = self._fixed.foreground(sweep.ranges)
        self._fixed.learn(sweep.ranges, elapsed, settings)
        self._finder.memory.advance(elapsed, None)
        if settings.shape != "objects":
            return self._find(sweep, foreground.nonzero()[0], elapsed, settings, on_walls), sweep
        beams = np.flatnonzero(foreground | free_standing(sweep, settings.max_size))
        bodies = self._find(sweep, beams, elapsed, settings, on_walls)
        moved = np.bincount(bodies.owners, foreground[bodies.beams]) > 0.3 * np.bincount(
            bodies.owners
        )
        return bodies._replace(log_odds=np.where(moved, bodies.log_odds, _UNPROVED)), sweep

    def _start_afresh(self, pose: Pose) -> None:
        self._pose = pose  # at the last sweep in motion
        self._normal = pose.matrix[:, 2]
        self._fixed = FixedBackground(self.fan)
        self._moving: MovingBackground | None = None
        self._rest_pose = Motion()  # in the moving background's scene
        self._step = Motion()
        self._unreported = False  # whether the transforms miss the motion
        self._since_check = math.inf

    def _notice_motion(
        self, sweep: Sweep, pose: Pose, elapsed: float, settings: DetectorSettings
    ) -> None:
        if pose != self._pose and Motion.of(self._pose.inverse() @ pose).exceeds(*_REST):
            self._step, self._unreported = Motion(), False
        elif settings.notice_motion and (step := self._unreported_step(sweep, elapsed)):
            self._step, self._unreported = step, True
        else:
            return
        weight = 1 + min(int(self._fixed.age / 0.5), 3)
        self._moving = MovingBackground(self.fan, self._fixed.surfaces(), weight, settings.shape)
        self._rest_pose = Motion()
        self._fixed = FixedBackground(self.fan)

    def _unreported_step(self, sweep: Sweep, elapsed: float) -> Motion | None:
        """The motion that explains a changed background far better than rest does, if any."""
        self._since_check += elapsed
        if self._since_check < 0.09 or not self._fixed.age + elapsed:
            return None
        nearer, farther = self._fixed.changes(sweep.ranges)
        # A crowd hides the background all day, but only motion shows what is behind it.
        if farther < 0.05 and (nearer < 0.1 or self._since_check < 1.0):
            return None
        self._since_check = 0.0
        surfaces = self._fixed.surfaces()
        known = np.isfinite(surfaces)
        outline = Outline([thinned(surfaces[known] * self.fan.directions[known])])
        points = thinned(sweep.returns())
        if min(len(outline), len(points)) < _STRUCTURE:
            return None
        step = outline.locate(points, Motion(), measured=False)
        needed = max(_STRUCTURE, 1.15 * outline.support(points) + 5)
        return (
            step if step.exceeds(*_REST) and outline.support(step.apply(points)) > needed else None
        )

    def _in_motion(
        self,
        moving: MovingBackground,
        sweep: Sweep,
        pose: Pose,
        end_pose: Pose,
        elapsed: float,
        settings: DetectorSettings,
        on_walls: OnWalls | None,
    ) -> tuple[Bodies, Sweep]:
        reported = Motion.of(self._pose.inverse() @ pose)
        self._pose = pose
        if reported.exceeds(*_REST):
            self._unreported = False
        if self._step.exceeds(0.05 * elapsed, 0.05 * elapsed):
            self._own_body.learn(sweep.ranges, elapsed)
        sweep = replace(
            sweep, ranges=np.where(self._own_body.covers(sweep.ranges), np.nan, sweep.ranges)
        )
        if self._unreported:
            during = self._step.scaled(min(sweep.duration / max(elapsed, 1e-3), 1.0))
        else:
            during = Motion.of(pose.inverse() @ end_pose)
        sweep = sweep.deskewed(during)
        guess = self._step if self._unreported else reported
        self._step = moving.locate(sweep, guess, not self._unreported, elapsed)
        if self._unreported and moving.pose.exceeds(0.2, 0.1):
            self._notices.count(
                "scans_without_odometry",
                "the scanner moves but its transform does not. Its motion is estimated from the "
                "scans, and tracks are relative to it; publish odometry on /tf for better results",
            )

        self._finder.memory.advance(elapsed, self._step.inverse())
        beams = moving.candidates(sweep, settings)
        bodies = self._find(sweep, beams, elapsed, settings, on_walls)
        bodies, movers = moving.judge(sweep, bodies, elapsed, not self._unreported, settings)

        if self._rest_pose.inverse().after(moving.pose).exceeds(*_REST):
            self._rest_pose, self._fixed = moving.pose, FixedBackground(self.fan)
        else:  # what is behind a mover is unknown: a stand-in gives way once it is seen through
            self._fixed.learn(
                sweep.ranges + movers * 5 * settings.background_margin, elapsed, settings
            )
            if self._fixed.age > _SETTLE:
                self._moving = None
        return bodies, sweep

    def _find(
        self,
        sweep: Sweep,
        beams: IntArray,
        elapsed: float,
        settings: DetectorSettings,
        on_walls: OnWalls | None,
    ) -> Bodies:
        if on_walls is not None:
            beams = beams[~on_walls(sweep.points(beams))]
        if not len(beams):
            return Bodies.none()
        segments = find_segments(self.fan, beams, sweep.points(beams), settings.cluster_gap)
        if len(segments.starts) > _MOST_SEGMENTS:
            cause = f"refusing a scan with over {_MOST_SEGMENTS} separate moving surfaces"
            self._notices.refuse("oversized_messages", cause)
            return Bodies.none()
        return self._finder.find(segments, sweep, elapsed, settings)
