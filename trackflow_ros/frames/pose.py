"""Rigid transforms in space. Plain floats: for a single pose they are far quicker than arrays."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trackflow_ros.base.arrays import FloatArray

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w


@dataclass(frozen=True)
class Pose:
    """Takes points from a child frame into its parent. `a @ b` applies `b` first."""

    translation: Vector = (0.0, 0.0, 0.0)
    rotation: Quaternion = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def about(cls, axis: Vector, angle: float) -> "Pose":
        """A turn by `angle` radians about the unit vector `axis`."""
        x, y, z = (each * math.sin(angle / 2) for each in axis)
        return cls(rotation=(x, y, z, math.cos(angle / 2)))

    def __matmul__(self, inner: "Pose") -> "Pose":
        x, y, z = _rotate(self.rotation, inner.translation)
        tx, ty, tz = self.translation
        return Pose((x + tx, y + ty, z + tz), _multiply(self.rotation, inner.rotation))

    def inverse(self) -> "Pose":
        x, y, z, w = self.rotation
        rotation = (-x, -y, -z, w)
        tx, ty, tz = _rotate(rotation, self.translation)
        return Pose((-tx, -ty, -tz), rotation)

    def towards(self, other: "Pose", fraction: float) -> "Pose":
        """The pose `fraction` of the way to `other`, along the shortest arc."""
        if self == other:
            return self
        cosine = sum(a * b for a, b in zip(self.rotation, other.rotation, strict=True))
        angle = math.acos(min(abs(cosine), 1.0))
        mine, theirs = 1.0 - fraction, fraction
        if angle > 1e-6:
            mine, theirs = (math.sin(share * angle) / math.sin(angle) for share in (mine, theirs))
        theirs = math.copysign(theirs, cosine)
        qx, qy, qz, qw = (
            mine * a + theirs * b for a, b in zip(self.rotation, other.rotation, strict=True)
        )
        x, y, z = (
            a + fraction * (b - a) for a, b in zip(self.translation, other.translation, strict=True)
        )
        return Pose((x, y, z), (qx, qy, qz, qw))

    @cached_property
    def matrix(self) -> FloatArray:
        """The rotation, 3 by 3."""
        x, y, z, w = self.rotation
        cross = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
        return np.eye(3) + 2 * (w * cross + cross @ cross) / (x * x + y * y + z * z + w * w)

    def apply(self, points: FloatArray) -> FloatArray:
        """Points (n, 3) of the child frame, in the parent frame."""
        return points @ self.matrix.T + self.translation


def _multiply(outer: Quaternion, inner: Quaternion) -> Quaternion:
    ax, ay, az, aw = outer
    bx, by, bz, bw = inner
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def _rotate(rotation: Quaternion, vector: Vector) -> Vector:
    x, y, z, w = rotation
    return _multiply(_multiply(rotation, (*vector, 0.0)), (-x, -y, -z, w))[:3]
