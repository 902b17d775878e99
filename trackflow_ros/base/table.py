"""Positions over time, as read from a table or a bag topic."""

from dataclasses import dataclass, field

from trackflow_ros.base.arrays import FloatArray, IntArray, TextArray


@dataclass(frozen=True, eq=False)
class Table:
    """One position a row, sorted by stamp. A column that the source lacks is None."""

    stamps: IntArray
    positions: FloatArray  # (n, 2); NaN where the reader was told to allow an empty position
    ids: IntArray | None = None
    groups: IntArray | None = None  # 0 for none
    velocities: FloatArray | None = None
    tags: TextArray | None = None
    id_names: dict[int, str] = field(default_factory=dict)  # where the source's ids were text
    # What a detector says of its boxes; "" or NaN where a row lacks it.
    classes: TextArray | None = None
    scores: FloatArray | None = None
    yaws: FloatArray | None = None  # rad
    extents: FloatArray | None = None  # (n, 3) length, width and height in m

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def has_boxes(self) -> bool:
        """Whether it tells any class, score, heading or size."""
        columns = (self.classes, self.scores, self.yaws, self.extents)
        return any(column is not None for column in columns)
