"""The frames of the player. A film that outgrows its budget drops every second frame."""

import tempfile
import weakref
from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from trackflow_ros.base.arrays import FloatArray, IntArray
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.base.tracks import Status, Tracks, Trajectory
from trackflow_ros.reporting.capture.archive import POINT, SWEEP, TRACK, Records, records

LATEST = 32  # messages kept, since tracks come some cycles after the detections they rest on


class SensorLog:
    def __init__(self) -> None:
        self.messages = self.detections = 0
        self._latest: deque[Detections] = deque(maxlen=LATEST)

    def add(self, detections: Detections) -> None:
        self._latest.append(detections)
        self.messages += 1
        self.detections += len(detections)

    def around(self, stamp: int) -> Detections | None:
        """The message nearest to `stamp`, unless the sensor was silent then."""
        nearest = min(self._latest, key=lambda each: abs(each.stamp - stamp))
        period = abs(self._latest[-1].stamp - self._latest[0].stamp) / len(self._latest)
        return nearest if abs(nearest.stamp - stamp) <= 1.5 * period else None


BUDGET = 12_000_000  # bytes
MOST_FRAMES = 20_000
SHORTEST_INTERVAL = 0.07  # s
MOST_RAYS = 1500
RANGE_UNIT = 0.01  # m
MOST_CLASSES = 256  # a byte's worth; any further ones are shown without a name
LARGEST_BOX = 1000.0  # m
PIECE = 20_000  # rows
FRAMES_AT_ONCE = 32  # converting them together spreads NumPy's cost per call


class _Spool:
    """Rows in a nameless temporary file, so that a long run takes no more memory than a short."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = dtype
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the spool
        # Not the buffered file: flushing it at exit would fail again on a full disk.
        weakref.finalize(self, self._file.raw.close)
        self.size = 0

    def add(self, rows: Records) -> None:
        self.size += self._file.write(rows.tobytes())

    def read(self) -> Records:
        self._file.seek(0)
        return np.frombuffer(self._file.read(), self._dtype)

    def thin(self, kept_of: Callable[[Records, int], Records]) -> None:
        """Rewrite the rows piece by piece; `kept_of` gets each with the number of its first row."""
        width = np.dtype(self._dtype).itemsize
        count, self.size = self.size // width, 0
        for first in range(0, count, PIECE):
            self._file.seek(first * width)
            rows = np.frombuffer(self._file.read(PIECE * width), self._dtype)
            self._file.seek(self.size)
            self.add(kept_of(rows, first))
        self._file.truncate(self.size)


class Film:
    def __init__(self) -> None:
        self._times = array("d")
        self._interval = SHORTEST_INTERVAL
        kinds = {"live": TRACK, "final": TRACK, "detections": POINT, "sweeps": SWEEP}
        self._tables = {name: _Spool(dtype) for name, dtype in kinds.items()}
        self._ranges = _Spool(np.dtype("u2"))
        self._kinds = {"": 0}
        self._waiting: list[tuple[int, Tracks, list[Detections]]] = []
        self._origin: FloatArray = np.zeros(2)

    def wants(self, time: float) -> bool:
        return not self._times or time - self._times[-1] >= self._interval

    def add_frame(
        self, time: float, tracks: Tracks, sensed: list[Detections], origin: FloatArray
    ) -> None:
        self._waiting.append((len(self._times), tracks, sensed))
        self._times.append(time)
        self._origin = origin
        if len(self._waiting) >= FRAMES_AT_ONCE:
            self._keep_to_budget()

    def add_trajectory(self, times: FloatArray, path: Trajectory, origin: FloatArray) -> None:
        first, last = bisect_left(self._times, times[0]), bisect_right(self._times, times[-1])
        samples = np.searchsorted(times, self._times[first:last])
        groups, seen = path.group_ids[samples], path.seen[samples]
        rows = _track_rows(path.states[samples], origin, id=path.id, group=groups, seen=seen)
        _add_boxes(rows, path.yaws[samples], np.array([path.size]))
        rows["kind"] = self._kind(path.class_name)
        self._add("final", rows, np.arange(first, last))
        self._keep_to_budget()

    def columns(self) -> dict[str, Any]:
        """The film's fields of a `Capture`."""
        self._keep_to_budget()
        tables = {name: spool.read() for name, spool in self._tables.items()}
        tables["final"] = tables["final"][np.argsort(tables["final"]["frame"], kind="stable")]
        times, classes = np.array(self._times), list(self._kinds)
        return {"times": times, "ranges": self._ranges.read(), "classes": classes, **tables}

    def _kind(self, name: str) -> int:
        if len(self._kinds) < MOST_CLASSES:
            self._kinds.setdefault(name, len(self._kinds))
        return self._kinds.get(name, 0)

    def _add(self, table: str, rows: Records, frames: IntArray) -> None:
        rows["frame"] = frames
        self._tables[table].add(rows)

    def _keep_to_budget(self) -> None:
        if self._waiting:
            self._add_live([(frame, tracks) for frame, tracks, _ in self._waiting])
            self._add_sensed([(frame, each) for frame, _, found in self._waiting for each in found])
            self._waiting = []
        spools = (self._ranges, *self._tables.values())
        while len(self._times) > (2 if sum(each.size for each in spools) > BUDGET else MOST_FRAMES):
            self._drop_odd_frames()

    def _add_live(self, cycles: list[tuple[int, Tracks]]) -> None:
        frames, states, ids, groups, statuses, yaws, sizes, classes = _joined(
            cycles, "states", "ids", "group_ids", "statuses", "yaws", "sizes", "classes"
        )
        seen = statuses != Status.OCCLUDED.value
        rows = _track_rows(states, self._origin, id=ids, group=groups, seen=seen)
        _add_boxes(rows, yaws, sizes)
        names = classes.tolist()
        kinds = {name: self._kind(name) for name in dict.fromkeys(names)}
        rows["kind"] = list(map(kinds.__getitem__, names))
        self._add("live", rows, frames)

    def _add_sensed(self, messages: list[tuple[int, Detections]]) -> None:
        if not messages:
            return
        frames, positions = _joined(messages, "positions")
        finite = np.isfinite(positions).all(axis=1)
        self._add("detections", records(POINT, positions[finite] - self._origin), frames[finite])
        sweeps = []
        for frame, found in messages:
            if found.view is not None:
                sweep, ranges = _sweep(found.view, self._origin)
                sweeps.append((frame, *sweep))
                self._ranges.add(ranges)
        self._tables["sweeps"].add(np.array(sweeps, SWEEP))

    def _drop_odd_frames(self) -> None:
        sweeps = self._tables["sweeps"].read()
        ends, even = sweeps["rays"].astype(int).cumsum(), sweeps["frame"] % 2 == 0
        self._ranges.thin(
            lambda rays, first: rays[even[ends.searchsorted(first + np.arange(len(rays)), "right")]]
        )
        for spool in self._tables.values():
            spool.thin(_of_even_frames)
        self._times = self._times[::2]
        # A little under the usual spacing, so that jitter does not skip a cycle.
        self._interval = float(np.median(np.diff(self._times))) - SHORTEST_INTERVAL / 2


