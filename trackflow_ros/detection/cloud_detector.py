"""One sensor's clouds to objects: ground, then foreground, then clusters, then class."""

import logging
import math
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray, nanoseconds
from trackflow_ros.base.classes import CAR, PERSON
from trackflow_ros.base.detections import View
from trackflow_ros.base.readings import Cloud, Objects
from trackflow_ros.detection.background.ground import (
    CLEARANCE,
    Plane,
    find_plane,
    levelling,
    terrain_heights,
)
from trackflow_ros.detection.background.voxels import Foreground, RangeImage
from trackflow_ros.detection.inputs.clouds import deskewed, thinned
from trackflow_ros.detection.notices import Notices
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.classifier import CLASSES, classify
from trackflow_ros.detection.shapes.clusters import OVERHEAD, TOP, Obstacles, find_clusters
from trackflow_ros.frames import Pose, TransformHistory, is_still

_WANTED = {"people": (PERSON,), "vehicles": (CAR,)}
_SHORTEST_CAR = 3.0  # m; what is shorter and looks like one is something else
_MOST_GROUND = 15_000  # points; more tell no more of how far the sensor sees
_FLOOR_FRAMES = ("base_footprint", "base_link")
_LONGEST_STEP = 2.0  # s; a longer gap between clouds counts as no more
_SEARCH_INTERVAL = 2.0  # s between searches for a better ground than the one being followed
_GROUND_MEMORY = 5.0  # s for which a hidden ground is taken to be where it was
_TILTED = (6.0, 8.0)  # degrees at which levelling ends and begins; a 14% slope is 8
_OPTICAL_CONE = 0.35  # the cosine of the widest angle from its axis at which a camera sees
_ENOUGH_PIXELS = 100_000  # of a camera's cloud
_ENOUGH_POINTS = 500  # to tell a camera by
_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])  # to x ahead and z up
_EYE = (0.1, 1.0)  # m; no sensor is lower than the first, so such an origin is raised to the second
_SCREEN = 1.2  # m; a lower obstacle hides nobody from a sensor above it
_ADRIFT_SHARE, _FEWEST_OVERHEAD = 0.2, 200  # of the points above head height
_ADRIFT_TIME = 4.0  # s; a lorry has passed by then
_RAYS = 360  # of the view


class Survey(NamedTuple):
    """A cloud as it stands on the ground. Its axes are level, and its origin is the sensor."""

    obstacles: Obstacles
    rows: IntArray  # of the cloud, for each obstacle point
    view: FloatArray  # m that the sensor sees at each bearing, from -pi
    eye: float  # the sensor's height above the ground plane
    to_output: FloatArray  # (2, 3) takes a point to the tracking frame, with `origin`
    origin: FloatArray  # (2,)
    band: tuple[float, float]  # the settings' heights, counted from the ground


