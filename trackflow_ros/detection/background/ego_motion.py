"""Whether and how the scanner moves, by its transforms or, failing those, by its scans."""

import math

from trackflow_ros.base.notices import Notices
from trackflow_ros.detection.background.fixed import FixedBackground
from trackflow_ros.detection.background.scan_matching import Outline, thinned
from trackflow_ros.detection.inputs.sweep import Sweep
from trackflow_ros.detection.plane import Motion
from trackflow_ros.frames import Pose

SHAKE = (0.03, 0.008)  # m and rad within which a scanner is at rest
_UNREPORTED = (0.25, 0.15)  # m and rad; a shaking mount does not move this much
_LATEST_ODOMETRY = 1.0  # s by which odometry may lag behind the scans
_STRUCTURE = 30  # thinned returns that must agree before the scanner is said to have moved
# Seconds between checks of a background that is merely hidden. Each check that finds rest doubles
# the wait, because matching stalls a cycle and a crowd may stay all day.
_CROWD_WAITS = (5.0, 80.0)
_WAITS = (0.09, 1.5)  # the same, for a background that is seen through


class EgoMotion:
    """Follows the scanner through a scene frame that starts where it last rested."""

    def __init__(self, pose: Pose, notices: Notices) -> None:
        self.pose = Motion()  # in the scene
        self.step = Motion()  # from the sweep before
        self.measured = False  # whether the transforms have ever reported motion
        self._notices = notices
        self._reported = pose  # at the last sweep in motion
        self._unreported = 0.0  # s of motion that only the scans have shown
        self._since_check = math.inf
        self._wait, self._crowd_wait = _WAITS[0], _CROWD_WAITS[0]

    def sets_off(
        self,
        sweep: Sweep,
        pose: Pose,
        background: FixedBackground,
        elapsed: float,
        match: bool,
        turn: float,
    ) -> bool:
        """Whether a scanner that was at rest has begun to move; `match` allows scan matching.

        `sweep` has been turned by `turn` to lie on the background.
        """
        if self._differs(pose, self._reported):
            self.step, self.measured = Motion(), True
        elif not match or self.measured:
            return False
        elif abs(turn) > _UNREPORTED[1]:
            self.step = Motion(0j, turn)
        elif step := self._unreported_step(sweep, background, elapsed):
            self.step = step.after(Motion(0j, turn))
        else:
            return False
        self.pose = Motion()
        return True

    def follow(
        self, sweep: Sweep, pose: Pose, end_pose: Pose, outline: Outline, elapsed: float
    ) -> Sweep:
        """Move on to a sweep that ran from `pose` to `end_pose`, and return it de-skewed."""
        self.measured = self.measured or self._differs(pose, self._reported)
        guesses = [self.step]  # also for a jump of the tracking frame, which is no motion
        if self.measured:
            guesses.insert(0, Motion.of(self._reported.inverse() @ pose))
            sweep = sweep.deskewed(Motion.of(pose.inverse() @ end_pose))
        else:
            share = sweep.duration / elapsed if sweep.duration < elapsed else 1.0
            sweep = sweep.deskewed(self.step.scaled(share))
        before = self.pose
        if self.measured:
            self._reported = pose
        guesses = [before.after(guess) for guess in guesses]
        self.pose = outline.locate(thinned(sweep.returns()), guesses, self.measured)
        self.step = before.inverse().after(self.pose)
        if not self.measured and self.pose.exceeds(*_UNREPORTED):
            self._unreported += elapsed
        if not self.measured and self._unreported > _LATEST_ODOMETRY:
            self._notices.count(
                "scans_without_odometry",
                "the scanner moves but its transform does not. Its motion is estimated from the "
                "scans, and tracks are relative to it; for better results, track in a still frame "
                "such as odom, with transforms that lead from it to the scanner",
            )
        return sweep

    @staticmethod
    def _differs(pose: Pose, other: Pose) -> bool:
        return pose != other and Motion.of(other.inverse() @ pose).exceeds(*SHAKE)

    def _unreported_step(
        self, sweep: Sweep, background: FixedBackground, elapsed: float
    ) -> Motion | None:
        """The motion that explains a changed background far better than rest does, if any."""
        self._since_check += elapsed
        if self._since_check < self._wait or not background.is_due(elapsed):
            return None
        nearer, farther = background.changes(sweep.ranges)
        # A crowd hides the background all day, but only motion shows what is behind it.
        if farther < 0.05:
            self._wait = _WAITS[0]
            if nearer < 0.1:
                self._crowd_wait = _CROWD_WAITS[0]
            if nearer < 0.1 or self._since_check < self._crowd_wait:
                return None
            self._crowd_wait = min(2 * self._crowd_wait, _CROWD_WAITS[1])
        self._since_check, self._wait = 0.0, min(2 * self._wait, _WAITS[1])
        known = Sweep(sweep.stamp, sweep.fan, background.surfaces, sweep.reach)
        outline, points = Outline([thinned(known.returns())]), thinned(sweep.returns())
        if min(len(outline), len(points)) < _STRUCTURE:
            return None
        needed = max(_STRUCTURE, 1.15 * outline.support(points) + 5)
        step = outline.locate(points, [Motion()], measured=False)
        # A small turn alone may be a hop of the zero direction that was not quite undone.
        moved = step.exceeds(SHAKE[0], _UNREPORTED[1])
        if moved and outline.support(step.apply(points)) > needed:
            return step
        return None
