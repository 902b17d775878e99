"""Watches a run as it streams by, and keeps what its picture and its report need."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.detections import Detections
from trackflow_ros.base.tracks import Tracks, Trajectory
from trackflow_ros.reporting.capture.archive import Capture
from trackflow_ros.reporting.capture.film import Film, SensorLog
from trackflow_ros.reporting.capture.paths import PathSample


class Recorder:
    """Memory is bounded: a long run is kept at a lower frame rate."""

    def __init__(self) -> None:
        self._film, self._paths = Film(), PathSample()
        self._sensors: defaultdict[str, SensorLog] = defaultdict(SensorLog)
        self._origin: FloatArray | None = None
        self._frame = ""
        self._start: int | None = None
        self._latest = 0
        # The stamp of time 0, which moves when the clock goes back; and what it was before.
        self._zero = self._earlier_zero = 0

    def add(
        self,
        *,
        detections: Iterable[Detections] = (),
        tracks: Iterable[Tracks] = (),
        trajectories: Iterable[Trajectory] = (),
    ) -> None:
        for found in detections:
            self._sensors[found.sensor].add(found)
            if self._origin is None:
                self._choose_origin(
                    np.array([found.view.origin]) if found.view else found.positions
                )
        for cycle in tracks:
            self._add_tracks(cycle)
        for path in trajectories:
            if len(path.stamps):
                self._add_trajectory(path)

    def capture(self) -> Capture:
        return Capture(
            start=self._start or 0,
            origin=self._choose_origin(np.empty((0, 2))).tolist(),
            frame=self._frame,
            sensors={name: log.detections / log.messages for name, log in self._sensors.items()},
            totals=dict(self._paths.totals),
            path_share=self._paths.share,
            paths=self._paths.rows(),
            **self._film.columns(),
        )

    def _add_tracks(self, tracks: Tracks) -> None:
        if self._start is None:
            self._start = self._zero = self._earlier_zero = tracks.stamp
        elif tracks.stamp < self._latest:
            self._earlier_zero = self._zero
            self._zero -= self._latest - tracks.stamp + SECOND
        self._latest, self._frame = tracks.stamp, tracks.frame
        time = (tracks.stamp - self._zero) / SECOND
        if self._film.wants(time):
            nearest = (log.around(tracks.stamp) for log in self._sensors.values())
            sensed = [each for each in nearest if each is not None]
            self._film.add_frame(time, tracks, sensed, self._choose_origin(tracks.positions))

    def _add_trajectory(self, path: Trajectory) -> None:
        before_rewind = path.stamps[-1] > self._latest + SECOND // 2
        times = (path.stamps - (self._earlier_zero if before_rewind else self._zero)) / SECOND
        origin = self._choose_origin(path.states[:, :2])
        self._film.add_trajectory(times, path, origin)
        self._paths.add(times, path, origin)

    def _choose_origin(self, positions: FloatArray) -> FloatArray:
        """The kilometre nearest the first position, so that map coordinates survive float32."""
        if self._origin is None and len(positions) and np.isfinite(positions[0]).all():
            self._origin = np.round(positions[0], -3)
        return np.zeros(2) if self._origin is None else self._origin
