"""Standing one sensor's clouds on the ground, whatever its mount and its transforms say."""

import logging
import math
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.notices import Notices
from trackflow_ros.detection.background.ground import CLEARANCE, Plane, find_plane, levelling
from trackflow_ros.detection.background.terrain import terrain_heights
from trackflow_ros.frames import Pose, TransformHistory, is_still

_FLOOR_FRAMES = ("base_footprint", "base_link")
_SEARCH_INTERVAL = 2.0  # s between searches for a better ground than the one being followed
_GROUND_MEMORY = 5.0  # s for which a hidden ground is taken to be where it was
_TILTED = (6.0, 8.0)  # degrees at which levelling ends and begins; a 14% slope is 8
_OPTICAL_CONE = 0.35  # the cosine of the widest angle from its axis at which a camera sees
_ENOUGH_POINTS = 500  # to tell a camera by
_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])  # to x ahead and z up
_EYE = (0.1, 1.0)  # m; no sensor is lower than the first, so such an origin is raised to the second


class Levelled(NamedTuple):
    """A cloud in axes that have the ground plane level, and the sensor at their origin."""

    points: FloatArray  # (3, n)
    heights: FloatArray  # m above the terrain
    eye: float  # m; the sensor's height above the ground plane
    origin: FloatArray  # (3,) the sensor's place in the scene, in these axes
    zero: float  # m; the height of the tracking frame's z = 0 above the ground plane
    to_output: FloatArray  # (2, 3) from these axes to those in which positions are reported


class Leveller:
    """Follows the ground from cloud to cloud. Where it sees none, it says what it assumes."""

    def __init__(self, transforms: TransformHistory, notices: Notices) -> None:
        self._transforms = transforms
        self._notices = notices
        self._axes = np.eye(3)  # from the tracking frame's to the expected level
        self._most_points = 0  # of the clouds that `_axes` was chosen by
        self._ground: Plane | None = None  # in the sensor's axes, where a robot's motion leaves it
        self._unseen = self._unsearched = math.inf  # s
        self._tilted = False

    def level(
        self,
        points: FloatArray,
        pose: Pose,
        viewpoint: Pose,
        frame: str,
        stamp: int,
        elapsed: float,
    ) -> Levelled:
        """`points` (3, n) have the axes of `pose`, and count from `viewpoint`; both are in `frame`.

        `elapsed` is the seconds since the last cloud.
        """
        if self._most_points < min(points.shape[1], _ENOUGH_POINTS):
            self._most_points = points.shape[1]
            self._axes = _OPTICAL if _is_optical(frame, pose, points) else np.eye(3)
        turn = self._axes @ pose.matrix
        points = turn.astype(np.float32) @ points
        origin = self._axes @ viewpoint.translation
        plane = self._follow_ground(points, self._axes @ viewpoint.matrix, elapsed)
        seen = plane is not None
        plane = plane or self._assumed_ground(points, origin, frame, stamp)

        level = self._level(plane, frame)
        # A shear, not a turn, so that people stay upright on a slope.
        shear = np.vstack([level[:2], plane.normal / (level[2] @ plane.normal)])
        floor = plane.offset / float(level[2] @ plane.normal)
        eye = floor if floor > _EYE[0] else _EYE[1]
        points = shear.astype(np.float32) @ points
        points[2] += floor
        heights = points[2] - terrain_heights(points) if seen else points[2].copy()
        points[2] -= eye
        origin = level @ origin
        # A still frame is level by definition, whatever the ground does.
        to_output = level.T[:2] if is_still(frame) else np.eye(2, 3)
        return Levelled(points, heights, eye, origin, floor - float(origin[2]), to_output)

    def _follow_ground(self, points: FloatArray, turn: FloatArray, elapsed: float) -> Plane | None:
        """The ground plane, given the `turn` from the sensor's axes to those of `points`."""
        known = self._ground and Plane(turn @ self._ground.normal, self._ground.offset)
        self._unseen, self._unsearched = self._unseen + elapsed, self._unsearched + elapsed
        search = self._unsearched >= _SEARCH_INTERVAL
        self._unsearched = 0.0 if search else self._unsearched
        if plane := find_plane(points, known, search):
            self._ground, self._unseen = Plane(turn.T @ plane.normal, plane.offset), 0.0
            return plane
        return known if self._unseen < _GROUND_MEMORY else None

    def _assumed_ground(
        self, points: FloatArray, origin: FloatArray, frame: str, stamp: int
    ) -> Plane:
        """Level, at the robot's base or else the frame's zero, and under nearly every point."""
        name, height = frame, float(origin[2])
        for base in _FLOOR_FRAMES:
            if pose := self._transforms.lookup(frame, base, stamp, SECOND):
                name, height = base, height - pose.translation[2]
                break
        where = f"the transforms: z = 0 of {name!r}"
        if (lowest := -float(np.quantile(points[2], 0.01))) > height + CLEARANCE:
            where, height = f"its lowest points, which are below z = 0 of {name!r}", lowest
        self._notices.refuse(
            "clouds_without_ground",
            f"no ground is seen in the cloud, so heights count from {where}. If nobody is "
            "detected, tilt the sensor down or publish its mount above the floor",
        )
        return Plane(np.array([0.0, 0.0, 1.0]), height)

    def _level(self, plane: Plane, frame: str) -> FloatArray:
        """The turn that undoes a tilt too steep to be a slope."""
        tilt = math.degrees(math.acos(min(plane.normal[2], 1.0)))
        self._tilted = tilt > _TILTED[0 if self._tilted else 1]
        if (self._tilted or self._axes is _OPTICAL) and not is_still(frame):
            self._notices.say(
                "levelled",
                f"{frame!r} is not level, so positions are on the floor that was found "
                f"{plane.offset:.2f} m below the sensor, with x ahead and y to the left. "
                "Publish the mount to see them in their place in RViz",
                logging.INFO,
            )
        return levelling(plane.normal) if self._tilted else np.eye(3)


def _is_optical(frame: str, pose: Pose, points: FloatArray) -> bool:
    """Whether the tracking frame is a camera's, by its name or because the cloud lies along z."""
    if is_still(frame) or frame in _FLOOR_FRAMES:
        return False
    along = pose.matrix[2] @ points > _OPTICAL_CONE * np.linalg.norm(points, axis=0)
    return "optical" in frame or bool(along.mean() > 0.99)
