"""A point cloud as the sweep that a level scanner in its place would have made."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray, as_points
from trackflow_ros.base.readings import Cloud
from trackflow_ros.detection.inputs.sweep import Fan, Sweep
from trackflow_ros.detection.notices import Notices
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose

_FLAT = 0.01  # m; a thinner cloud is a converted scan, which no height band applies to
_BEAMS = (180, 1080)  # fewest and most round the circle


class CloudSlicer:
    """Keeps the nearest point of the height band in each direction."""

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._fan: Fan | None = None
        self._reach = 0.0
        self._silence: FloatArray = np.zeros(0)  # NaN in directions that never had a point

    def slice(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, settings: DetectorSettings
    ) -> tuple[Sweep, Pose] | None:
        """The sweep of a cloud at `pose` as seen from `viewpoint`, and the pose of its plane.

        None until a cloud has had points in the band.
        """
        points = cloud.points[(np.abs(cloud.points) < 1e8).all(axis=1)].astype(float)
        points = points[points.any(axis=1)]  # many drivers send no return as the origin
        flat = len(points) > 0 and np.ptp(points[:, 2]) < _FLAT and abs(pose.matrix[2, 2]) > 0.9
        points = pose.apply(points)
        heights = points[:, 2]
        in_band = flat | ((heights >= settings.min_height) & (heights <= settings.max_height))
        level = Motion.of(viewpoint)
        around = level.inverse().apply(as_points(points))
        ranges, angles = np.abs(around), np.angle(around)
        kept = in_band & (ranges >= settings.min_range) & (ranges < settings.max_range)
        if self._fan is None:
            if not kept.any():
                self._explain(heights, settings)
                return None
            self._fan = _fan_for(angles)
            self._silence = np.full(self._fan.count, np.nan)
        self._reach = min(max(self._reach, 1.1 * ranges.max(initial=0.0)), settings.max_range)
        beams = self._fan.beams_at(angles)
        self._silence[beams] = np.inf
        nearest = self._silence.copy()
        np.minimum.at(nearest, beams[kept], ranges[kept])
        half_turn = level.turn / 2
        plane = Pose(viewpoint.translation, (0.0, 0.0, math.sin(half_turn), math.cos(half_turn)))
        return Sweep(cloud.stamp, self._fan, nearest, self._reach), plane

    def _explain(self, heights: FloatArray, settings: DetectorSettings) -> None:
        if len(heights):
            self._notices.say(
                "height_band",
                f"no point lies between detector.min_height ({settings.min_height:g} m) and "
                f"detector.max_height ({settings.max_height:g} m); the cloud's heights are "
                f"{heights.min():.2f} to {heights.max():.2f} m",
            )


def _fan_for(angles: FloatArray) -> Fan:
    """Beams about as far apart as the cloud's own directions, so that few come up empty."""
    gaps = np.diff(np.sort(angles))
    gaps = gaps[gaps > 1e-4]
    spacing = float(np.median(gaps)) if len(gaps) else math.tau
    count = int(np.clip(round(math.tau / spacing), *_BEAMS))
    return Fan(float(angles[0]), math.tau / count, count)
