"""What a range query asks."""

import math
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError


@dataclass(frozen=True)
class Rectangle:
    """Along the axes of the tracking frame, in metres."""

    x_min: float
    y_min: float
    x_max: float
    y_max: float

    def __post_init__(self) -> None:
        for axis, low, high in (("x", self.x_min, self.x_max), ("y", self.y_min, self.y_max)):
            if not (math.isfinite(low) and math.isfinite(high)):
                raise InputError(f"the region's {axis} must be finite, not {low:g} to {high:g}")
            if low >= high:
                raise InputError(
                    f"the region's {axis}_min ({low:g}) must be below its {axis}_max ({high:g}); "
                    "the order is x_min y_min x_max y_max"
                )

    @property
    def low(self) -> FloatArray:
        return np.array([self.x_min, self.y_min], dtype=float)

    @property
    def high(self) -> FloatArray:
        return np.array([self.x_max, self.y_max], dtype=float)
