"""The frames of the player. A film that outgrows its budget drops every second frame."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import FloatArray
from trackflow_ros.base.detections import Detections, View
from trackflow_ros.base.tracks import Status, Tracks, Trajectory
from trackflow_ros.evaluation.capture.recording import POINT, SWEEP, TRACK, Records, records

BUDGET = 12_000_000  # bytes
FRAME_OVERHEAD = 500  # bytes of Python objects
SHORTEST_INTERVAL = 0.07  # s
MOST_RAYS = 1500
RANGE_UNIT = 0.01  # m

_COLUMNS: dict[str, np.dtype[Any]] = {
    "live": TRACK,
    "final": TRACK,
    "detections": POINT,
    "sweeps": SWEEP,
    "ranges": np.dtype("u2"),
}


@dataclass(slots=True)
class _Frame:
    """Plain bytes, since an array object would weigh more than a small frame's content."""

    live: bytes
    final: bytes
    detections: bytes
    sweeps: bytes
    ranges: bytes

    def size(self) -> int:
        return FRAME_OVERHEAD + sum(len(getattr(self, name)) for name in _COLUMNS)


class Film:
    def __init__(self) -> None:
        self._times: list[float] = []
        self._frames: list[_Frame] = []
        self._interval = SHORTEST_INTERVAL
        self._size = 0

    def wants(self, time: float) -> bool:
        return not self._times or time - self._times[-1] >= self._interval

    def add_frame(
        self, time: float, tracks: Tracks, sensed: list[Detections], origin: FloatArray
    ) -> None:
        live = _track_rows(
            tracks.states, origin, tracks.ids, tracks.group_ids, tracks.statuses != Status.OCCLUDED
        )
        points = np.concatenate([np.empty((0, 2)), *(each.positions for each in sensed)])
        detections = records(POINT, points[np.isfinite(points).all(axis=1)] - origin)
        sweeps = [_sweep(each.view, origin) for each in sensed if each.view is not None]
        frame = _Frame(
            live=live.tobytes(),
            final=b"",
            detections=detections.tobytes(),
            sweeps=b"".join(sweep.tobytes() for sweep, _ in sweeps),
            ranges=b"".join(ranges.tobytes() for _, ranges in sweeps),
        )
        self._times.append(time)
        self._frames.append(frame)
        self._grow(frame.size())

    def add_trajectory(self, times: FloatArray, path: Trajectory, origin: FloatArray) -> None:
        first, last = bisect_left(self._times, times[0]), bisect_right(self._times, times[-1])
        samples = np.searchsorted(times, self._times[first:last])
        rows = _track_rows(
            path.states[samples], origin, path.id, path.group_ids[samples], path.seen[samples]
        ).tobytes()
        for index, frame in enumerate(self._frames[first:last]):
            frame.final += rows[index * TRACK.itemsize : (index + 1) * TRACK.itemsize]
        self._grow(len(rows))

    def columns(self) -> dict[str, Any]:
        """The film's fields of a `Recording`."""
        columns = {"times": np.array(self._times)}
        for name, dtype in _COLUMNS.items():
            pieces = [getattr(frame, name) for frame in self._frames]
            columns[name] = np.frombuffer(bytearray().join(pieces), dtype)
            if dtype.names:
                counts = [len(piece) // dtype.itemsize for piece in pieces]
                columns[name]["frame"] = np.repeat(np.arange(len(pieces)), counts)
        return columns

    def _grow(self, size: int) -> None:
        self._size += size
        while self._size > BUDGET and len(self._frames) > 2:
            self._times, self._frames = self._times[::2], self._frames[::2]
            self._size = sum(frame.size() for frame in self._frames)
            # A little under the usual spacing, so that jitter does not skip a cycle.
            self._interval = float(np.median(np.diff(self._times))) - SHORTEST_INTERVAL / 2


def _track_rows(
    states: FloatArray, origin: FloatArray, ids: Any, groups: Any, seen: Any
) -> Records:
    vx, vy = states[:, 2:].T
    return records(TRACK, states[:, :2] - origin, id=ids, vx=vx, vy=vy, group=groups, seen=seen)


def _sweep(view: View, origin: FloatArray) -> tuple[Records, Records]:
    stride = 1 + len(view.ranges) // MOST_RAYS
    ranges = view.ranges[::stride]
    ranges = np.where((ranges > 0) & (ranges < 0.9999 * view.range_max), ranges, 0)
    unit = max(RANGE_UNIT, ranges.max(initial=0) / 65000)
    sweep = records(
        SWEEP,
        np.array([view.origin]) - origin,
        angle=view.angle_min,
        step=view.angle_increment * stride,
        unit=unit,
        rays=len(ranges),
    )
    return sweep, np.rint(ranges / unit).astype("u2")
