"""A cloud's usable points: thinned to voxels, within range, and de-skewed."""

import math

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray, nanoseconds
from trackflow_ros.base.notices import Notices
from trackflow_ros.base.readings import Cloud
from trackflow_ros.detection.settings import DetectorSettings
from trackflow_ros.frames import Pose, TransformHistory

FARTHEST = 1e8  # m; beyond any map, UTM included

_VOXEL = 0.08  # m; the classifier was trained on clouds thinned to this
_KEY_BITS = (11, 11, 9)  # so voxels exactly 164, 164 or 41 m apart count as one
_ROW_BITS = 27  # enough for the most points that the settings allow
_CHUNK = 24_000  # points at a time, which stay in the processor's cache
_ENOUGH_PIXELS = 100_000  # of a camera's cloud


def points_in_range(
    cloud: Cloud, origin: FloatArray, settings: DetectorSettings, notices: Notices
) -> tuple[FloatArray, IntArray]:
    """The thinned points (3, n) from `origin`, in the cloud's axes, and their rows in `cloud`.

    If there is none, `notices` is told why.
    """
    # An image is far finer than the voxels. Prime steps keep some of each row and column.
    spare = len(cloud.points) // _ENOUGH_PIXELS if "optical" in cloud.frame else 0
    step = 7 if spare >= 7 else 3 if spare >= 3 else 1
    points, rows = thinned(cloud.points[::step], origin)
    rows *= step
    if not len(rows):
        notices.refuse("empty_clouds", "a cloud has no valid point; is the sensor covered?")
        return points, rows
    ranges = np.sqrt(np.einsum("ij,ij->j", points, points))
    kept = (ranges >= settings.min_range) & (ranges < settings.max_range)
    if not kept.any():
        notices.refuse(
            "clouds_out_of_range",
            f"no point lies between detector.min_range ({settings.min_range:g} m) and "
            f"detector.max_range ({settings.max_range:g} m); the cloud's ranges are "
            f"{ranges.min():.4g} to {ranges.max():.4g}, and should be in metres",
        )
    if not kept.all():
        points, rows = points.compress(kept, axis=1), rows[kept]
    return points, rows


def as_of_the_stamp(
    points: FloatArray,
    rows: IntArray,
    cloud: Cloud,
    pose: Pose,
    frame: str,
    transforms: TransformHistory,
) -> FloatArray:
    """`points` of those `rows`, de-skewed if they have times and `pose` in `frame` moves."""
    if cloud.times is None or len(cloud.times) != len(cloud.points):
        return points
    times = np.nan_to_num(cloud.times[rows]).clip(-1, 1)
    span = float(times[np.abs(times).argmax()])
    # Where the sweep's last transform is yet to come, the motion just before it stands in.
    for delay in (span, -abs(span)):
        then = transforms.lookup(frame, cloud.frame, cloud.stamp + nanoseconds(delay))
        if then is not None and then != pose and delay:
            return deskewed(points, times / delay, pose.inverse() @ then)
    return points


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
        valid = (sizes > 0) & (sizes < FARTHEST)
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
