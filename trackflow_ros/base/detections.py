"""What a detector hands to the tracker."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, TextArray, no_tags

# Sightings closer in time than this repeat each other's errors, so they share one vote.
INDEPENDENT_AFTER = 0.1  # s
USUAL_CONFIDENCE = 0.9  # of a detection that states none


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

    Attributes:
        origin: The sensor's x and y in m.
        angle_min: The first ray's direction, in rad.
        angle_increment: From one ray to the next, in rad; positive.
        ranges: (n,) float32, m to the return, or the sensor's reach where none came.
        range_max: The sensor's reach in m; a ray this long hit nothing.
    """

    origin: tuple[float, float]
    angle_min: float
    angle_increment: float
    ranges: FloatArray
    range_max: float


@dataclass(frozen=True, eq=False)
class Detections:
    """The objects one sensor saw at one moment, a row each. `at` makes them from bare positions.

    Attributes:
        stamp: In ns.
        frame: The tracking frame.
        sensor: A name that tells this sensor from the others.
        positions: (n, 2) m.
        covariances: (n, 2, 2) m^2; all zero asks for the tracker's default noise.
        sizes: (n, 2) length and width in m; 0 where unknown.
        confidences: (n,) the probability that the detection is a real object.
        tags: (n,) a badge, marker or number plate; "" for none.
        view: What the sensor could see, which tells a hidden object from one that has gone.
        classes: (n,) such as "person"; "" where unknown.
        yaws: (n,) rad, of the length; NaN where unknown.
        heights: (n,) m; 0 where unknown.
    """

    stamp: int
    frame: str
    sensor: str
    positions: FloatArray
    covariances: FloatArray
    sizes: FloatArray
    confidences: FloatArray
    tags: TextArray
    view: View | None = None
    classes: TextArray = field(default_factory=not_given)
    yaws: FloatArray = field(default_factory=not_given)
    heights: FloatArray = field(default_factory=not_given)

    def __post_init__(self) -> None:
        fill_unknown(self, len(self))

    def __len__(self) -> int:
        return len(self.positions)

    def select(self, rows: IntArray | BoolArray) -> "Detections":
        """The same message with only `rows`, which are indices or a mask."""
        rows = np.arange(len(self))[rows]
        columns = (each for each in vars(self).items() if isinstance(each[1], np.ndarray))
        return self.changed(**{name: column.take(rows, 0) for name, column in columns})

    def changed(self, **fields: Any) -> "Detections":
        """`dataclasses.replace` in a tenth of its time, for changes that leave the rows matched."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **fields)
        return other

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
        """Bare positions, with nothing known of their noise or size.

        Args:
            stamp: In ns.
            positions: (n, 2) m; empty if nothing was seen.
            frame: The tracking frame.
            sensor: A name that tells this sensor from the others.
            tags: (n,) a badge, marker or number plate; "" for none.

        Raises:
            ValueError: The positions are not pairs of numbers.
        """
        points = np.asarray(positions, dtype=float).reshape(-1, 2)
        count = len(points)
        return cls(
            stamp=stamp,
            frame=frame,
            sensor=sensor,
            positions=points,
            covariances=np.zeros((count, 2, 2)),
            sizes=np.zeros((count, 2)),
            confidences=np.full(count, USUAL_CONFIDENCE),
            tags=no_tags(count) if tags is None else tags,
        )
