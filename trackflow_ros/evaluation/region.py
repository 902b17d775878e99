"""The part of the floor that is scored."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray
from trackflow_ros.base.errors import InputError


@dataclass(frozen=True, eq=False)
class Region:
    """A polygon in the frame of the tracks."""

    corners: FloatArray  # (n, 2)

    @classmethod
    def parse(cls, text: str) -> "Region":
        """From "x,y,x,y" (opposite corners of a rectangle), or three or more corners."""
        try:
            corners = np.array(text.replace(",", " ").split(), dtype=float).reshape(-1, 2)
        except ValueError:
            corners = np.empty((0, 2))
        if len(corners) < 2 or not np.isfinite(corners).all():
            raise InputError(
                f"{text!r} is not a region. Give a rectangle as XMIN,YMIN,XMAX,YMAX, "
                "or a polygon as X1,Y1,X2,Y2,X3,Y3,..."
            )
        if len(corners) == 2:
            (left, bottom), (right, top) = corners
            corners = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
        return cls(corners)

    def contains(self, points: FloatArray) -> BoolArray:
        """Which points lie inside, by the even-odd rule."""
        x, y = points.T
        inside = np.zeros(len(points), dtype=bool)
        following = np.roll(self.corners, -1, axis=0)
        for (x0, y0), (x1, y1) in zip(self.corners, following, strict=True):
            if y0 != y1:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return inside
