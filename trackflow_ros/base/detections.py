"""What a detector hands to the tracker."""

from dataclasses import dataclass

import numpy as np

from trackflow_ros.base.arrays import FloatArray, TextArray, no_tags

# Sightings closer in time than this repeat each other's errors, so they share one vote.
INDEPENDENT_AFTER = 0.1  # s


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

    def __len__(self) -> int:
        return len(self.positions)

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
