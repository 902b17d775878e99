"""Writes a ROS 2 bag as MCAP with its message definitions, for `ros2 bag play` and Foxglove."""

from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.readings import Scan, Transform
from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.recordings.messages import SCAN_TYPE, TRANSFORM_TYPE


class BagWriter:
    """Context manager that makes the new bag `folder`. `types` has the message classes by name."""

    def __init__(self, folder: Path | str) -> None:
        from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

        self._store = stock_types("trackflow_ros")
        self.types: dict[str, Any] = self._store.types
        # Version 8 spells QoS profiles as Humble does, and later releases read that too.
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        self._connections: dict[str, Any] = {}

    def __enter__(self) -> "BagWriter":
        self._writer.__enter__()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._writer.__exit__(kind, error, traceback)

    def write(self, topic: str, stamp: int, message: Any) -> None:
        """Record `message`, an instance of one of `types`, at the time `stamp`."""
        type_name = message.__msgtype__
        self.write_raw(topic, type_name, stamp, self._store.serialize_cdr(message, type_name))

    def write_raw(self, topic: str, type_name: str, stamp: int, data: bytes | memoryview) -> None:
        """Record a message that is in CDR already."""
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic,
                type_name,
                typestore=self._store,
                offered_qos_profiles=[_latched()] if topic.endswith("tf_static") else [],
            )
        self._writer.write(self._connections[topic], max(stamp, 0), data)

    def header(self, stamp: int, frame: str) -> Any:
        time = self.types["builtin_interfaces/msg/Time"](*divmod(stamp, SECOND))
        return self.types["std_msgs/msg/Header"](time, frame)

    def write_scan(self, topic: str, scan: Scan, time: int | None = None) -> None:
        """Record a scan at `time`, or else at its stamp."""
        beams = len(scan.ranges)
        message = self.types[SCAN_TYPE](
            header=self.header(scan.stamp, scan.frame),
            angle_min=scan.angle_min,
            angle_max=scan.angle_min + (beams - 1) * scan.angle_increment,
            angle_increment=scan.angle_increment,
            time_increment=scan.time_increment,
            scan_time=scan.time_increment * beams,
            range_min=scan.range_min,
            range_max=scan.range_max,
            ranges=np.ascontiguousarray(scan.ranges, dtype=np.float32),
            intensities=np.zeros(0, dtype=np.float32),
        )
        self.write(topic, scan.stamp if time is None else time, message)

    def write_transforms(self, transforms: Sequence[Transform], time: int | None = None) -> None:
        """One message on /tf_static for the static ones, and one on /tf for the others."""
        for topic, static in (("/tf_static", True), ("/tf", False)):
            if chosen := [each for each in transforms if each.static == static]:
                message = self.types[TRANSFORM_TYPE]([self._stamped(each) for each in chosen])
                latest = max(each.stamp for each in chosen)
                self.write(topic, latest if time is None else time, message)

    def _stamped(self, transform: Transform) -> Any:
        pose = self.types["geometry_msgs/msg/Transform"](
            self.types["geometry_msgs/msg/Vector3"](*transform.translation),
            self.types["geometry_msgs/msg/Quaternion"](*transform.rotation),
        )
        header = self.header(transform.stamp, transform.parent)
        return self.types["geometry_msgs/msg/TransformStamped"](header, transform.child, pose)


def _latched() -> Any:
    """Without this profile a player would offer /tf_static in a way that tf2 does not accept."""
    from rosbags import interfaces as qos

    unlimited = qos.QosTime(0, 0)
    return qos.Qos(
        history=qos.QosHistory.KEEP_LAST,
        depth=1,
        reliability=qos.QosReliability.RELIABLE,
        durability=qos.QosDurability.TRANSIENT_LOCAL,
        deadline=unlimited,
        lifespan=unlimited,
        liveliness=qos.QosLiveliness.AUTOMATIC,
        liveliness_lease_duration=unlimited,
        avoid_ros_namespace_conventions=False,
    )
