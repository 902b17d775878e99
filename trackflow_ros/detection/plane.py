"""Geometry in the scan plane. A point is a complex number, x + iy, so turning it is a product."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from trackflow_ros.base.arrays import ComplexArray, FloatArray, IntArray, as_rows
from trackflow_ros.frames import Pose


class Motion(NamedTuple):
    """A rigid transform of the plane: a turn about the origin, then a shift."""

    shift: complex = 0j
    turn: float = 0.0

    @classmethod
    def of(cls, pose: Pose) -> "Motion":
        """The part of `pose` that lies in the xy plane."""
        x, y, z, w = pose.rotation
        yaw = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
        return cls(complex(*pose.translation[:2]), yaw)

    def apply(self, points: ComplexArray) -> ComplexArray:
        return points * cmath.rect(1, self.turn) + self.shift

    def after(self, inner: "Motion") -> "Motion":
        shift = inner.shift * cmath.rect(1, self.turn) + self.shift
        return Motion(shift, math.remainder(self.turn + inner.turn, math.tau))

    def inverse(self) -> "Motion":
        return Motion(-self.shift * cmath.rect(1, -self.turn), -self.turn)

    def scaled(self, factor: float) -> "Motion":
        return Motion(self.shift * factor, self.turn * factor)

    def exceeds(self, shift: float, turn: float) -> bool:
        return abs(self.shift) > shift or abs(self.turn) > turn


def squared_distances(points: ComplexArray, others: ComplexArray) -> FloatArray:
    """Between each of `points` (rows) and each of `others` (columns)."""
    return np.asarray(cdist(as_rows(points), as_rows(others), "sqeuclidean"))


def close_pairs(points: ComplexArray, within: float) -> tuple[IntArray, IntArray, FloatArray]:
    """Each pair of points closer than `within`, both ways round, and its distance.

    For the few dozen points of one sweep, a full table is quicker than a tree.
    """
    squares = squared_distances(points, points).ravel()
    squares[:: len(points) + 1] = np.inf
    close = (squares < within**2).nonzero()[0]
    one, other = divmod(close, len(points))
    return one, other, np.sqrt(squares[close])


def distances(points: ComplexArray, others: ComplexArray) -> FloatArray:
    """From each of `points` to the nearest of `others`; inf if there is none."""
    if not len(points) or not len(others):
        return np.full(len(points), np.inf)
    return np.asarray(cKDTree(as_rows(others), balanced_tree=False).query(as_rows(points))[0])


def on_ground(points: ComplexArray, pose: Pose) -> FloatArray:
    """Points of a scan plane at `pose`, as x and y (n, 2) of the parent frame."""
    return as_rows(points) @ pose.matrix[:2, :2].T + pose.translation[:2]
