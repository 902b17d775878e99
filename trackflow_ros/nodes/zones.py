"""The zones node: named zones on `zones`, range queries, and the cloud for Nav2."""

from array import array
from typing import Any, ClassVar

from rclpy.time import Time
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from trackflow_ros.base.arrays import SECOND, FloatArray
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.tracks import Tracks
from trackflow_ros.msg import RangeMatch, TrackArray, Zone, ZoneArray
from trackflow_ros.nodes.runtime import ChainNode, NodeOptions, run_nodes
from trackflow_ros.queries import (
    Matches,
    RangeIndex,
    RangeQuery,
    Rectangle,
    ZoneMonitor,
    ZoneSettings,
    ZoneState,
)
from trackflow_ros.queries.obstacles import (
    LostTracks,
    ObstacleSettings,
    clearing_points,
    obstacle_points,
)
from trackflow_ros.recordings.wire import decode_tracks
from trackflow_ros.srv import QueryRange

_CLOUD_PERIOD = SECOND // 25  # at most; no costmap or collision monitor runs faster


class ZonesNode(ChainNode):
    default_name = "zones"
    sections: ClassVar = {"": NodeOptions, "zones": ZoneSettings, "obstacles": ObstacleSettings}

    def build(self) -> None:
        self._zones = self.offer("zones", ZoneArray)
        self._obstacles = self.offer("obstacles", PointCloud2, depth=5)
        self._clearing = self.offer("obstacles_clearing", PointCloud2, depth=5)
        self._ring = clearing_points()
        self._clouded: Tracks | None = None
        self.restart()
        # Undecoded, so that a chain without zones or queries pays nothing for this node.
        self._source = self.listen("tracks", TrackArray, self._on_tracks, lambda data: data)
        self.serve("query_range", QueryRange, self._answer)

    def restart(self) -> None:
        if self._clouded is not None:  # or Nav2 would keep the last marks for ever
            self._obstacles.publish(_cloud_message(self._clouded, self._ring[:0]))
            self._clouded = None
        self._monitor = ZoneMonitor(self.settings(ZoneSettings))
        self._lost = LostTracks()
        self._latest: bytes | None = None
        self._had_zones = False

    def retune(self) -> None:
        self._monitor.settings = self.settings(ZoneSettings)

    def _on_tracks(self, data: bytes) -> None:
        self._latest = data
        # One empty array tells subscribers that the last zone is gone.
        zoned = self._monitor.settings.areas or self._had_zones
        clouded = self._obstacles.wanted or self._clearing.wanted
        if not (zoned or clouded):
            return
        tracks = decode_tracks(data)
        if clouded:
            self._publish_clouds(tracks)
        if zoned:
            zones = [_zone_message(zone) for zone in self._monitor.update(tracks)]
            self._zones.publish(ZoneArray(header=_header(tracks), zones=zones))
            self._had_zones = bool(zones)

    def _publish_clouds(self, tracks: Tracks) -> None:
        settings = self.settings(ObstacleSettings)
        lost = self._lost.update(tracks, settings.linger)
        last = self._clouded
        too_soon = last is not None and 0 <= tracks.stamp - last.stamp < _CLOUD_PERIOD
        if too_soon:
            return
        self._clouded = tracks
        if self._clearing.wanted:
            self._clearing.publish(_cloud_message(tracks, self._ring))
        if self._obstacles.wanted:
            noise = self._monitor.settings.acceleration_noise
            points = obstacle_points(tracks, settings, noise, lost)
            self._obstacles.publish(_cloud_message(tracks, points))

    def _answer(self, request: Any, response: Any) -> Any:
        try:
            region = Rectangle(request.x_min, request.y_min, request.x_max, request.y_max)
            query = RangeQuery(region, request.start, request.end, request.threshold)
            if self._latest is None:
                raise InputError(f"no tracks have come on {self._source.topic} yet")
            tracks = decode_tracks(self._latest)
        except InputError as error:
            response.message = str(error)
            return response
        matches = RangeIndex(tracks, self._monitor.settings.acceleration_noise).query(query)
        response.success, response.header = True, _header(tracks)
        response.matches = _match_messages(matches)
        return response


def _header(tracks: Tracks) -> Header:
    return Header(stamp=Time(nanoseconds=tracks.stamp).to_msg(), frame_id=tracks.frame)


def _cloud_message(tracks: Tracks, points: FloatArray) -> PointCloud2:
    fields = [
        PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
        for index, name in enumerate("xyz")
    ]
    return PointCloud2(
        header=_header(tracks),
        height=1,
        width=len(points),
        fields=fields,
        point_step=12,
        row_step=12 * len(points),
        data=array("B", points.astype("<f4").tobytes()),
        is_dense=True,
    )


def _match_messages(matches: Matches) -> list[RangeMatch]:
    rows = zip(*(column.tolist() for column in matches), strict=True)
    return [RangeMatch(id=id_, probability=chance, time=time) for id_, chance, time in rows]


def _zone_message(zone: ZoneState) -> Zone:
    return Zone(
        name=zone.name,
        inside=_match_messages(zone.inside),
        coming=_match_messages(zone.coming),
        entries=zone.entries,
        exits=zone.exits,
        **vars(zone.region),
    )


def main() -> int:
    return run_nodes(ZonesNode)
