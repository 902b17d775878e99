"""A sample of the final trajectories, for the maps and the timeline."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.tracks import Trajectory
from trackflow_ros.reporting.capture.archive import PATH, Records, records

MOST_ROWS = 60_000
FEWEST_ROWS_A_PATH = 40  # below this, paths are dropped rather than made coarser
SHORTEST_STEP = 0.2  # s
BRIEF = 1.5  # s
STILL = 0.5  # m


class _Beginning(NamedTuple):
    """What the earlier pieces of a trajectory leave for the count."""

    time: float
    position: FloatArray
    has_moved: bool = False
    last_fragment: int = 0


class PathSample:
    """Rows are thinned in time, but those at which a fragment starts or ends are kept."""

    def __init__(self) -> None:
        self.share = 1.0
        self.totals: Counter[str] = Counter()
        self._step = SHORTEST_STEP
        self._rows = bytearray()
        self._unfinished: dict[int, _Beginning] = {}

    def add(self, times: FloatArray, path: Trajectory, origin: FloatArray) -> None:
        self._count(times, path)
        if _lots(np.array([path.id]))[0] >= self.share:
            return
        positions, fragments = path.states[:, :2] - origin, path.fragment_ids
        rows = records(PATH, positions, id=path.id, t=times, fragment=fragments, seen=path.seen)
        self._rows += self._thinned(rows).tobytes()
        while len(self._rows) > MOST_ROWS * PATH.itemsize:
            self._shrink()

    def rows(self) -> Records:
        rows = np.frombuffer(self._rows, PATH)
        return rows[np.lexsort((rows["t"], rows["id"]))]

    def _count(self, times: FloatArray, path: Trajectory) -> None:
        begun = self._unfinished.pop(path.id, _Beginning(times[0], path.states[0, :2].copy()))
        has_moved = begun.has_moved or np.abs(path.states[:, :2] - begun.position).max() > STILL
        fragments = np.concatenate(
            [[begun.last_fragment], path.fragment_ids[path.fragment_ids > 0]]
        )
        self.totals["fragments"] += int(np.count_nonzero(np.diff(fragments)))
        self.totals["rows"] += len(times)
        self.totals["unseen_rows"] += len(times) - int(np.count_nonzero(path.seen))
        if path.finished:
            self.totals["tracks"] += 1
            self.totals["doubtful_tracks"] += int(times[-1] - begun.time < BRIEF or not has_moved)
        else:
            self._unfinished[path.id] = begun._replace(
                has_moved=has_moved, last_fragment=fragments[-1]
            )

    def _thinned(self, rows: Records) -> Records:
        border = (np.diff(rows["id"]) != 0) | (np.diff(rows["fragment"]) != 0)
        keep = np.ones(len(rows), dtype=bool)
        keep[1:-1] = border[:-1] | border[1:] | (np.diff(rows["t"] // self._step)[:-1] != 0)
        return rows[keep]

    def _shrink(self) -> None:
        rows = self.rows()
        if len(rows) > FEWEST_ROWS_A_PATH * len(np.unique(rows["id"])):
            self._step *= 2
            thinned = self._thinned(rows)
            # What cannot be thinned is the borders of fragments in paths that never end.
            rows = thinned if len(thinned) < 0.95 * len(rows) else thinned[::2]
        else:
            self.share /= 2
            rows = rows[_lots(rows["id"]) < self.share]
        self._rows = bytearray(rows.tobytes())


def _lots(ids: IntArray) -> FloatArray:
    """A number from 0 to 1 for each id, spread evenly over any run of ids."""
    return (ids % 2**24) * 0.6180339887498949 % 1
