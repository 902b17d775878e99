"""A run as a bag to play: its scans and transforms, and what the nodes would have published."""

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.pipeline import Output
from trackflow_ros.recordings import BagWriter, wire
from trackflow_ros.reporting.markers import Painter
from trackflow_ros.reporting.markers.encoding import encode_markers
from trackflow_ros.runs.source import Event

_MARKER_PERIOD = SECOND // 11  # so that jitter does not halve the rate of a 10 Hz sensor


class ResultBag:
    """Messages are recorded at the time of the latest cycle, which no wild stamp can upset."""

    def __init__(self, bag: BagWriter) -> None:
        self._bag = bag
        self._painter = Painter()
        self._mounts: dict[str, Transform] = {}
        self._mounts_changed = False
        self._now: int | None = None
        self._shift = 0  # grows when the data's clock goes back, as record time may not
        self._painted = -SECOND

    def add_input(self, topic: str, event: Event) -> None:
        if isinstance(event, Scan):
            self._now = event.stamp if self._now is None else self._now
            self._bag.write_scan(topic, event, self._now)
        elif isinstance(event, Transform) and event.static:
            self._mounts_changed |= self._mounts.get(event.child) != event
            self._mounts[event.child] = event
        elif isinstance(event, Transform):
            self._mounts.pop(event.child, None)  # a link that has begun to move is fixed no more
            if self._now is not None:
                self._bag.write_transforms([event], self._now)

    def add(self, output: Output) -> None:
        for found in output.detections:
            self._now = found.stamp if self._now is None else self._now
            self._write("/detections", "DetectionArray", wire.encode_detections(found))
        for tracks in output.tracks:
            self._add_cycle(tracks)
        for trajectory in output.trajectories:
            self._write("/trajectories", "Trajectory", wire.encode_trajectory(trajectory))

    def _add_cycle(self, tracks: Tracks) -> None:
        self._shift += max(0, (self._now or 0) - SECOND - (tracks.stamp + self._shift))
        self._now = now = max(self._now or 0, tracks.stamp + self._shift)
        if self._mounts_changed:
            # A late subscriber gets only the last message on /tf_static, so each has them all.
            self._bag.write_transforms(list(self._mounts.values()), now)
            self._mounts_changed = False
        self._write("/tracks", "TrackArray", wire.encode_tracks(tracks))
        self._painter.observe(tracks)
        if now - self._painted >= _MARKER_PERIOD:
            self._painted = now
            data = encode_markers(self._painter.markers(), tracks.stamp, tracks.frame)
            self._bag.write_raw("/markers", "visualization_msgs/msg/MarkerArray", now, data)

    def _write(self, topic: str, name: str, data: bytes) -> None:
        self._bag.write_raw(topic, f"trackflow_ros/msg/{name}", self._now or 0, data)
