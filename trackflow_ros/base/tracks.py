"""What the tracker and the associator produce. A state is (x, y, vx, vy)."""

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.base.detections import View, fill_unknown, not_given


class Status(IntEnum):
    """The values of `Track.state`."""

    SEEN = 0
    OCCLUDED = 1
    TENTATIVE = 2


class Relink(NamedTuple):
    """The object published as `old_id` until now goes on as `new_id`."""

    old_id: int
    new_id: int


@dataclass(frozen=True, eq=False)
class Tracks:
    """All tracks at one cycle, a row each: the core's form of a `TrackArray`."""

    stamp: int
    frame: str
    ids: IntArray
    fragment_ids: IntArray
    group_ids: IntArray  # 0 for none
    statuses: IntArray
    states: FloatArray  # (n, 4)
    covariances: FloatArray  # (n, 4, 4)
    sizes: FloatArray  # (n, 2)
    confidences: FloatArray
    ages: FloatArray  # s since the first sighting
    tags: TextArray
    measured: FloatArray  # (n, 2) this cycle's unfiltered position, where `measured_variances` > 0
    measured_variances: FloatArray  # (n,) m^2 per axis; 0 where there is no measurement
    relinks: tuple[Relink, ...] = ()
    views: tuple[View, ...] = ()
    classes: TextArray = field(default_factory=not_given)  # "" where unknown
    yaws: FloatArray = field(default_factory=not_given)  # rad, the heading; NaN where unknown
    heights: FloatArray = field(default_factory=not_given)  # m, 0 where unknown

    def __post_init__(self) -> None:
        fill_unknown(self, len(self))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def positions(self) -> FloatArray:
        return self.states[:, :2]

    @property
    def velocities(self) -> FloatArray:
        return self.states[:, 2:]

    def select(self, rows: IntArray | BoolArray) -> "Tracks":
        values: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(self)}
        columns = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        chosen: dict[str, Any] = {name: column[rows] for name, column in columns.items()}
        return replace(self, **chosen)

    @classmethod
    def of(cls, stamp: int, ids: IntArray, states: FloatArray, frame: str = "map") -> "Tracks":
        """Seen tracks of which only id and state are known."""
        count = len(ids)
        return cls(
            stamp=stamp,
            frame=frame,
            ids=np.asarray(ids, dtype=np.int64),
            fragment_ids=np.asarray(ids, dtype=np.int64),
            group_ids=np.zeros(count, dtype=np.int64),
            statuses=np.full(count, Status.SEEN.value),
            states=np.asarray(states, dtype=float).reshape(count, 4),
            covariances=np.zeros((count, 4, 4)),
            sizes=np.zeros((count, 2)),
            confidences=np.ones(count),
            ages=np.zeros(count),
            tags=no_tags(count),
            measured=np.zeros((count, 2)),
            measured_variances=np.zeros(count),
        )


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One object's final path, a row a cycle: smoothed, with its gaps filled.

    A long path comes in consecutive pieces under one id; only the last is `finished`.
    """

    id: int
    frame: str
    stamps: IntArray
    states: FloatArray  # (n, 4)
    variances: FloatArray  # (n,) of the position, m^2 per axis
    group_ids: IntArray
    fragment_ids: IntArray  # 0 in a gap between fragments
    seen: BoolArray
    size: tuple[float, float] = (0.0, 0.0)
    tag: str = ""
    finished: bool = True
    class_name: str = ""
    yaws: FloatArray = field(default_factory=not_given)  # (n,) rad; NaN where unknown
    height: float = 0.0

    def __post_init__(self) -> None:
        fill_unknown(self, len(self.stamps), ("yaws",))
