"""What a range query asks."""

import math
from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.errors import InputError

_STILL = 1e-12  # m/s
_LONGEST = 1e9  # s; a date given in place of a duration is longer


@dataclass(frozen=True)
class Rectangle:
    """A region along the axes of the tracking frame.

    Attributes:
        x_min: In m, as are the others.
        y_min: The lower edge in y.
        x_max: The upper edge in x.
        y_max: The upper edge in y.

    Raises:
        InputError: An edge is not finite, or a minimum is not below its maximum.
    """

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

    @classmethod
    def parse(cls, text: str) -> "Rectangle":
        """From a `text` of four numbers with spaces or commas between them, or an `InputError`."""
        try:
            x_min, y_min, x_max, y_max = map(float, text.replace(",", " ").split())
        except ValueError:
            raise InputError(
                f"a region is four numbers, x_min y_min x_max y_max, not {text!r}"
            ) from None
        return cls(x_min, y_min, x_max, y_max)

    @property
    def low(self) -> FloatArray:
        """(x_min, y_min)."""
        return np.array([self.x_min, self.y_min], dtype=float)

    @property
    def high(self) -> FloatArray:
        """(x_max, y_max)."""
        return np.array([self.x_max, self.y_max], dtype=float)

    def passage(
        self, positions: FloatArray, velocities: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """When straight paths enter and leave, in s. One that misses leaves before it enters.

        Args:
            positions: (n, 2) m, at time 0.
            velocities: (n, 2) m/s.
        """
        velocities = np.where(np.abs(velocities) < _STILL, _STILL, velocities)
        edges = (self.low - positions) / velocities, (self.high - positions) / velocities
        return np.minimum(*edges).max(axis=1), np.maximum(*edges).min(axis=1)

    def depths(self, positions: FloatArray) -> FloatArray:
        """How far inside the nearest edge each of `positions` (n, 2) is, in m; negative outside."""
        return np.minimum(positions - self.low, self.high - positions).min(axis=1)


@dataclass(frozen=True)
class RangeQuery:
    """Who is in a region, with at least some probability, at some time in an interval?

    Attributes:
        region: Where.
        start: In s after the stamp of the tracks that are asked.
        end: Likewise, and not before `start`.
        threshold: The least probability: above 0, and at most 1.

    Raises:
        InputError: The interval or the threshold is out of range.
    """

    region: Rectangle
    start: float = 0.0
    end: float = 0.0
    threshold: float = 0.5

    def __post_init__(self) -> None:
        if not 0 < self.threshold <= 1:
            raise InputError(
                f"the threshold is a probability above 0 and at most 1, not {self.threshold:g}"
            )
        if not 0 <= self.start <= self.end <= _LONGEST:
            raise InputError(
                f"the interval must have 0 <= start <= end <= {_LONGEST:g} s, counted from the "
                f"latest tracks, not {self.start:g} to {self.end:g}"
            )
