"""Geometry in the scan plane. A point is a complex number, x + iy, so turning it is a product."""

import cmath
import math
from typing import NamedTuple

from trackflow_ros.base.arrays import ComplexArray, FloatArray, as_rows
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


def on_ground(points: ComplexArray, pose: Pose) -> FloatArray:
    """Points of a scan plane at `pose`, as x and y (n, 2) of the parent frame."""
    return as_rows(points) @ pose.matrix[:2, :2].T + pose.translation[:2]


def axes_of(pose: Pose) -> tuple[FloatArray, float, float]:
    """The rotation, x and y of a scan plane, as a compiled loop takes them."""
    return pose.matrix, float(pose.translation[0]), float(pose.translation[1])
