"""The visualizer node: `tracks`, `zones` and the views on `fragments` in, `markers` out."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from rclpy.serialization import deserialize_message
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Transform
from trackflow_ros.base.settings import setting
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.msg import TrackArray, ZoneArray
from trackflow_ros.nodes.runtime.chain_node import ChainNode, NodeOptions
from trackflow_ros.nodes.runtime.main_loop import run_nodes
from trackflow_ros.nodes.transforms import encode_transforms
from trackflow_ros.recordings.messages import to_stamp
from trackflow_ros.recordings.wire import decode_tracks
from trackflow_ros.reporting.markers import DisplaySettings, Painter
from trackflow_ros.reporting.markers.encoding import encode_markers
from trackflow_ros.reporting.markers.floor_marks import Flow, PaintedZone

_JITTER = 0.9  # so that a sensor at exactly `max_rate` is not drawn at half of it
_ZONES_STALE = 3 * SECOND


@dataclass(frozen=True)
class VisualizerOptions(NodeOptions):
    flow_field: str = setting("", "A file from `trackflow learn-flow` to draw on the floor.")
    view_frame: str = setting(
        "",
        "If given, a frame of this name is fixed to the tracking frame on /tf_static, so that "
        "RViz has a Fixed Frame before the tracking frame is known.",
    )


class VisualizerNode(ChainNode):
    """Does no work, not even decoding, while nobody subscribes to `markers`."""

    default_name = "visualizer"
    sections: ClassVar = {"": VisualizerOptions, "visualizer": DisplaySettings}

    def build(self) -> None:
        self._painter = Painter(self.settings(DisplaySettings))
        if path := self.settings(VisualizerOptions).flow_field:
            self._painter.flow = _read_flow(Path(path))
        self._tracks: Tracks | None = None
        self._zones: bytes | None = None
        self._fragments: bytes | None = None
        self._undrawn = False
        self._drawn_at = 0.0
        self._markers = self.offer("markers", MarkerArray, depth=5)
        self._view_parent = ""
        if self.settings(VisualizerOptions).view_frame:
            self._view_mount = self.offer("/tf_static", TFMessage, encode_transforms, latched=True)
        self.listen("tracks", TrackArray, self._on_tracks, bytes)
        self.listen("zones", ZoneArray, self._on_zones, bytes, auxiliary=True)
        self.listen("fragments", TrackArray, self._on_fragments, bytes, auxiliary=True)

    def retune(self) -> None:
        self._painter.settings = self.settings(DisplaySettings)

    def restart(self) -> None:
        if self._tracks is not None:
            self._markers.publish(
                encode_markers(self._painter.clear(), self._tracks.stamp, self._tracks.frame)
            )
        self._tracks = self._zones = self._fragments = None

    def survey(self) -> None:
        # The last message before a pause may have come too soon after the one before it.
        self._draw_if_due()

    def _on_tracks(self, data: bytes) -> None:
        if self._markers.wanted:
            self._tracks, self._undrawn = decode_tracks(data), True
            self._fix_view_frame(self._tracks)
            self._painter.observe(self._tracks)
            self._draw_if_due()

    def _on_zones(self, data: bytes) -> None:
        self._zones = data

    def _on_fragments(self, data: bytes) -> None:
        self._fragments = data

    def _fix_view_frame(self, tracks: Tracks) -> None:
        child = self.settings(VisualizerOptions).view_frame
        if child and tracks.frame not in (self._view_parent, child):
            self._view_parent = tracks.frame
            mount = Transform(tracks.stamp, tracks.frame, child, (0, 0, 0), (0, 0, 0, 1), True)
            self._view_mount.publish([mount])

    def _draw_if_due(self) -> None:
        now, tracks = time.monotonic(), self._tracks
        too_soon = now - self._drawn_at < _JITTER / self._painter.settings.max_rate
        if tracks is None or too_soon or not self._undrawn:
            return
        self._drawn_at, self._undrawn = now, False
        self._painter.views = decode_tracks(self._fragments).views if self._fragments else ()
        self._painter.zones = _zones_at(tracks.stamp, self._zones) if self._zones else []
        self._markers.publish(encode_markers(self._painter.markers(), tracks.stamp, tracks.frame))


def _zones_at(stamp: int, data: bytes) -> list[PaintedZone]:
    message = deserialize_message(data, ZoneArray)
    if abs(to_stamp(message.header.stamp) - stamp) > _ZONES_STALE:
        return []
    return [
        PaintedZone(
            zone.name,
            (zone.x_min, zone.y_min, zone.x_max, zone.y_max),
            len(zone.inside),
            len(zone.coming),
            zone.entries,
            zone.exits,
        )
        for zone in message.zones
    ]


def _read_flow(path: Path) -> Flow:
    from trackflow_ros.stitching.costs.flow import FlowField  # slow to import, and seldom needed

    field = FlowField.load(path)
    arrows = field.arrows()
    return Flow(arrows.positions, arrows.velocities, field.cell_size)


def main() -> int:
    return run_nodes(VisualizerNode)
