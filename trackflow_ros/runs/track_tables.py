"""live.csv and tracks.csv, written as the run goes."""

from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from trackflow_ros.base.arrays import repeated
from trackflow_ros.base.tracks import Status, Tracks, Trajectory
from trackflow_ros.recordings import TableWriter

FIRST_COLUMNS = ("t", "id", "x", "y", "vx", "vy", "group", "seen", "tag")  # all that version 1 had
COLUMNS = (*FIRST_COLUMNS, "class", "yaw", "length", "width", "height")
_BATCH = 4000  # rows; formatting them together spreads NumPy's cost per call

Rows = tuple[NDArray[Any], ...]


class LiveTable:
    """What `tracks` said at each cycle."""

    def __init__(self, file: TextIO) -> None:
        self._writer = TableWriter(file, COLUMNS)
        self._waiting: list[Rows] = []
        self._rows = 0

    def add(self, tracks: Tracks) -> None:
        if len(tracks):
            stamps = np.full(len(tracks), tracks.stamp)
            seen = tracks.statuses == Status.SEEN.value
            first = (stamps, tracks.ids, *tracks.states.T, tracks.group_ids, seen, tracks.tags)
            box = (tracks.classes, tracks.yaws, *tracks.sizes.T, tracks.heights)
            self._waiting.append(first + box)
            self._rows += len(tracks)
        if self._rows >= _BATCH:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            self._writer.write(*_joined(self._waiting))
        self._waiting, self._rows = [], 0


class FinalTable:
    """Trajectories come object by object; their rows leave in time order, once none can precede."""

    def __init__(self, file: TextIO, columns: tuple[str, ...] = COLUMNS) -> None:
        self._writer = TableWriter(file, columns)
        self._width = len(columns)
        self._waiting: list[Rows] = []
        self._new_rows = 0

    def add(self, trajectory: Trajectory) -> None:
        count = len(trajectory.stamps)
        ids, tags = np.full(count, trajectory.id), repeated(trajectory.tag, count)
        states, classes = trajectory.states.T, repeated(trajectory.class_name, count)
        sizes = (np.full(count, float(size)) for size in (*trajectory.size, trajectory.height))
        first = (trajectory.stamps, ids, *states, trajectory.group_ids, trajectory.seen, tags)
        self._waiting.append((*first, classes, trajectory.yaws, *sizes))
        self._new_rows += count

    def release(self, final_before: int) -> None:
        """Allow the rows before this stamp to be written."""
        if self._new_rows >= _BATCH:
            self.flush(final_before)

    def flush(self, before: int | None = None) -> None:
        written, kept = [], []
        for rows in self._waiting:
            cut = len(rows[0]) if before is None else int(np.searchsorted(rows[0], before))
            if cut:
                written.append(tuple(column[:cut] for column in rows))
            if cut < len(rows[0]):
                kept.append(tuple(column[cut:] for column in rows))
        if written:
            columns = _joined(written)
            order = np.lexsort((columns[1], columns[0]))
            self._writer.write(*(column[order] for column in columns[: self._width]))
        self._waiting, self._new_rows = kept, 0


def _joined(parts: list[Rows]) -> Rows:
    """An unknown size is 0 in the records, and an empty cell in a table."""
    *others, length, width, height = (np.concatenate(each) for each in zip(*parts, strict=True))
    return (*others, *(np.where(size > 0, size, np.nan) for size in (length, width, height)))
