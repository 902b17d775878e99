"""What a detector hands to the tracker."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, TextArray, no_tags

# Sightings closer in time than this repeat each other's errors, so they share one vote.
INDEPENDENT_AFTER = 0.1  # s


_UNKNOWN: dict[str, tuple[Any, type]] = {
    "classes": ("", object),
    "yaws": (np.nan, float),
    "heights": (0.0, float),
}


def not_given() -> NDArray[Any]:
    """The default of an optional column, which `fill_unknown` replaces."""
    return np.zeros(0)


def fill_unknown(record: object, count: int, names: tuple[str, ...] = tuple(_UNKNOWN)) -> None:
    """Make each optional column of a frozen record that has not `count` rows all unknown."""
    for name in names:
        if not count or len(getattr(record, name)) != count:
            object.__setattr__(record, name, np.full(count, *_UNKNOWN[name]))


@dataclass(frozen=True, eq=False)
class View:
    """How far one sweep could see in each direction, in the tracking frame.

    Ray `i` leaves `origin` at `angle_min + i * angle_increment`; the increment is positive.
    """

    origin: tuple[float, float]
    angle_min: float
    angle_increment: float
    ranges: FloatArray  # float32; distance to the return, or the sensor's reach where none came
    range_max: float  # the sensor's reach; a ray this long hit nothing


@dataclass(frozen=True, eq=False)
class Detections:
    """The objects one sensor saw at one moment, in the tracking frame."""

    stamp: int
    frame: str
    sensor: str
    positions: FloatArray  # (n, 2) m
    covariances: FloatArray  # (n, 2, 2) m^2; all zero asks for the tracker's default noise
    sizes: FloatArray  # (n, 2) length and width in m, 0 where unknown
    confidences: FloatArray  # (n,) probability that the detection is a real object
    tags: TextArray  # (n,) "" where there is none
    view: View | None = None
    classes: TextArray = field(default_factory=not_given)  # (n,) "" where unknown
    yaws: FloatArray = field(default_factory=not_given)  # (n,) rad, of the length; NaN if unknown
    heights: FloatArray = field(default_factory=not_given)  # (n,) m, 0 where unknown

    def __post_init__(self) -> None:
        fill_unknown(self, len(self))

    def __len__(self) -> int:
        return len(self.positions)

    def select(self, rows: IntArray | BoolArray) -> "Detections":
        """The same message with these rows only."""
        columns: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **columns)

    @classmethod
    def at(
        cls,
        stamp: int,
        positions: FloatArray,
        *,
        frame: str = "map",
        sensor: str = "",
        tags: TextArray | None = None,
    ) -> "Detections":
        """Bare positions, with nothing known of their noise or size."""
        points = np.asarray(positions, dtype=float).reshape(-1, 2)
        count = len(points)
        return cls(
            stamp=stamp,
            frame=frame,
            sensor=sensor,
            positions=points,
            covariances=np.zeros((count, 2, 2)),
            sizes=np.zeros((count, 2)),
            confidences=np.full(count, 0.9),
            tags=no_tags(count) if tags is None else tags,
        )