class CloudDetector:
    """Keeps the ground and the foreground of one source. Why it finds nothing goes to `notices`."""

    def __init__(self, transforms: TransformHistory, notices: Notices) -> None:
        self._transforms = transforms
        self._notices = notices
        self._foreground: Foreground | None = None
        self._stamp: int | None = None
        self._axes = np.eye(3)  # from the tracking frame's to the expected level
        self._most_points = 0  # of the clouds that `_axes` was chosen by
        self._ground: Plane | None = None  # in the sensor's axes, where a robot's motion leaves it
        self._unseen = self._unsearched = math.inf  # s
        self._adrift = 0.0  # s for which the walls have moved
        self._tilted = False
        self._band_was_met = False

    def detect(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, frame: str, settings: DetectorSettings
    ) -> tuple[Objects, View | None]:
        """The objects, in `frame`, of a cloud at `pose` that was seen from `viewpoint`."""
        objects = Objects(cloud.stamp, frame, np.zeros((0, 3)))
        survey = self.survey(cloud, pose, viewpoint, frame, settings)
        if survey is None:
            return objects, None
        (xx, xy, _), (yx, yy, _) = survey.to_output
        turn, (low, high) = math.atan2(yx - xy, xx + yy), survey.band
        if clusters := find_clusters(survey.obstacles):
            wanted = settings.cloud_classes or _WANTED.get(settings.shape, CLASSES)
            if settings.shape != "people" and settings.max_size <= _SHORTEST_CAR:
                wanted = tuple(each for each in wanted if each != CAR)
            boxes = classify(clusters, wanted, settings.min_confidence)
            bottoms, tops = clusters.spans[boxes.clusters].T
            keep = (tops >= low) & (bottoms <= high)
            if settings.shape != "people":
                keep &= boxes.sizes[:, 0] <= settings.max_size
            middles = np.column_stack([boxes.centres, boxes.sizes[:, 2] / 2 - survey.eye])[keep]
            level = np.zeros((3, 2))
            level[:2] = survey.to_output[:, :2]
            objects = Objects(
                stamp=cloud.stamp,
                frame=frame,
                points=(middles @ survey.to_output.T + survey.origin) @ np.eye(2, 3),
                covariances=level @ boxes.covariances[keep] @ level.T,
                sizes=boxes.sizes[keep, :2],
                confidences=boxes.confidences[keep],
                classes=boxes.classes[keep],
                yaws=boxes.yaws[keep] + turn,
                heights=boxes.sizes[keep, 2],
            )
        if len(objects.points):
            self._notices.problem = None  # a missing ground is none while objects are found
        x, y = survey.origin.tolist()
        step, reach = math.tau / _RAYS, float(np.float32(survey.obstacles.image.reach))
        return objects, View((x, y), turn - math.pi + step / 2, step, survey.view, reach)

    def survey(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, frame: str, settings: DetectorSettings
    ) -> Survey | None:
        """The steps before clusters; None if the cloud has no usable point."""
        elapsed = 0.0 if self._stamp is None else abs(cloud.stamp - self._stamp) / SECOND
        elapsed, self._stamp = min(elapsed, _LONGEST_STEP), cloud.stamp
        points, rows = self._from_the_sensor(cloud, pose, viewpoint, frame, settings)
        if not len(rows):
            return None
        if self._most_points < min(len(rows), _ENOUGH_POINTS):
            self._most_points = len(rows)
            self._axes = _OPTICAL if _is_optical(frame, pose, points) else np.eye(3)
        turn = self._axes @ pose.matrix
        points = turn.astype(np.float32) @ points
        origin = self._axes @ viewpoint.translation
        plane = self._follow_ground(points, self._axes @ viewpoint.matrix, elapsed)
        seen = plane is not None
        plane = plane or self._assumed_ground(points, origin, frame)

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
        band = settings.min_height, settings.max_height
        if settings.min_height < 0:  # z in the tracking frame, as it was first released
            band = band[0] + floor - origin[2], band[1] + floor - origin[2]
        self._check_band(heights, band)

        above = heights > CLEARANCE
        some = above.copy()
        some[:: 1 + int((~above).sum()) // _MOST_GROUND] = True
        points, heights, rows = points.compress(some, axis=1), heights[some], rows[some]
        above = above[some]
        image, view = RangeImage(points, above), _view(points, heights, eye)
        chosen = np.flatnonzero(above & (heights < OVERHEAD))
        points, heights = points.take(chosen, axis=1), heights[chosen]
        self._foreground = self._foreground or Foreground()
        flags: tuple[BoolArray, BoolArray] = self._foreground.update(
            points,
            heights,
            np.append(origin[:2], eye),
            image,
            elapsed,
            settings.background_margin,
            settings.absorb_time,
        )
        obstacles = Obstacles(points, heights, *flags, image, self._foreground.age)
        if settings.notice_motion:
            self._check_motion(obstacles, elapsed, frame)
        # A still frame is level by definition, whatever the ground does.
        back = level.T[:2] if is_still(frame) else np.eye(2, 3)
        view = np.minimum(view, np.float32(image.reach))
        return Survey(obstacles, rows[chosen], view, eye, back, back @ origin, band)

    def _from_the_sensor(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, frame: str, settings: DetectorSettings
    ) -> tuple[FloatArray, IntArray]:
        """The thinned points in range, in the cloud's axes and as of its stamp, and their rows."""
        # An image is far finer than the voxels. Prime steps keep some of each row and column.
        spare = len(cloud.points) // _ENOUGH_PIXELS if "optical" in cloud.frame else 0
        step = 7 if spare >= 7 else 3 if spare >= 3 else 1
        origin = np.array((pose.inverse() @ viewpoint).translation)
        points, rows = thinned(cloud.points[::step], origin)
        rows *= step
        if not len(rows):
            self._notices.refuse(
                "empty_clouds", "a cloud has no valid point; is the sensor covered?"
            )
            return points, rows
        ranges = np.sqrt(np.einsum("ij,ij->j", points, points))
        kept = (ranges >= settings.min_range) & (ranges < settings.max_range)
        if not kept.any():
            self._notices.refuse(
                "clouds_out_of_range",
                f"no point lies between detector.min_range ({settings.min_range:g} m) and "
                f"detector.max_range ({settings.max_range:g} m); the cloud's ranges are "
                f"{ranges.min():.4g} to {ranges.max():.4g}, and should be in metres",
            )
        if not kept.all():
            points, rows = points.compress(kept, axis=1), rows[kept]
        if cloud.times is None or len(cloud.times) != len(cloud.points) or not len(rows):
            return points, rows
        times = np.nan_to_num(cloud.times[rows]).clip(-1, 1)
        span = float(times[np.abs(times).argmax()])
        # Where the sweep's last transform is yet to come, the motion just before it stands in.
        for delay in (span, -abs(span)):
            then = self._transforms.lookup(frame, cloud.frame, cloud.stamp + nanoseconds(delay))
            if then is not None and then != pose and delay:
                return deskewed(points, times / delay, pose.inverse() @ then), rows
        return points, rows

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

    def _assumed_ground(self, points: FloatArray, origin: FloatArray, frame: str) -> Plane:
        """Level, at the robot's base or else the frame's zero, and under nearly every point."""
        name, height = frame, float(origin[2])
        for base in _FLOOR_FRAMES:
            if pose := self._transforms.lookup(frame, base, self._stamp, SECOND):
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

    def _check_band(self, heights: FloatArray, band: tuple[float, float]) -> None:
        if ((heights >= max(band[0], CLEARANCE)) & (heights <= min(band[1], TOP))).any():
            self._band_was_met = True
        elif not self._band_was_met or ((heights > CLEARANCE) & (heights < TOP)).any():
            self._notices.refuse(
                "clouds_outside_band",
                f"no point lies between detector.min_height and detector.max_height ({band[0]:.2f} "
                f"to {band[1]:.2f} m above the ground, of which {CLEARANCE:g} to {TOP:g} m is "
                f"searched); the cloud's heights are {heights.min():.2f} to {heights.max():.2f} m",
            )

    def _check_motion(self, obstacles: Obstacles, elapsed: float, frame: str) -> None:
        """Nobody is as tall as a wall, so if what is overhead keeps moving, the sensor does."""
        overhead = obstacles.foreground[obstacles.heights > TOP]
        moves = overhead.sum() > _ADRIFT_SHARE * max(len(overhead), _FEWEST_OVERHEAD)
        self._adrift = self._adrift + elapsed if moves else 0.0
        if self._adrift > _ADRIFT_TIME:
            self._notices.count(
                "clouds_adrift",
                f"the walls seem to move in {frame!r}. If the sensor does, publish its odometry; "
                "until then, still things may be tracked, and speeds are relative to the sensor",
            )


def _is_optical(frame: str, pose: Pose, points: FloatArray) -> bool:
    """Whether the tracking frame is a camera's, by its name or because the cloud lies along z."""
    if is_still(frame) or frame in _FLOOR_FRAMES:
        return False
    along = pose.matrix[2] @ points > _OPTICAL_CONE * np.linalg.norm(points, axis=0)
    return "optical" in frame or bool(along.mean() > 0.99)


def _view(points: FloatArray, heights: FloatArray, eye: float) -> FloatArray:
    """At each bearing, the distance to what would hide a person, or else to the last return."""
    x, y, _ = points
    rays = ((np.arctan2(y, x) + math.pi) * (_RAYS / math.tau)).astype(np.intp) % _RAYS
    distances, view = np.sqrt(x * x + y * y), np.zeros(_RAYS, np.float32)
    np.maximum.at(view, rays, distances)
    screens = (heights > max(min(eye, _SCREEN), CLEARANCE)) & (heights < TOP)
    np.minimum.at(view, rays[screens], distances[screens])
    return view
