"""The zones node: named zones on `zones`, and range queries on `query_range`."""

from typing import Any, ClassVar

from rclpy.time import Time
from std_msgs.msg import Header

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
from trackflow_ros.recordings.wire import decode_tracks
from trackflow_ros.srv import QueryRange


class ZonesNode(ChainNode):
    default_name = "zones"
    sections: ClassVar = {"": NodeOptions, "zones": ZoneSettings}

    def build(self) -> None:
        self.restart()
        self._zones = self.offer("zones", ZoneArray)
        # Undecoded, so that a chain without zones or queries pays nothing for this node.
        self._inlet = self.listen("tracks", TrackArray, self._on_tracks, lambda data: data)
        self.serve("query_range", QueryRange, self._answer)

    def restart(self) -> None:
        self._monitor = ZoneMonitor(self.settings(ZoneSettings))
        self._latest: bytes | None = None
        self._had_zones = False

    def retune(self) -> None:
        self._monitor.settings = self.settings(ZoneSettings)

    def _on_tracks(self, data: bytes) -> None:
        self._latest = data
        # One empty array tells subscribers that the last zone is gone.
        if self._monitor.settings.areas or self._had_zones:
            tracks = decode_tracks(data)
            zones = [_zone_message(zone) for zone in self._monitor.update(tracks)]
            self._zones.publish(ZoneArray(header=_header(tracks), zones=zones))
            self._had_zones = bool(zones)

    def _answer(self, request: Any, response: Any) -> Any:
        try:
            region = Rectangle(request.x_min, request.y_min, request.x_max, request.y_max)
            query = RangeQuery(region, request.start, request.end, request.threshold)
            if self._latest is None:
                raise InputError(f"no tracks have come on {self._inlet.topic} yet")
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
