"""Clouds brought to one form: thinned and de-skewed, or if they are flat, a scanner's sweep."""

import math

import numpy as np

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray, as_points
from trackflow_ros.base.readings import Cloud
from trackflow_ros.detection.inputs.sweep import Fan, Sweep
from trackflow_ros.detection.plane import Motion
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose

_VOXEL = 0.08  # m; the classifier was trained on clouds thinned to this
_KEY_BITS = (11, 11, 9)  # so voxels exactly 164, 164 or 41 m apart count as one
_ROW_BITS = 27  # enough for the most points that the settings allow
_CHUNK = 24_000  # points at a time, which stay in the processor's cache
_FLAT = 0.003  # m; the standard deviation across the plane of a cloud that was a scan
_LEVEL = 0.9  # the cosine of the most that a scan's plane is tilted
_STACK = 0.5  # m between the planes of scanners whose scans are merged into one cloud
_OUTLINE, _MOST_OUTLINES = 0.5, 3  # m between surfaces in one direction, and how many on average
_BEAMS = (180, 1080)  # fewest and most round the circle
_FARTHEST = 1e8  # m; beyond any map, UTM included


def thinned(points: FloatArray, origin: FloatArray) -> tuple[FloatArray, IntArray]:
    """One point of each voxel, as float32 (3, n) from `origin`, and its row in `points`.

    Left out are points that are not finite, and zeros, which many drivers send for no return.
    """
    axes = points.T
    chunks = [_voxels(axes[:, at : at + _CHUNK], at) for at in range(0, len(points) + 1, _CHUNK)]
    rows = _distinct(np.concatenate(chunks)) & ((1 << _ROW_BITS) - 1)
    kept = np.empty((3, len(rows)), np.float32)
    for axis in range(3):
        kept[axis] = axes[axis][rows] - float(origin[axis])
    return kept, rows


def _voxels(axes: FloatArray, first_row: int) -> IntArray:
    """For each voxel that the points (3, n) fill, its key and its first row in one number."""
    keys, sizes = np.zeros(axes.shape[1], np.int32), np.zeros(axes.shape[1], axes.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        for axis, bits in zip(axes, _KEY_BITS, strict=True):
            sizes += np.abs(axis)
            keys <<= bits
            keys |= np.floor(axis * (1 / _VOXEL)).astype(np.int32) & ((1 << bits) - 1)
        valid = (sizes > 0) & (sizes < _FARTHEST)
    # Neighbours in the message mostly share a voxel, and need not be sorted to find that out.
    valid[1:] &= (keys[1:] != keys[:-1]) | ~valid[:-1]
    rows = np.flatnonzero(valid)
    return (keys[rows].astype(np.int64) << _ROW_BITS) | (rows + first_row)


def _distinct(packed: IntArray) -> IntArray:
    packed.sort()
    keys = packed >> _ROW_BITS
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    return packed[np.flatnonzero(first)]


def deskewed(points: FloatArray, shares: FloatArray, motion: Pose) -> FloatArray:
    """`points` (3, n), each taken after its share of the sensor's `motion`, as seen before it."""
    *vector, scalar = motion.rotation
    sine = math.hypot(*vector)
    x, y, z = np.array(vector) * math.copysign(1 / (sine + 1e-12), scalar)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]], points.dtype)
    shares = shares.astype(points.dtype)
    angles, sideways = shares * (2 * math.atan2(sine, abs(scalar))), cross @ points
    turned = points + np.sin(angles) * sideways + (1 - np.cos(angles)) * (cross @ sideways)
    return np.asarray(turned + np.outer(np.array(motion.translation, points.dtype), shares))


class FlatClouds:
    """Turns a cloud that is only a converted scan back into a sweep."""

    def __init__(self) -> None:
        self._solid = False  # once a source has sent a cloud with depth, none of its is a scan
        self._fan: Fan | None = None
        self._reach = 0.0
        self._silence: FloatArray = np.zeros(0)  # NaN in directions that never had a point

    def as_sweep(
        self, cloud: Cloud, pose: Pose, viewpoint: Pose, settings: DetectorSettings
    ) -> tuple[Sweep, Pose] | None:
        """The sweep of a cloud at `pose` as seen from `viewpoint`, and the pose of its plane.

        None if the cloud is not flat, or none so far has had a point in range.
        """
        if self._solid:
            return None
        points = cloud.points[(np.abs(cloud.points) < _FARTHEST).all(axis=1)].astype(float)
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
            self._silence = np.full(self._fan.count, np.nan)
        self._reach = min(max(self._reach, 1.1 * ranges.max(initial=0.0)), settings.max_range)
        beams = self._fan.beams_at(angles)
        self._silence[beams] = np.inf
        nearest = self._silence.copy()
        np.minimum.at(nearest, beams[kept], ranges[kept])
        half_turn = level.turn / 2
        plane = Pose(viewpoint.translation, (0.0, 0.0, math.sin(half_turn), math.cos(half_turn)))
        return Sweep(cloud.stamp, self._fan, nearest, self._reach), plane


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
