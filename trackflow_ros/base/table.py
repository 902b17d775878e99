"""Positions over time, as read from a table or a bag topic."""

from dataclasses import dataclass, field

from trackflow_ros.base.arrays import FloatArray, IntArray, TextArray


@dataclass(frozen=True, eq=False)
class Table:
    """One position a row, sorted by stamp. A column that the source lacks is None.

    Attributes:
        stamps: (n,) ns.
        positions: (n, 2) m; NaN where the reader was told to allow an empty position.
        ids: (n,) identities.
        groups: (n,) 0 for none.
        velocities: (n, 2) m/s.
        tags: (n,) a badge, marker or number plate; "" for none.
        id_names: The text of each id, where the source's ids were text.
        classes: (n,) of a detector's boxes; "" where a row lacks it.
        scores: (n,) on the detector's own scale. Here and below, NaN where a row lacks it.
        yaws: (n,) rad.
        extents: (n, 3) length, width and height in m.
    """

    stamps: IntArray
    positions: FloatArray
    ids: IntArray | None = None
    groups: IntArray | None = None
    velocities: FloatArray | None = None
    tags: TextArray | None = None
    id_names: dict[int, str] = field(default_factory=dict)
    classes: TextArray | None = None
    scores: FloatArray | None = None
    yaws: FloatArray | None = None
    extents: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def has_boxes(self) -> bool:
        """Whether it tells any class, score, heading or size."""
        columns = (self.classes, self.scores, self.yaws, self.extents)
        return any(column is not None for column in columns)
