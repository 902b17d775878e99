"""The ground plane near the sensor, found in one cloud."""

import math
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray

CLEARANCE = 0.2  # m; lower points are ground: grass, kerbs and noise

_STEEPEST = math.cos(math.radians(65.0))  # from the expected up; beyond it, a wall fits as well
_THICKNESS = 0.05  # m either side of the plane
_SAMPLE, _TRIALS, _FINALISTS = 1200, 400, 4
_SLOPE = math.cos(math.radians(8.0))  # the steepest on which things are still built upright
_LEAST_SUPPORT, _AMPLE_SUPPORT = 0.02, 0.15  # of the points near the sensor
_LOYALTY = 2.0  # how much better than the known plane a new one must score
_NEAR = 12.0  # m; the plane is fitted within this range, or to the nearer half of the points
_FOOTPRINT = 0.2  # m; the side of the columns in which something stands on a point


class Plane(NamedTuple):
    """A point's height is `normal @ point + offset`."""

    normal: FloatArray
    offset: float

    def heights(self, points: FloatArray) -> FloatArray:
        """Of `points` (3, n)."""
        return self.normal.astype(points.dtype) @ points + float(self.offset)


def find_plane(points: FloatArray, known: Plane | None = None, search: bool = True) -> Plane | None:
    """The ground plane of `points` (3, n) round the origin, or None if they show none.

    The ground faces roughly along z, has little beneath it, and is mostly bare. The origin need
    not be above it. A `known` plane that still fits is refined; with `search`, a plane that fits
    much better replaces it.
    """
    rng = np.random.default_rng(0)
    if points.shape[1] < 30:
        return None
    points = points[:, rng.choice(points.shape[1], min(points.shape[1], 4 * _SAMPLE), False)]
    ranges = np.linalg.norm(points, axis=0)
    points = points[:, ranges <= max(_NEAR, float(np.median(ranges)))]
    best, score = None, 0.0
    if known is not None:
        plane = _refined(points, known)
        if score := _LOYALTY * _score(points, plane):
            best = plane
    for proposal in _proposals(points, rng) if search or best is None else ():
        plane = _refined(points, proposal)
        if (own := _score(points, plane)) > score:
            best, score = plane, own
    return best


def _proposals(points: FloatArray, rng: np.random.Generator) -> list[Plane]:
    """RANSAC. Indoors few points are floor, so most triples come from the lowest that are bare."""
    low = points[:, np.argsort(points[2])]
    bare = low[:, uncovered(low - [[0], [0], [low[2, len(low[2]) // 20]]])]
    triples = [
        pool[:, rng.integers(max(int(share * pool.shape[1]), 1), size=(3, _TRIALS // 4))]
        for pool, share in ((low, 0.1), (low, 1.0), (bare, 0.25), (bare, 0.6))
    ]
    a, b, c = np.concatenate(triples, axis=2).transpose(1, 2, 0)
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-9
    upright = normals[:, 2]
    normals = (normals * np.sign(upright)[:, None]).astype(points.dtype)
    offsets = -(normals * a).sum(axis=1)
    heights = normals @ points[:, :_SAMPLE] + offsets[:, None]
    votes = (np.abs(heights) < _THICKNESS).sum(axis=1) - (heights < -CLEARANCE).sum(axis=1)
    scores = np.where(np.abs(upright) > _STEEPEST, votes * upright**4, 0)
    planes: list[Plane] = []
    while len(planes) < _FINALISTS and scores.max() > 0:
        best = int(scores.argmax())
        planes.append(Plane(normals[best].astype(float), float(offsets[best])))
        scores[(normals @ normals[best] > 0.998) & (abs(offsets - offsets[best]) < 0.15)] = 0
    return planes


def _refined(points: FloatArray, plane: Plane) -> Plane:
    """Least squares on the points near `plane`. A tilt that they leave open stays as it was."""
    points = points[:, np.abs(plane.heights(points)) < 6 * _THICKNESS][:, :_SAMPLE]
    for thickness in (3 * _THICKNESS, 1.5 * _THICKNESS, _THICKNESS):
        heights = plane.heights(points)
        near = np.abs(heights) < thickness
        if near.sum() < 10:
            break
        feet = points[:, near] - np.outer(plane.normal, heights[near])
        middle, rise = feet.mean(axis=1), float(heights[near].mean())
        feet -= middle[:, None]
        grade = np.linalg.solve(feet @ feet.T + np.eye(3), feet @ heights[near])
        normal = (plane.normal - grade) / np.linalg.norm(plane.normal - grade)
        plane = Plane(normal, -float(normal @ middle) - rise)
    return plane


def _score(points: FloatArray, plane: Plane) -> float:
    """The share of the points that lie bare on the plane, less half the share beneath it.

    It counts for less the more the plane is tilted, and is 0 for one that cannot be the ground.
    """
    level = _levelled(points, plane)
    on = np.abs(level[2]) < _THICKNESS
    # The lowest ring on the walls lies in a plane too, but the next ring is right above it.
    # Under a tilted plane a wall leans, so it is looked for further off.
    bare = on & uncovered(level, _FOOTPRINT + min(3 * math.hypot(*plane.normal[:2]), 0.3))
    support, upright = bare.mean() - (level[2] < -CLEARANCE).mean() / 2, plane.normal[2]
    if bare.sum() < max(10, 0.35 * on.sum()) or support < _LEAST_SUPPORT or upright < _STEEPEST:
        return 0.0
    if support < _AMPLE_SUPPORT and upright < _SLOPE:
        # One ring on two walls makes a tilted plane too, but walls do not stand upright on that.
        rest = level[2] > CLEARANCE
        if _columns(level[:, rest]) > _columns(points[:, rest]):
            return 0.0
    return float(support * upright**4)


def _columns(points: FloatArray) -> int:
    x, y = np.floor(points[:2] / _FOOTPRINT).astype(np.int64)
    return len(np.unique((x << 20) + y))


def levelling(normal: FloatArray) -> FloatArray:
    """The least rotation (3, 3) that takes the upward unit vector `normal` to z."""
    x, y, z = normal.tolist()
    k = 1 / (1 + z)
    return np.array([[1 - k * x * x, -k * x * y, -x], [-k * x * y, 1 - k * y * y, -y], [x, y, z]])


def _levelled(points: FloatArray, plane: Plane) -> FloatArray:
    level = levelling(plane.normal).astype(points.dtype) @ points
    level[2] += plane.offset
    return np.asarray(level)


def uncovered(points: FloatArray, footprint: float = _FOOTPRINT) -> BoolArray:
    """Which points have nothing from 0.2 to 1.2 m above them. Columns repeat after 512."""
    x, y = np.floor(points[:2] / footprint).astype(np.int32) & 511
    layers = (points[2] * 10 + 20).clip(0, 50).astype(np.int64)
    # One sort of a number that holds column, layer and index lists each column's layers upwards.
    ordered = np.sort((((x * 512 + y).astype(np.int64) << 6 | layers) << 32) | np.arange(len(x)))
    places = ordered >> 32
    above = np.append(places, 1 << 40)[np.searchsorted(places, places + 2)]
    bare = np.empty(len(x), bool)
    bare[ordered & 0xFFFFFFFF] = above - places > 12
    return bare
