"""What the tracker and the associator produce. A state is (x, y, vx, vy)."""

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from trackflow_ros.base.arrays import BoolArray, FloatArray, IntArray, TextArray, no_tags
from trackflow_ros.base.detections import View, fill_unknown, not_given


class Status(IntEnum):
    """The values of `Tracks.statuses`, and of the message's `Track.state`.

    Attributes:
        SEEN: A sensor sees the object.
        OCCLUDED: It is hidden, and its state is predicted.
        TENTATIVE: Too new to trust; only among fragments.
    """

    SEEN = 0
    OCCLUDED = 1
    TENTATIVE = 2


class Relink(NamedTuple):
    """A revised identity. The relinks of one cycle apply all at once.

    Attributes:
        old_id: The id under which the object was published until now.
        new_id: The id under which it goes on.
    """

    old_id: int
    new_id: int


@dataclass(frozen=True, eq=False)
class Tracks:
    """All tracks at one cycle, a row each: the core's form of a `TrackArray`.

    Attributes:
        stamp: In ns.
        frame: The tracking frame.
        ids: (n,) identities, from 1.
        fragment_ids: (n,) the fragment on which each estimate rests.
        group_ids: (n,) 0 for none.
        statuses: (n,) values of `Status`.
        states: (n, 4) x and y in m, vx and vy in m/s.
        covariances: (n, 4, 4) of the states.
        sizes: (n, 2) length and width in m; 0 where unknown.
        confidences: (n,) the belief, from 0 to 1, that the object is real and still there.
        ages: (n,) s since the first sighting.
        tags: (n,) a badge, marker or number plate; "" for none.
        measured: (n, 2) m, this cycle's unfiltered position, where there is one.
        measured_variances: (n,) m^2 per axis; 0 where there is no measurement.
        relinks: The identities revised in this cycle.
        views: What the sensors could see; only among fragments.
        classes: (n,) such as "person"; "" where unknown.
        yaws: (n,) the heading in rad; NaN where unknown.
        heights: (n,) m; 0 where unknown.
    """

    stamp: int
    frame: str
    ids: IntArray
    fragment_ids: IntArray
    group_ids: IntArray
    statuses: IntArray
    states: FloatArray
    covariances: FloatArray
    sizes: FloatArray
    confidences: FloatArray
    ages: FloatArray
    tags: TextArray
    measured: FloatArray
    measured_variances: FloatArray
    relinks: tuple[Relink, ...] = ()
    views: tuple[View, ...] = ()
    classes: TextArray = field(default_factory=not_given)
    yaws: FloatArray = field(default_factory=not_given)
    heights: FloatArray = field(default_factory=not_given)

    def __post_init__(self) -> None:
        fill_unknown(self, len(self))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def positions(self) -> FloatArray:
        """(n, 2) m."""
        return self.states[:, :2]

    @property
    def velocities(self) -> FloatArray:
        """(n, 2) m/s."""
        return self.states[:, 2:]

    def select(self, rows: IntArray | BoolArray) -> "Tracks":
        """The same cycle with only `rows`, which are indices or a mask."""
        values: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(self)}
        columns = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        chosen: dict[str, Any] = {name: column[rows] for name, column in columns.items()}
        return replace(self, **chosen)

    @classmethod
    def of(cls, stamp: int, ids: IntArray, states: FloatArray, frame: str = "map") -> "Tracks":
        """Seen tracks of which only id and state are known.

        Args:
            stamp: In ns.
            ids: (n,) identities.
            states: (n, 4) x and y in m, vx and vy in m/s.
            frame: The tracking frame.

        Raises:
            ValueError: There are not four numbers for each id.
        """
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

    A long path comes in consecutive pieces under one id.

    Attributes:
        id: The object's identity.
        frame: The tracking frame.
        stamps: (n,) ns.
        states: (n, 4) x and y in m, vx and vy in m/s.
        variances: (n,) of the position, in m^2 per axis.
        group_ids: (n,) 0 for none.
        fragment_ids: (n,) 0 in a gap between fragments.
        seen: (n,) whether a sensor saw the object.
        size: Length and width in m; 0 if unknown.
        tag: A badge, marker or number plate; "" for none.
        finished: Whether this is the last piece.
        class_name: Such as "person"; "" if unknown.
        yaws: (n,) the heading in rad; NaN where unknown.
        height: In m; 0 if unknown.
    """

    id: int
    frame: str
    stamps: IntArray
    states: FloatArray
    variances: FloatArray
    group_ids: IntArray
    fragment_ids: IntArray
    seen: BoolArray
    size: tuple[float, float] = (0.0, 0.0)
    tag: str = ""
    finished: bool = True
    class_name: str = ""
    yaws: FloatArray = field(default_factory=not_given)
    height: float = 0.0

    def __post_init__(self) -> None:
        fill_unknown(self, len(self.stamps), ("yaws",))
