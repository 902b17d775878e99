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

    def __len__(self) -> int:
        return len(self.stamps)
