"""Flat clouds, which were scans before somebody converted them, turned back into sweeps."""

import math

import numpy as np

from trackflow_ros.base.arrays import BoolArray, ComplexArray, FloatArray, as_points
from trackflow_ros.base.readings import Cloud
from trackflow_ros.detection.inputs.points import FARTHEST
from trackflow_ros.detection.inputs.sweep import Fan, Sweep
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose

_FLAT = 0.003  # m; the standard deviation across the plane of a cloud that was a scan
_LEVEL = 0.9  # the cosine of the most that a scan's plane is tilted
_STACK = 0.5  # m between the planes of scanners whose scans are merged into one cloud
_OUTLINE, _MOST_OUTLINES = 0.5, 3  # m between surfaces in one direction, and how many on average
_BEAMS = (180, 1080)  # fewest and most round the circle


class FlatClouds:
    """Turns a cloud that is only a converted scan back into a sweep."""

    def __init__(self) -> None:
        self._solid = False  # once a source has sent a cloud with depth, none of its is a scan
        self._fan: Fan | None = None
        self._reach = 0.0
        self._blind: BoolArray = np.zeros(0, dtype=bool)  # directions that never had a point

    def as_sweep(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, settings: DetectorSettings
    ) -> tuple[Sweep, Pose] | None:
        """The sweep of a cloud at `pose` as seen from `viewpoint`, and the pose of its plane.

        None if the cloud is not flat, or none so far has had a point in range.
        """
        if self._solid:
            return None
        points = cloud.points[(np.abs(cloud.points) < FARTHEST).all(axis=1)].astype(float)
        points = pose.apply(points[points.any(axis=1)])
        if self._fan is None and len(points) < 4:
            return None
        level = Motion.of(viewpoint)
        around = level.inverse().apply(as_points(points))
        if len(points) >= 4 and not _is_scan(points, around):
            self._solid = True
            return None
        ranges, angles = np.abs(around), np.angle(around)
        kept = (ranges >= settings.min_range) & (ranges < settings.max_range)
        if self._fan is None:
            if not kept.any():
                return None
            self._fan = _fan_for(angles)
            self._blind = np.ones(self._fan.count, dtype=bool)
        self._reach = min(max(self._reach, 1.1 * ranges.max(initial=0.0)), settings.max_range)
        beams = self._fan.beams_at(angles)
        self._blind[beams] = False
        nearest = np.full(self._fan.count, np.inf)
        np.minimum.at(nearest, beams[kept], ranges[kept])
        half_turn = level.turn / 2
        plane = Pose(viewpoint.translation, (0.0, 0.0, math.sin(half_turn), math.cos(half_turn)))
        return Sweep(cloud.stamp, self._fan, nearest, self._reach, blind=self._blind.copy()), plane


def _is_scan(points: FloatArray, around: ComplexArray) -> bool:
    """Whether the points are outlines, unlike a bare floor, in one plane or a few close ones."""
    degrees = np.floor(np.degrees(np.angle(around)))
    cells = np.unique(degrees + 1000 * np.floor(np.abs(around) / _OUTLINE))
    if len(cells) > _MOST_OUTLINES * len(np.unique(degrees)):
        return False
    variances, axes = np.linalg.eigh(np.cov(points.T))
    planar = variances[0] < _FLAT**2 and abs(axes[2, 0]) > _LEVEL
    return bool(planar or np.ptp(points[:, 2]) < _STACK)


def _fan_for(angles: FloatArray) -> Fan:
    """Beams about as far apart as the cloud's own directions, so that few come up empty."""
    gaps = np.diff(np.sort(angles))
    gaps = gaps[gaps > 1e-4]
    spacing = float(np.median(gaps)) if len(gaps) else math.tau
    count = int(np.clip(round(math.tau / spacing), *_BEAMS))
    return Fan(float(angles[0]), math.tau / count, count)
