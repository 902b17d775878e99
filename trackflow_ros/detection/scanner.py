"""One scanner's sweeps to bodies, with the background model that suits how it moves."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, ComplexArray, IntArray
from trackflow_ros.detection.background.ego_motion import SHAKE, EgoMotion
from trackflow_ros.detection.background.fixed import FixedBackground
from trackflow_ros.detection.background.moving import MovingBackground
from trackflow_ros.detection.bodies import UNPROVED, Bodies
from trackflow_ros.detection.inputs.own_body import OwnBody
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.notices import Notices
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.boxes import BoxFinder
from trackflow_ros.detection.shapes.people import PeopleFinder
from trackflow_ros.detection.shapes.segments import find_segments
from trackflow_ros.detection.standing import free_standing
from trackflow_ros.frames import Pose

_SETTLE = 2.5  # s that a fixed background needs to learn what flickers
_TILT = math.cos(math.radians(4.0))
_LONGEST_STEP = 0.5  # s; a longer gap between sweeps teaches no more
_MOST_SEGMENTS = 1500

OnWalls = Callable[[ComplexArray], BoolArray]


class _Turn(NamedTuple):
    """What holds for the sweep in hand."""

    elapsed: float  # s since the one before
    settings: DetectorSettings
    on_walls: OnWalls | None


class Scanner:
    """Starts at rest, and changes between the fixed and the moving background as it must."""

    def __init__(self, first: Sweep, pose: Pose, shape: str, notices: Notices) -> None:
        self.fan = first.fan
        self._notices = notices
        self._stamp = first.stamp
        self._finder = PeopleFinder() if shape == "people" else BoxFinder(shape)
        self._own_body = OwnBody(first.fan)
        self._blind = 0.0  # s still to wait after a tilt
        self._start_afresh(pose)

    def _start_afresh(self, pose: Pose) -> None:
        self._level = pose
        self._ego = EgoMotion(pose, self._notices)
        self._fixed = FixedBackground(self.fan)
        self._moving: MovingBackground | None = None
        self._rest_pose = Motion()  # in the scene, where `_fixed` was begun
        self._bodies = Bodies.none()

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
        turn, self._stamp = _Turn(elapsed, settings, on_walls), sweep.stamp
        if pose != self._level and self._level.matrix[:, 2] @ pose.matrix[:, 2] < _TILT:
            self._start_afresh(pose)
            self._blind = _SETTLE
        if self._moving is None and self._ego.sets_off(
            sweep, pose, self._fixed, elapsed, settings.notice_motion
        ):
            centres, ages = self._bodies.centres, self._finder.memory.ages
            known = centres[(self._bodies.log_odds > 2) & (ages[: len(centres)] > 1.0)]
            self._moving = MovingBackground(self.fan, self._fixed, known, settings.shape)
            self._rest_pose, self._fixed = Motion(), FixedBackground(self.fan)
        if self._moving is None:
            self._bodies = self._at_rest(sweep, turn)
        else:
            sweep = self._without_own_body(sweep, elapsed)
            sweep = self._ego.follow(sweep, pose, end_pose, self._moving.outline, elapsed)
            self._bodies = self._in_motion(self._moving, sweep, turn)
        if self._blind > 0:
            self._blind -= elapsed
            message = "the scan plane tilts; nothing is detected until it holds steady"
            self._notices.count("tilted_scans", message)
            return Bodies.none(), sweep
        return self._bodies, sweep

    def _at_rest(self, sweep: Sweep, turn: _Turn) -> Bodies:
        settings = turn.settings
        foreground = chosen = self._fixed.foreground(sweep.ranges)
        self._fixed.learn(sweep.ranges, turn.elapsed, settings)
        self._finder.memory.advance(turn.elapsed, None)
        if settings.shape == "objects":
            chosen = foreground | free_standing(sweep, settings.max_size)
        bodies = self._find(sweep, chosen.nonzero()[0], turn)
        if settings.shape == "objects":
            bodies.log_odds[bodies.share(foreground) < 0.3] = UNPROVED
        if self._fixed.age < _SETTLE:
            still = ~self._finder.memory.under_way(len(bodies.centres))
            bodies.log_odds[still] = np.minimum(bodies.log_odds[still], UNPROVED)
        return bodies

    def _without_own_body(self, sweep: Sweep, elapsed: float) -> Sweep:
        if self._ego.step.exceeds(0.05 * elapsed, 0.05 * elapsed):
            self._own_body.learn(sweep.ranges, elapsed)
        own = self._own_body.covers(sweep.ranges)
        return replace(sweep, ranges=np.where(own, np.nan, sweep.ranges))

    def _in_motion(self, moving: MovingBackground, sweep: Sweep, turn: _Turn) -> Bodies:
        ego, settings = self._ego, turn.settings
        self._finder.memory.advance(turn.elapsed, ego.step.inverse())
        moving.advance(ego.pose, turn.elapsed)
        bodies = self._find(sweep, moving.candidates(sweep, settings), turn)
        # Without odometry, furniture that looks like legs would seem to walk past.
        by_shape = ego.measured and settings.standing_people
        bodies = moving.judge(sweep, bodies, turn.elapsed, by_shape, settings)

        if self._rest_pose.inverse().after(ego.pose).exceeds(*SHAKE):
            self._rest_pose, self._fixed = ego.pose, FixedBackground(self.fan)
            return bodies
        # What is behind a mover is unknown. A stand-in gives way once it is seen through.
        ranges = sweep.ranges.copy()
        ranges[bodies.beams[bodies.log_odds[bodies.owners] > 0]] += 5 * settings.background_margin
        self._fixed.learn(ranges, turn.elapsed, settings)
        if self._fixed.age > _SETTLE:
            self._moving = None
        return bodies

    def _find(self, sweep: Sweep, beams: IntArray, turn: _Turn) -> Bodies:
        if turn.on_walls is not None:
            beams = beams[~turn.on_walls(sweep.points(beams))]
        if not len(beams):
            return Bodies.none()
        segments = find_segments(self.fan, beams, sweep.points(beams), turn.settings.cluster_gap)
        if len(segments.starts) > _MOST_SEGMENTS:
            cause = f"refusing a scan with over {_MOST_SEGMENTS} separate moving surfaces"
            self._notices.refuse("oversized_messages", cause)
            return Bodies.none()
        return self._finder.find(segments, sweep, turn.elapsed, turn.settings)
