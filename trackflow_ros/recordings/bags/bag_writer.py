"""Writes a ROS 2 bag with its message definitions, for `ros2 bag play` and Foxglove."""

import re
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np

from trackflow_ros.base.arrays import SECOND
from trackflow_ros.base.errors import InputError
from trackflow_ros.base.readings import Cloud, Scan, Transform
from trackflow_ros.recordings.bags.codec import stock_types
from trackflow_ros.recordings.messages import SCAN_TYPE, TRANSFORM_TYPE

_FLOAT32 = 7  # as a PointField's datatype


class BagWriter:
    """Context manager that makes the new bag `folder`. `types` has the message classes by name.

    `storage` is "mcap", which is compressed, or "sqlite3", which Humble plays without a plugin.
    """

    def __init__(self, folder: Path | str, storage: str = "mcap") -> None:
        from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

        # rosbags hands the path to SQLite as a URI, unescaped.
        if storage == "sqlite3" and re.search(r"[?#]|%[0-9a-fA-F]{2}", str(folder)):
            raise InputError(f"a sqlite3 bag cannot have ?, # or % in its path: {folder}")
        self._store = stock_types("trackflow_ros")
        self.types: dict[str, Any] = self._store.types
        # Version 8 spells QoS profiles as Humble does, and later releases read that too.
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin[storage.upper()])
        if storage == "mcap":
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
            self.declare(topic, type_name)
        self._writer.write(self._connections[topic], max(stamp, 0), data)

    def declare(
        self,
        topic: str,
        type_name: str,
        described: tuple[str, str] | None = None,
        offered: Any = "",
    ) -> None:
        """Before a topic's first message, give what `write_raw` cannot know.

        `described` is the type's definition and hash, if it is none of `types`. `offered` is the
        topic's quality of service, as a bag's metadata writes it.
        """
        from rosbags.rosbag2.metadata import parse_qos

        definition, digest = described or (None, None)
        usual = [_latched()] if topic.endswith("tf_static") else []
        self._connections[topic] = self._writer.add_connection(
            topic,
            type_name,
            typestore=self._store,
            msgdef=definition,
            rihs01=digest,
            offered_qos_profiles=parse_qos(offered) or usual,
        )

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

    def write_cloud(self, topic: str, cloud: Cloud) -> None:
        """Record a cloud as a PointCloud2, with a field `time` if its points have times."""
        columns = [cloud.points] if cloud.times is None else [cloud.points, cloud.times]
        rows = np.ascontiguousarray(np.column_stack(columns), dtype="<f4")
        field = self.types["sensor_msgs/msg/PointField"]
        names = ("x", "y", "z", "time")[: rows.shape[1]]
        message = self.types["sensor_msgs/msg/PointCloud2"](
            header=self.header(cloud.stamp, cloud.frame),
            height=1,
            width=len(rows),
            fields=[field(name, 4 * place, _FLOAT32, 1) for place, name in enumerate(names)],
            is_bigendian=False,
            point_step=4 * len(names),
            row_step=rows.nbytes,
            data=rows.view(np.uint8).ravel(),
            is_dense=False,
        )
        self.write(topic, cloud.stamp, message)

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
