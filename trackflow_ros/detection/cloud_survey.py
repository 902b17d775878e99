"""One sensor's clouds to obstacle points: their heights, which have moved, and what is in view."""

import math
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import SECOND, BoolArray, FloatArray, IntArray
from trackflow_ros.base.detections import View
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Cloud
from trackflow_ros.detection.background.ground import CLEARANCE
from trackflow_ros.detection.background.levelling import Leveller
from trackflow_ros.detection.background.range_image import RangeImage, bearings_of
from trackflow_ros.detection.background.voxels import Foreground
from trackflow_ros.detection.inputs.points import as_of_the_stamp, points_in_range
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.detection.shapes.pillars import OVERHEAD, TOP, Obstacles
from trackflow_ros.frames import Pose, TransformHistory
from trackflow_ros.numerics.compiling import compiled

_MOST_GROUND = 15_000  # points; more tell no more of how far the sensor sees
_LONGEST_STEP = 2.0  # s; a longer gap between clouds counts as no more
_SCREEN = 1.2  # m; a lower obstacle hides nobody from a sensor above it
_ADRIFT_SHARE, _FEWEST_OVERHEAD = 0.2, 200  # of the points above head height
_ADRIFT_TIME = 4.0  # s; a lorry has passed by then
_RAYS = 360  # of the view
_BLIND_SECTOR = 20  # rays in a row without a return, which lie outside the field of view


class CloudSurvey(NamedTuple):
    """A cloud as it stands on the ground. Its axes are level, and its origin is the sensor."""

    obstacles: Obstacles
    rows: IntArray  # of the cloud, for each obstacle point
    eye: float  # m; the sensor's height above the ground plane
    to_output: FloatArray  # (2, 3) takes a point to the tracking frame, with `origin`
    origin: FloatArray  # (2,)
    turn: float  # rad that `to_output` adds to a heading
    band: tuple[float, float]  # the settings' heights, counted from the ground
    view: View  # in the tracking frame


class Surveyor:
    """Keeps the ground and the foreground of one source. What is amiss goes to `notices`."""

    def __init__(self, transforms: TransformHistory, notices: Notices) -> None:
        self._transforms = transforms
        self._notices = notices
        self._leveller = Leveller(transforms, notices)
        self._foreground: Foreground | None = None  # large, and most sources send no cloud
        self._stamp: int | None = None
        self._adrift = 0.0  # s for which the walls have moved
        self._band_was_met = False

    def survey(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, frame: str, settings: DetectorSettings
    ) -> CloudSurvey | None:
        """Of a cloud at `pose` in `frame`, seen from `viewpoint`; None if no point is usable."""
        elapsed = 0.0 if self._stamp is None else abs(cloud.stamp - self._stamp) / SECOND
        elapsed, self._stamp = min(elapsed, _LONGEST_STEP), cloud.stamp
        sensor = np.array((pose.inverse() @ viewpoint).translation)
        points, rows = points_in_range(cloud, sensor, settings, self._notices)
        if not len(rows):
            return None
        points = as_of_the_stamp(points, rows, cloud, pose, frame, self._transforms)
        level = self._leveller.level(points, pose, viewpoint, frame, cloud.stamp, elapsed)
        band = settings.min_height, settings.max_height
        if settings.min_height < 0:  # z in the tracking frame, as it was first released
            band = band[0] + level.zero, band[1] + level.zero
        self._check_band(level.heights, band)

        above = level.heights > CLEARANCE
        some = above.copy()
        some[:: 1 + int((~above).sum()) // _MOST_GROUND] = True
        kept = np.flatnonzero(some)
        points, heights = level.points.take(kept, axis=1), level.heights[kept]
        image = RangeImage(points, above[kept])
        (xx, xy, _), (yx, yy, _) = level.to_output
        origin, turn = level.to_output @ level.origin, math.atan2(yx - xy, xx + yy)
        view = _view(points, heights, level.eye, image.reach, origin, turn)

        chosen = np.flatnonzero(above[kept] & (heights < OVERHEAD))
        points, heights = points.take(chosen, axis=1), heights[chosen]
        self._foreground = self._foreground or Foreground()
        flags = self._foreground.update(
            points,
            heights,
            np.append(level.origin[:2], level.eye),
            image,
            elapsed,
            settings.background_margin,
            settings.absorb_time,
        )
        obstacles = Obstacles(points, heights, *flags, image, self._foreground.age)
        if settings.notice_motion:
            self._check_motion(obstacles, elapsed, frame)
        rows = rows[kept[chosen]]
        return CloudSurvey(obstacles, rows, level.eye, level.to_output, origin, turn, band, view)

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


def _view(
    points: FloatArray,
    heights: FloatArray,
    eye: float,
    reach: float,
    origin: FloatArray,
    turn: float,
) -> View:
    """At each bearing, the distance to what would hide a person, or else to the last return."""
    step = math.tau / _RAYS
    rays = np.minimum(((bearings_of(points) + math.pi) / step).astype(np.int32), _RAYS - 1)
    distances = np.sqrt(points[0] ** 2 + points[1] ** 2)
    screens = (heights > max(min(eye, _SCREEN), CLEARANCE)) & (heights < TOP)
    last, screened = np.zeros(_RAYS, np.float32), np.full(_RAYS, reach, np.float32)
    _trace(rays, distances, screens, last, screened)
    ranges, first = np.minimum(last, screened), 0
    # Who walks out of a camera's sector has left, and is not merely hidden.
    if len(seen := np.flatnonzero(last)):
        gaps = np.diff(seen, prepend=seen[-1] - _RAYS) - 1
        if gaps.max() >= _BLIND_SECTOR:
            first = int(seen[gaps.argmax()])
            ranges = np.roll(ranges, -first)[: _RAYS - gaps.max()]
    x, y = origin.tolist()
    return View((x, y), turn - math.pi + (first + 0.5) * step, step, ranges, reach)


@compiled
def _trace(
    rays: IntArray,
    distances: FloatArray,
    screens: BoolArray,
    last: FloatArray,
    screened: FloatArray,
) -> None:
    for i in range(len(rays)):
        last[rays[i]] = max(last[rays[i]], distances[i])
        if screens[i]:
            screened[rays[i]] = min(screened[rays[i]], distances[i])