def _joined(framed: list[tuple[int, Any]], *names: str) -> list[Any]:
    """The frame of each of the records' rows, and then their columns of these names."""
    frames, parts = zip(*framed, strict=True)
    columns = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    return [np.repeat(frames, [len(part) for part in parts]), *columns]


def _of_even_frames(rows: Records, _: int) -> Records:
    rows = rows[rows["frame"] % 2 == 0]
    rows["frame"] //= 2
    return rows


def _track_rows(states: FloatArray, origin: FloatArray, **columns: Any) -> Records:
    return records(TRACK, states[:, :2] - origin, vx=states[:, 2], vy=states[:, 3], **columns)


def _add_boxes(rows: Records, yaws: FloatArray, sizes: FloatArray) -> None:
    if (drawn := np.isfinite(yaws) & ((sizes > 0) & (sizes < LARGEST_BOX)).all(axis=1)).any():
        rows["yaw"] = np.where(drawn, yaws, 0) % (2 * np.pi)
        rows["length"], rows["width"] = np.where(drawn[:, None], sizes, 0).T


def _sweep(view: View, origin: FloatArray) -> tuple[tuple[float, ...], Records]:
    """A row of SWEEP, without its frame, and its ranges."""
    stride = 1 + len(view.ranges) // MOST_RAYS
    ranges = view.ranges[::stride]
    ranges = np.where((ranges > 0) & (ranges < 0.9999 * view.range_max), ranges, 0)
    unit = max(RANGE_UNIT, ranges.max(initial=0) / 65000)
    x, y = view.origin[0] - origin[0], view.origin[1] - origin[1]
    sweep = (x, y, view.angle_min, view.angle_increment * stride, unit, len(ranges))
    return sweep, np.rint(ranges / unit).astype("u2")
